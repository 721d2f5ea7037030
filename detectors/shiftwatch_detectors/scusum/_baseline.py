"""One field's usual behaviour: a line, first-order autoregressive noise about it, and a tick."""

import math
from typing import Final

import numpy as np

from .._arrays import Floats
from .._compile import step
from .._robust import clip, mad_scale, median
from . import _state as at
from ._state import RING

CLIP: Final = 2.5  # no innovation counts for more than this many sd
CLIPPED_VARIANCE: Final = 0.97756  # of a standard normal clipped there
_CLIPPED_SQUARE_VARIANCE: Final = 1.6211

_LARGEST: Final = 1e100  # beyond these, squares would overflow or vanish
_SMALLEST_SD: Final = 1e-100
_RELATIVE_PRECISION: Final = 1e-13
_MEMORY: Final = 2048.0
_DRIFT_RATE: Final = 1 / 12
_SLOPE_SIGNIFICANCE: Final = 3.5
_WILD_SDS: Final = 6.0
_MOVES_FOR_A_TICK: Final = 3


@step
def value_at(field: Floats, position: int) -> float:
    return clip(field[at.VALUES + position % RING], _LARGEST)


@step
def line_at(field: Floats, position: int) -> float:
    return field[at.MEAN] + field[at.SLOPE] * (position - field[at.MEAN_POSITION])


@step
def forecast(field: Floats, position: int, previous: float) -> float:
    line = line_at(field, position)
    return line + field[at.CORRELATION] * (previous - line + field[at.SLOPE])


@step
def accept(field: Floats, position: int) -> None:
    field[at.CLEANED + position % RING] = value_at(field, position)
    field[at.SCORES + position % RING] = 0.0


@step
def track_tick(field: Floats, position: int) -> None:
    """Follow how often values repeat, and how far they move when they stop repeating."""
    if position < 2:
        return
    previous = value_at(field, position - 1)
    move = abs(value_at(field, position) - previous)
    repeated = 1.0 if move == 0 else 0.0
    field[at.REPEAT_SHARE] += (repeated - field[at.REPEAT_SHARE]) / min(position - 1, 256)
    if move == 0 or previous != value_at(field, position - 2):
        return
    if field[at.TICK_COUNT] == 0 or move < 1e-3 * field[at.TICK]:  # earlier moves were spikes
        field[at.TICK], field[at.TICK_COUNT] = move, 1.0
    else:
        field[at.TICK_COUNT] = min(field[at.TICK_COUNT] + 1, 32.0)
        field[at.TICK] += (min(move, 4 * field[at.TICK]) - field[at.TICK]) / field[at.TICK_COUNT]


@step
def smallest_sd(field: Floats, level: float) -> float:
    """A floor under the sd, so that rounding is never mistaken for a signal."""
    floor = max(_RELATIVE_PRECISION * abs(level), _SMALLEST_SD)
    if field[at.TICK_COUNT] < _MOVES_FOR_A_TICK:
        return floor
    return max(floor, field[at.TICK] * min(0.5, field[at.REPEAT_SHARE]))


@step
def set_aside_wild(field: Floats, first: int, end: int, least_sd: float) -> None:
    """Judge the values from `first` up to `end` afresh, against their own median."""
    window = np.empty(end - first)
    for position in range(first, end):
        window[position - first] = value_at(field, position)
    centre = median(window)
    sd = max(mad_scale(window, centre), least_sd, smallest_sd(field, centre))
    for position in range(first, end):
        accept(field, position)
        score = abs(window[position - first] - centre) / sd
        if score > _WILD_SDS:
            field[at.CLEANED + position % RING] = centre
            field[at.SCORES + position % RING] = score


@step
def fit_line(field: Floats, first: int, end: int) -> None:
    """Forget the line and fit it to the values from `first` up to `end`."""
    for word in range(at.WEIGHT, at.POSITION_PRODUCTS + 1):
        field[word] = 0.0
    for position in range(first, end):
        if field[at.SCORES + position % RING] == 0:
            _extend_line(field, position, value_at(field, position))
    field[at.LEARNED] = end


@step
def fit_noise(field: Floats, first: int, end: int) -> None:
    """Forget the noise and fit it to the values to which the line was just fitted."""
    slope = fitted_slope(field)
    squares = products = previous = 0.0
    steps = np.empty(end - first)
    for position in range(first, end):
        residual = 0.0
        if field[at.SCORES + position % RING] == 0:
            residual = value_at(field, position) - field[at.MEAN]
            residual -= slope * (position - field[at.MEAN_POSITION])
        squares += residual * residual
        products += residual * previous
        steps[position - first] = residual - previous
        previous = residual
    count = field[at.WEIGHT]
    correlation = products / squares if squares > 0 else 0.0
    field[at.NOISE_COUNT] = count
    field[at.VARIANCE] = squares * (1 - max(correlation, 0.0) ** 2) / max(count - 3, 1.0)
    # Innovations are no wider than steps, whose median ignores a change among these values.
    widest = 1.5 * mad_scale(steps, median(steps))
    if widest > smallest_sd(field, field[at.MEAN]):
        field[at.VARIANCE] = min(field[at.VARIANCE], widest * widest)
    field[at.LAG_SQUARE] = squares / count
    # A line through few values absorbs much of their correlation.
    unbiased = min(correlation + (2 + 5 * correlation) / count, 1.0)
    field[at.LAG_PRODUCT] = unbiased * field[at.LAG_SQUARE]


@step
def learn(field: Floats, position: int) -> None:
    """Let one value, clipped, move the baseline."""
    if field[at.SCORES + position % RING] > 0:
        return
    value = value_at(field, position)
    previous = field[at.CLEANED + (position - 1) % RING]
    innovation = value - forecast(field, position, previous)
    clipped = clip(innovation, CLIP * field[at.SD])
    value += clipped - innovation

    # Correlation is measured about the sloping line, or a trend would pass for dependence.
    slope = fitted_slope(field)
    line = field[at.MEAN] + slope * (position - field[at.MEAN_POSITION])
    lagged = previous - line + slope
    field[at.NOISE_COUNT] = min(field[at.NOISE_COUNT] + 1, _MEMORY)
    rate = 1.25 / field[at.NOISE_COUNT]  # above 1/n, to outgrow a poor first fit
    field[at.LAG_PRODUCT] += rate * ((value - line) * lagged - field[at.LAG_PRODUCT])
    field[at.LAG_SQUARE] += rate * (lagged * lagged - field[at.LAG_SQUARE])
    field[at.VARIANCE] += rate * (clipped * clipped / CLIPPED_VARIANCE - field[at.VARIANCE])
    _learn_habits(field, innovation / field[at.SD])
    _learn_differences(field, position)
    _extend_line(field, position, value)


@step
def refresh(field: Floats) -> None:
    """Derive the baseline in use. It is level unless there is reason for a slope."""
    level = field[at.CLEANED + int(field[at.LEARNED] - 1) % RING]
    floor = smallest_sd(field, max(abs(level), abs(field[at.MEAN])))
    field[at.SD] = sd = max(math.sqrt(field[at.VARIANCE]), floor)
    correlation = field[at.LAG_PRODUCT] / max(field[at.LAG_SQUARE], 0.01 * floor * floor)
    field[at.CORRELATION] = correlation = min(max(correlation, 0.0), _most_correlation(field))
    # Dependence widens the error of a slope, at most to that of a random walk's drift.
    widening = 1 / max((1 - correlation) ** 2, min(10 / field[at.WEIGHT] ** 2, 1.0))
    slope = fitted_slope(field)
    evidence = slope * field[at.POSITION_PRODUCTS]
    sloping = field[at.TRENDING] or evidence > (_SLOPE_SIGNIFICANCE * sd) ** 2 * widening
    field[at.SLOPE] = slope if sloping else 0.0


@step
def _most_correlation(field: Floats) -> float:
    """A bound from differences, without which one missed step would pass for a random walk."""
    if field[at.NEAR_SQUARE] == 0 or field[at.HABIT_COUNT] < 2 * at.WARM_UP:
        return 1.0
    # For correlation c, the ratio of the two mean squares is 1 + c + c² + c³.
    ratio = field[at.FAR_SQUARE] / field[at.NEAR_SQUARE]
    ratio *= 1 + 4 / math.sqrt(field[at.HABIT_COUNT]) + 8 / field[at.HABIT_COUNT]
    if ratio > 3:
        return 1.0
    excess = max(ratio - 1, 0.0)
    return excess / (1 + 0.74 * excess)  # inverts that within 0.02


@step
def leverage(field: Floats, end: int) -> float:
    """The variance that the baseline's own error adds to every innovation alike, in sd²."""
    error = (1 + 8 * field[at.CORRELATION] ** 2) / field[at.WEIGHT]
    if field[at.SLOPE] != 0:
        error += (end - field[at.MEAN_POSITION]) ** 2 / field[at.POSITION_SQUARES]
    return error


@step
def level_inflation(field: Floats) -> float:
    """How many times more the running mean of innovations has varied than that of normal noise."""
    usual = CLIPPED_VARIANCE * _DRIFT_RATE / (2 - _DRIFT_RATE)
    doubt = 7 / math.sqrt(field[at.HABIT_COUNT] + 1)
    return max(field[at.LEVEL_DRIFT_SQUARE] / (usual * (1 + doubt)), 1.0) ** 1.5


@step
def spread_inflation(field: Floats) -> float:
    """The same for their squares, which heavy tails and clustered volatility raise."""
    usual = _CLIPPED_SQUARE_VARIANCE * _DRIFT_RATE / (2 - _DRIFT_RATE)
    doubt = 2 / math.sqrt(field[at.HABIT_COUNT] + 1)
    return max(field[at.SPREAD_DRIFT_SQUARE] / (usual * (1 + doubt)), 1.0)


@step
def tail_inflation(field: Floats) -> float:
    """1 for normal tails, and about 4 for those of Student's t with 3 degrees of freedom."""
    usual = 0.004 + 1.5 / (field[at.HABIT_COUNT] + 1)
    return 1 + min(300 * max(field[at.TAIL_SHARE] - usual, 0.0), 4.0)


@step
def _learn_habits(field: Floats, innovation: float) -> None:
    field[at.HABIT_COUNT] = min(field[at.HABIT_COUNT] + 1, _MEMORY)
    rate = 1 / field[at.HABIT_COUNT]
    clipped = clip(innovation, CLIP)
    excess = clipped * clipped - CLIPPED_VARIANCE * field[at.VARIANCE] / field[at.SD] ** 2
    field[at.LEVEL_DRIFT] += _DRIFT_RATE * (clipped - field[at.LEVEL_DRIFT])
    field[at.SPREAD_DRIFT] += _DRIFT_RATE * (excess - field[at.SPREAD_DRIFT])
    for drift, square in (
        (at.LEVEL_DRIFT, at.LEVEL_DRIFT_SQUARE),
        (at.SPREAD_DRIFT, at.SPREAD_DRIFT_SQUARE),
    ):
        field[square] += rate * (field[drift] ** 2 - field[square])
    field[at.TAIL_SHARE] += rate * ((1.0 if abs(innovation) > 3 else 0.0) - field[at.TAIL_SHARE])


@step
def _learn_differences(field: Floats, position: int) -> None:
    for square, lag in ((at.NEAR_SQUARE, 1), (at.FAR_SQUARE, 4)):
        difference = value_at(field, position) - field[at.CLEANED + (position - lag) % RING]
        clipped = clip(difference / field[at.SD], 3 * math.sqrt(max(field[square], 2.0)))
        field[square] += (clipped * clipped - field[square]) / field[at.HABIT_COUNT]


@step
def _extend_line(field: Floats, position: int, value: float) -> None:
    keep = 1.0 if field[at.WEIGHT] < _MEMORY else 1 - 1 / _MEMORY
    field[at.WEIGHT] = keep * field[at.WEIGHT] + 1
    ahead = position - field[at.MEAN_POSITION]
    above = value - field[at.MEAN]
    share = 1 / field[at.WEIGHT]
    field[at.MEAN_POSITION] += share * ahead
    field[at.MEAN] += share * above
    field[at.POSITION_SQUARES] = keep * field[at.POSITION_SQUARES] + (1 - share) * ahead * ahead
    field[at.POSITION_PRODUCTS] = keep * field[at.POSITION_PRODUCTS] + (1 - share) * ahead * above


@step
def fitted_slope(field: Floats) -> float:
    return field[at.POSITION_PRODUCTS] / max(field[at.POSITION_SQUARES], 0.5)
