"""One field's step: hold a wild value back or feed the bank, then learn from older values."""

import math
from typing import Final

from .._arrays import Floats
from .._compile import step
from .._robust import clip
from . import _bank as bank
from . import _baseline as baseline
from . import _state as at
from ._state import CONFIRM, RING, WARM_UP

JUMP: Final = -1  # in place of an alternative: held values that did not come back

_HOLD_SDS: Final = 4.0
_LEAP_SDS: Final = 3.0
_OUTLIER_SDS: Final = 5.0
_RECHECKED: Final = 24
_SPOILED_RATIO: Final = 10.0
_LONGEST_LAG: Final = RING - 6
_LARGEST_INNOVATION: Final = 1e100


@step
def expectation(field: Floats, position: int) -> tuple[float, float]:
    """The forecast from the last value that is not held, and its sd."""
    variance = 1.0
    for _ in range(int(field[at.HELD])):
        variance = 1 + field[at.CORRELATION] ** 2 * variance
    previous = field[at.CLEANED + (position - 1) % RING]
    return baseline.forecast(field, position, previous), field[at.SD] * math.sqrt(variance)


@step
def innovation_at(field: Floats, position: int, previous: float) -> float:
    error = baseline.value_at(field, position) - baseline.forecast(field, position, previous)
    return clip(error / field[at.SD], _LARGEST_INNOVATION)


@step
def outlier_score(field: Floats, position: int) -> float:
    """The value's distance from its forecast in sd, or 0 if it is no outlier."""
    score = field[at.SCORES + position % RING]
    if score == 0 or field[at.NOISE_COUNT] == 0:
        return 0.0
    # Sparse counts look constant at first. By now their tick may be known.
    expected = field[at.CLEANED + position % RING]
    distance = abs(baseline.value_at(field, position) - expected)
    score = min(score, distance / baseline.smallest_sd(field, 0.0), _LARGEST_INNOVATION)
    tails = math.sqrt(baseline.tail_inflation(field))
    return score if score >= _OUTLIER_SDS * tails * (1 + 12 / field[at.NOISE_COUNT]) else 0.0


@step
def observe(header: Floats, field: Floats, position: int, threshold: float) -> tuple[int, float]:
    """Take the value at `position`, and return the leading alternative and its statistic."""
    end = position + 1
    baseline.track_tick(field, position)
    baseline.accept(field, position)
    if field[at.NOISE_COUNT] == 0:
        return 0, 0.0

    expected, sd = expectation(field, position)
    offset = baseline.value_at(field, position) - expected
    innovation = clip(offset / sd, _LARGEST_INNOVATION)
    wild = abs(innovation) > _HOLD_SDS * (1 + 4 / field[at.NOISE_COUNT])
    if field[at.HELD] > 0:
        hold = wild or abs(offset - field[at.HELD_OFFSET] / field[at.HELD]) < abs(offset)
    else:
        hold = wild and abs(innovation - field[at.LAST_INNOVATION]) > _LEAP_SDS

    if hold:
        if field[at.HELD] == 0 or offset * field[at.HELD_OFFSET] < 0:
            # A burst counts once towards a wider law, however long it is.
            bank.advance(header, field, position, bank.WIDER, baseline.CLIP)
        field[at.CLEANED + position % RING] = expected
        field[at.SCORES + position % RING] = abs(innovation)
        field[at.HELD] += 1
        field[at.HELD_OFFSET] += offset
        if field[at.HELD] == CONFIRM:
            evidence = _jump_evidence(field, end)
            if evidence >= threshold:
                return JUMP, evidence
            _release(header, field, end)
    else:
        field[at.HELD] = field[at.HELD_OFFSET] = 0.0
        bank.feed(header, field, position, innovation)
    return bank.strongest(field, end)


@step
def catch_up(field: Floats, end: int, suspicious: bool) -> None:
    """Learn from values old enough that a change among them would probably have been seen.

    While a shift is suspected they are passed over, lest the baseline follow it.
    """
    # A young baseline cannot afford to wait, least of all while it may be a random walk's.
    weight = field[at.WEIGHT] * (1 - field[at.CORRELATION]) ** 2
    lag = max(field[at.HELD], min(weight // 4, _LONGEST_LAG))
    if suspicious and weight > 3 * RING:
        field[at.LEARNED] = max(field[at.LEARNED], end - _LONGEST_LAG)
        return
    while field[at.LEARNED] < end - lag:
        baseline.learn(field, int(field[at.LEARNED]))
        field[at.LEARNED] += 1
        baseline.refresh(field)


@step
def discard_spoiled_fit(field: Floats, end: int) -> None:
    """Warm up again if a young baseline is far wider than the latest values.

    A change or a start-up transient among the values of a first fit would blind it for long.
    """
    age = end - field[at.START]
    if age % WARM_UP or not RING <= age <= 2 * RING or field[at.NOISE_COUNT] > age:
        return
    first = end - _RECHECKED
    anchor = field[at.CLEANED + first % RING]
    total = squares = 0.0
    for position in range(first, end):
        offset = field[at.CLEANED + position % RING] - anchor
        total += offset
        squares += offset * offset
    variance = (squares - total * total / _RECHECKED) / _RECHECKED
    if field[at.HELD] == 0 and 0 < _SPOILED_RATIO * variance < field[at.LAG_SQUARE]:
        field[at.START], field[at.NOISE_COUNT], field[at.TRENDING] = first, 0.0, 0.0
        bank.clear(field)
        if field[at.HABIT_COUNT] <= age:
            for word in range(at.HABIT_COUNT, at.FAR_SQUARE + 1):
                field[word] = 0.0


@step
def warm_up(field: Floats, end: int) -> None:
    """Fit the whole baseline once the segment is long enough."""
    first = max(int(field[at.START]), end - RING)
    if end - first >= WARM_UP:
        baseline.set_aside_wild(field, first, end, 0.0)
        baseline.fit_line(field, first, end)
        baseline.fit_noise(field, first, end)
        baseline.refresh(field)
        field[at.SETTLED] = end + 2


@step
def _jump_evidence(field: Floats, end: int) -> float:
    """How unlikely the held values are as a path of the baseline's own, in nats."""
    previous = field[at.CLEANED + (end - CONFIRM - 1) % RING]
    squares = 0.0
    for position in range(end - CONFIRM, end):
        squares += innovation_at(field, position, previous) ** 2
        previous = baseline.value_at(field, position)
    # Under strong dependence one heavy-tailed step lasts, without being a change.
    tails = 1 + field[at.CORRELATION] ** 2 * (baseline.tail_inflation(field) ** 2 - 1)
    doubt = (1 + 16 / field[at.NOISE_COUNT]) ** 2 * (1 + CONFIRM * baseline.leverage(field, end))
    return squares / (2 * tails * doubt * baseline.spread_inflation(field)) - CONFIRM


@step
def _release(header: Floats, field: Floats, end: int) -> None:
    for position in range(end - CONFIRM, end):
        baseline.accept(field, position)
        previous = field[at.CLEANED + (position - 1) % RING]
        bank.feed(header, field, position, innovation_at(field, position, previous))
    field[at.HELD] = field[at.HELD_OFFSET] = 0.0
