"""Saying what changed in one field: the kind of change, and the behaviour on either side."""

import math
from typing import Final, NamedTuple

import numpy as np

from ... import _findings as column
from ..._arrays import Floats
from .._intrinsics import inner
from . import noise
from .dependence import DECAY, KINDS, reaction
from .lines import Line, fitted_line, line_through, rises
from .state import Plan, Record

NEW_SD_RATIO: Final = 3.0  # how far the sd of six values must differ to replace the old one


class Change(NamedTuple):
    kind: int
    before: Line  # the old behaviour, carried on to the present
    after: Line


@inner
def usual_sd(baseline: Record, plan: Plan) -> float:
    expected = baseline.forecasts[int(baseline.forecaster)]
    return max(plan.known_sd or baseline.sd, noise.least_sd(baseline, expected))


@inner
def spread(forecaster: int) -> float:
    """About the sd of the values over that of the forecast errors; 1 for a series that wanders."""
    decay = DECAY[forecaster]
    return math.sqrt(1 + reaction(forecaster) ** 2 / (1 - decay**2)) if decay < 1 else 1.0


@inner
def climb(baseline: Record, values: Floats, plan: Plan) -> float:
    """By how many standard errors the slope of `values` exceeds the baseline's."""
    present, size = int(baseline.forecaster), float(len(values))
    sd = usual_sd(baseline, plan)
    line = fitted_line(values, sd)
    error = max(sd, line.sd) * math.sqrt(12 / size**3 + reaction(present) ** 2 / size)
    return (line.slope - (baseline.slope if present >= KINDS else 0.0)) / error


@inner
def describe(
    baseline: Record, values: Floats, block: Record, lane: int, bent: bool, plan: Plan
) -> Change:
    """What changed, by `values`, the latest since the onset, and by the winning challenger.

    The values say more about a large change, and the challenger, which has seen more of them,
    about a small one.
    """
    present, age = int(baseline.forecaster), block.age[lane]
    old_sd = usual_sd(baseline, plan)
    old_slope = baseline.slope if present >= KINDS else 0.0
    gradual = age > len(values)
    near = 0.0 if gradual else old_sd
    if bent and not gradual:
        line = fitted_line(values, old_sd)
    else:
        line = line_through(values, old_slope + (block.bend[lane] * old_sd if bent else 0.0), near)

    sd = line.sd
    if reaction(present) > 0.5:
        sd = rises(values, np.intp(1), near)[1] * math.sqrt(0.5 + 0.5 * reaction(present))
    challengers_sd = old_sd * math.sqrt(block.scatter[lane] / block.scatter_size[lane])
    if gradual and not bent and 0.5 * challengers_sd < sd < 2 * challengers_sd:
        sd = challengers_sd

    shift = old_sd * (block.bend[lane] * age if bent else block.shift[lane])
    level = line.level
    if present < KINDS and DECAY[present] < 1:
        old_level = baseline.calm_mean
        if gradual and not bent and abs(shift) < 3 * old_sd and sd > 0.5 * old_sd:
            level = old_level + shift
    elif baseline.held >= len(values) - 1:
        old_level = baseline.forecasts[present] - old_slope
    else:
        old_level = level - shift

    moved = abs(level - old_level) / max(sd, old_sd)
    stepped = moved > 0.5 and moved * math.sqrt(block.shift_weight[lane]) > 3
    ratio = NEW_SD_RATIO ** math.sqrt(6 / age)
    rescaled = not (plan.known_sd or old_sd / ratio < sd < old_sd * ratio)
    if bent:
        kind = column.SLOPE
    elif stepped or plan.known_sd or 0.75 * old_sd < sd < 1.33 * old_sd:
        kind = column.LEVEL
    else:
        kind, rescaled = column.VARIANCE, True
    return Change(
        kind,
        Line(old_level, old_slope, old_sd * spread(present)),
        Line(level, line.slope, (sd if rescaled else old_sd) * spread(present)),
    )


@inner
def is_jump(baseline: Record, change: Change) -> bool:
    """Whether the change is plain from single values."""
    return baseline.held > 2 or abs(change.after.level - change.before.level) > 3 * change.before.sd


@inner
def distance(change: Change) -> float:
    """How far a field moved: the shift in sd, plus the log ratio of the sds."""
    before, after = change.before, change.after
    shift = abs(after.level - before.level) / max(before.sd, after.sd)
    rescaling = abs(math.log(max(after.sd, 1e-300)) - math.log(before.sd))
    return min(max(shift + rescaling, 1e-9), 1e300)
