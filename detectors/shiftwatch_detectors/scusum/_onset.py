"""After an alarm: where the change began, what shape it has, and the baseline that follows it."""

import math
from typing import Final

from .. import _findings as column
from .._arrays import Floats
from .._compile import step
from .._findings import LEVEL, SLOPE, VARIANCE
from . import _bank as bank
from . import _baseline as baseline
from . import _state as at
from ._state import CONFIRM, RING
from ._watch import JUMP, innovation_at

# What a shape must gain, in nats, over a change of variance alone.
_STEP_PENALTY: Final = 2.5
_RAMP_PENALTY: Final = 7.0
_FREE_VARIANCE_PENALTY: Final = 2.0
_NEW_NOISE_NATS: Final = 4.0
_STEP_OVER_LINE: Final = 6.0  # in squared sd; a step has a freely chosen onset
_LONGEST_DOUBT: Final = 256  # by then, any slope that could raise an alarm is in use
_BURST_SDS: Final = 3.3
_SHORTEST: Final = 3
_INHERITED_NOISE_COUNT: Final = 128.0


@step
def take_held(field: Floats, end: int, alternative: int) -> None:
    """Count held values as part of the change, except for spikes among them."""
    if alternative == JUMP:
        baseline.set_aside_wild(field, end - CONFIRM, end, field[at.SD])


@step
def explain(field: Floats, first: int, onset: int, end: int) -> tuple[int, float, float]:
    """Fit a step, a ramp and a new variance to the innovations from `onset` on.

    Returns the best shape, the variance that it leaves, and the negative log likelihood of all
    values from `first`, which is comparable between onsets.
    """
    earlier = count = squares = step_product = step_square = ramp_product = ramp_square = 0.0
    correlation = field[at.CORRELATION]
    previous = field[at.CLEANED + (first - 1) % RING]
    for position in range(first, end):
        if field[at.SCORES + position % RING] > 0:
            previous = baseline.forecast(field, position, previous)
            continue
        innovation = innovation_at(field, position, previous)
        previous = baseline.value_at(field, position)
        if position < onset:
            earlier += innovation * innovation / 2
            continue
        level = 1.0 if count == 0 else 1 - correlation
        ramp = 1 + (position - onset) * (1 - correlation)
        count += 1
        squares += innovation * innovation
        step_product += level * innovation
        step_square += level * level
        ramp_product += ramp * innovation
        ramp_square += ramp * ramp
    if count == 0:
        return VARIANCE, 1.0, earlier

    shape, variance = VARIANCE, squares / count
    least = _cost(squares, count)
    for candidate, explained, penalty in (
        (LEVEL, step_product * (step_product / step_square), _STEP_PENALTY),
        (SLOPE, ramp_product * (ramp_product / ramp_square), _RAMP_PENALTY),
    ):
        left = max(squares - explained, 0.0)
        cost = _cost(left, count) + penalty
        if cost < least:
            shape, variance, least = candidate, left / count, cost
    return shape, variance, earlier + least


@step
def search_start(field: Floats, end: int) -> int:
    """The oldest position at which a change can be placed from the rings."""
    return max(int(field[at.START]) + 1, end - RING + 1)


@step
def locate(field: Floats, end: int, alternative: int) -> int:
    """The position of the first changed value, which may be older than the rings."""
    first = search_start(field, end)
    onset, least = first, math.inf
    for candidate in range(first, end - _SHORTEST + 1):
        if field[at.SCORES + candidate % RING] == 0:
            cost = explain(field, first, candidate, end)[2]
            if cost < least:
                onset, least = candidate, cost
    if alternative == JUMP:
        return onset
    left_zero = int(field[at.ONSETS + alternative])
    gain = explain(field, first, end, end)[2] - least
    if left_zero < first and gain + 2 < field[at.STATISTICS + alternative]:
        return left_zero
    if alternative == bank.WIDER:
        # Values set aside just before a widening were the first of it.
        for position in range(onset - 1, first - 1, -1):
            if field[at.SCORES + position % RING] > 0 and onset - position <= 3:
                onset = position
    return onset


@step
def dismiss_burst(field: Floats, onset: int, end: int) -> bool:
    """Set aside a burst too mild to have been held, if the values after it have come back."""
    if end - onset >= 2 * CONFIRM:
        return False
    burst = rest = 0.0
    expected = field[at.CLEANED + (onset - 1) % RING]
    for position in range(onset, end):
        expected = baseline.forecast(field, position, expected)
        offset = (baseline.value_at(field, position) - expected) / field[at.SD]
        if position < onset + CONFIRM - 1:
            burst += offset / (CONFIRM - 1)
        else:
            rest += offset / (end - onset - CONFIRM + 1)
    if abs(burst) < _BURST_SDS or rest / burst > 0.45:
        return False
    for position in range(onset, onset + CONFIRM - 1):
        expected = baseline.forecast(field, position, field[at.CLEANED + (position - 1) % RING])
        offset = baseline.value_at(field, position) - expected
        field[at.CLEANED + position % RING] = expected
        field[at.SCORES + position % RING] = abs(offset) / field[at.SD]
    bank.clear(field)
    return True


@step
def dismiss_trend(field: Floats, onset: int, end: int) -> bool:
    """Adopt the slope that was in doubt, if one line fits about as well as a step."""
    first = max(onset, search_start(field, end))
    if field[at.SLOPE] != 0 or not at.WARM_UP <= field[at.WEIGHT] <= _LONGEST_DOUBT:
        return False
    count = end - first
    shift = 0.0
    for position in range(first, end):
        shift += (field[at.CLEANED + position % RING] - field[at.MEAN]) / count
    # The slope of one line through the segment and these values together.
    ahead = (first + end) / 2 - field[at.MEAN_POSITION]
    weight = count * field[at.WEIGHT] / (count + field[at.WEIGHT])
    slope = (field[at.POSITION_PRODUCTS] + weight * ahead * shift) / (
        field[at.POSITION_SQUARES] + weight * ahead * ahead
    )
    line_gain = slope * (field[at.POSITION_PRODUCTS] + weight * ahead * shift)
    if line_gain < weight * shift * shift - _STEP_OVER_LINE * field[at.SD] ** 2:
        return False
    field[at.TRENDING] = 1.0
    baseline.refresh(field)
    bank.clear(field)
    return True


@step
def restart(field: Floats, onset: int, end: int, group: Floats) -> int:
    """Begin a segment at `onset`, describe both sides in `group`, and return the shape."""
    oldest = search_start(field, end)
    first = max(onset, oldest)
    shape, variance, _ = explain(field, oldest, first, end)
    before_slope = field[at.SLOPE]
    before = baseline.forecast(field, first, field[at.CLEANED + (first - 1) % RING])
    if field[at.CORRELATION] < 0.95:
        before = baseline.line_at(field, onset)
    before_sd = _marginal_sd(field)

    count = end - first
    same_noise = shape != VARIANCE and (
        variance * count / 2 - _cost(variance * count, count) < _NEW_NOISE_NATS
    )
    baseline.set_aside_wild(field, first, end, field[at.SD] if same_noise else 0.0)
    baseline.fit_line(field, first, end)
    field[at.TRENDING] = 0.0
    if same_noise:
        field[at.NOISE_COUNT] = min(field[at.NOISE_COUNT], _INHERITED_NOISE_COUNT)
    else:
        baseline.fit_noise(field, first, end)
    baseline.refresh(field)

    group[column.BEFORE_MEAN], group[column.BEFORE_SD] = before, before_sd
    group[column.AFTER_MEAN], group[column.AFTER_SD] = field[at.MEAN], _marginal_sd(field)
    if shape == SLOPE:
        group[column.BEFORE_SLOPE] = before_slope
        group[column.AFTER_SLOPE] = baseline.fitted_slope(field)
    if not same_noise:
        field[at.NOISE_COUNT] = 0.0  # too few values to rely on: warm up again
    field[at.START], field[at.SETTLED] = first, first + CONFIRM
    bank.clear(field)
    return shape


@step
def _marginal_sd(field: Floats) -> float:
    """The sd of values about the line; of one step, for what is nearly a random walk."""
    correlation = field[at.CORRELATION]
    return math.sqrt(field[at.VARIANCE] / (1 - correlation**2 if correlation < 0.95 else 1.0))


@step
def _cost(squares: float, count: float) -> float:
    """The negative log likelihood of residuals, with the old variance or with their own."""
    own = count * (1 + math.log(max(squares / count, 0.01))) / 2 + _FREE_VARIANCE_PENALTY
    return min(squares / 2, own)
