"""Robust lines through a few values."""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._robust import mad_scale, median
from .._intrinsics import inner


class Line(NamedTuple):
    level: float  # at the last value
    slope: float
    sd: float


@inner
def _centre_and_sd(values: Floats, usual_sd: float) -> tuple[float, float]:
    """Mean and sd of the values near the median. Those within a few `usual_sd` are always near."""
    centre = median(values)
    scale = mad_scale(values, centre)
    if scale == 0:
        # Most values are equal. The others set the scale, unless they are few enough to be freaks.
        distances, others = np.empty(len(values)), 0
        for position in range(len(values)):
            distances[others] = abs(values[position] - centre)
            others += values[position] != centre
        if others < 3:
            return centre, 0.0
        scale = median(distances[:others])
    scale = max(scale, usual_sd)
    size, total, squares = 0, 0.0, 0.0
    for position in range(len(values)):
        z = (values[position] - centre) / scale
        if abs(z) < 4.5:
            size, total, squares = size + 1, total + z, squares + z * z
    variance = max(squares - total * total / size, 0.0) / max(size - 1, 1)
    return centre + scale * total / size, scale * math.sqrt(variance)


@inner
def line_through(values: Floats, slope: float, usual_sd: float) -> Line:
    carried = np.empty(len(values))
    for position in range(len(values)):
        carried[position] = values[position] + slope * (len(values) - 1 - position)
    level, sd = _centre_and_sd(carried, usual_sd)
    return Line(level, slope, sd)


@inner
def rises(values: Floats, lag: int, usual_sd: float) -> tuple[float, float]:
    """The typical rise per value, measured over `lag` values, and its sd."""
    each = np.empty(len(values) - lag)
    for position in range(len(each)):
        each[position] = (values[position + lag] - values[position]) / lag
    return _centre_and_sd(each, usual_sd)


@inner
def fitted_line(values: Floats, usual_sd: float) -> Line:
    """The least squares line, once values far from a robust one have been pulled in."""
    size = len(values)
    line = line_through(values, rises(values, size // 2, usual_sd)[0], usual_sd)
    reach, tilt = 3 * max(usual_sd, line.sd), 0.0
    for position in range(size):
        error = values[position] - line.level + line.slope * (size - 1 - position)
        tilt += (position - (size - 1) / 2) * min(max(error, -reach), reach)
    return line_through(values, line.slope + tilt * 12 / (size * size * size - size), usual_sd)
