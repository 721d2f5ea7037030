"""Eight SCUSUM recursions on one field's clipped innovations, each against its own alternative."""

import math
from typing import Final

import numpy as np

from .._arrays import Floats
from .._compile import step
from .._robust import clip
from . import _state as at
from ._baseline import CLIP, level_inflation, leverage, spread_inflation
from ._multiplier import largest_multiplier
from ._state import ALTERNATIVES, CONFIRM, RING

# The mean and sd of each alternative, where the baseline is a standard normal.
LAWS: Final = ((0.5, 1), (-0.5, 1), (1, 1), (-1, 1), (2, 1), (-2, 1), (0, 2), (0, 0.5))
WIDER: Final = 6
NARROWER: Final = 7


def _increment(mean: float, sd: float) -> Floats:
    """λ times the difference of Hyvärinen scores, as the coefficients of a quadratic."""
    difference = np.array([1 - sd**-4, 2 * mean * sd**-4, 2 * sd**-2 - 2 - mean**2 * sd**-4]) / 2
    grid = np.linspace(-6, 6, 2401)
    differences = np.polyval(difference, grid.clip(-CLIP, CLIP))
    # Rounded, so that stored state does not depend on a platform's last bit of exp.
    return round(largest_multiplier(differences, -(grid**2) / 2), 4) * difference


INCREMENTS: Final = np.array([_increment(mean, sd) for mean, sd in LAWS])


@step
def advance(header: Floats, field: Floats, position: int, alternative: int, clipped: float) -> None:
    statistic = field[at.STATISTICS + alternative]
    if statistic == 0:
        field[at.ONSETS + alternative] = position
        field[at.ONSET_INDICES + alternative] = header[at.INDICES + position % RING]
        field[at.ONSET_TIMES + alternative] = header[at.TIMES + position % RING]
    statistic += (INCREMENTS[alternative, 0] * clipped + INCREMENTS[alternative, 1]) * clipped
    field[at.STATISTICS + alternative] = max(statistic + INCREMENTS[alternative, 2], 0.0)


@step
def feed(header: Floats, field: Floats, position: int, innovation: float) -> None:
    clipped = clip(innovation, CLIP)
    # Values that repeat or sit under the sd's floor look narrow without having changed.
    can_narrow = field[at.REPEAT_SHARE] < 0.25 and field[at.VARIANCE] > 0.9 * field[at.SD] ** 2
    for alternative in range(ALTERNATIVES):
        advance(header, field, position, alternative, clipped)
    if not can_narrow:
        field[at.STATISTICS + NARROWER] = 0.0
    field[at.LAST_INNOVATION] = innovation


@step
def strongest(field: Floats, end: int) -> tuple[int, float]:
    """The leading alternative and its statistic, with λ lowered as far as past values demand."""
    count = field[at.NOISE_COUNT]
    spread = spread_inflation(field)
    level = level_inflation(field) * math.sqrt(max(spread / 1.15, 1.0))
    # While the correlation rests on few values, it may be much higher than it looks.
    level *= 1 + (4 + 300 * field[at.CORRELATION] ** 3) / count + (36 / count) ** 2
    shared_error = leverage(field, end)
    leader, largest = 0, 0.0
    for alternative in range(ALTERNATIVES):
        statistic = field[at.STATISTICS + alternative]
        span = end - field[at.ONSETS + alternative]
        if statistic <= largest or span < CONFIRM:
            continue
        if alternative < WIDER:
            statistic /= level * (1 + span * shared_error)
        else:
            statistic /= spread * (1 + (span + 16 + 100 * field[at.CORRELATION] ** 3) / count)
        if statistic > largest:
            leader, largest = alternative, statistic
    return leader, largest


@step
def clear(field: Floats) -> None:
    field[at.HELD] = field[at.HELD_OFFSET] = field[at.LAST_INNOVATION] = 0.0
    for alternative in range(ALTERNATIVES):
        field[at.STATISTICS + alternative] = 0.0
