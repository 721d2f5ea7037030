"""Fitting the baseline to recent values: after the warm-up, and after each changepoint."""

from typing import Final

import numpy as np

from ... import _findings as column
from ..._arrays import Floats
from ..._robust import median
from .._intrinsics import inner
from . import dependence, noise
from .baseline import remember_calm
from .change import Change, is_jump, spread
from .dependence import DECAY, INDEPENDENT, KINDS, RANDOM_WALK
from .lines import line_through, rises
from .state import FORECASTERS, Record

KEPT_SD_SIZE: Final = 20.0  # how many values the old sd is worth, at most, in a new segment


@inner
def begin(baseline: Record, values: Floats) -> None:
    """Set a baseline that can go through the warm-up's values from the first."""
    flat = line_through(values, 0.0, 0.0)
    sloped = line_through(values, rises(values, len(values) // 2, 0.0)[0], 0.0)
    step_sd = rises(values, np.intp(1), 0.0)[1]
    baseline.forecaster, baseline.sd = INDEPENDENT, flat.sd
    if sloped.sd < 0.4 * flat.sd:
        baseline.forecaster, baseline.sd = INDEPENDENT + KINDS, sloped.sd
    if 0 < step_sd < 0.7 * baseline.sd:
        baseline.forecaster, baseline.sd = RANDOM_WALK + KINDS, step_sd
    baseline.mean, baseline.mean_size, baseline.sd_size = flat.level, 4.0, 4.0
    baseline.level = sloped.level - sloped.slope * (len(values) - 1)
    baseline.slope = sloped.slope
    baseline.level_variance, baseline.slope_variance = 0.25, 12 / float(len(values)) ** 3
    first = median(values[:3]) - sloped.slope
    for rival in range(FORECASTERS):
        line = baseline.level if rival >= KINDS else baseline.mean
        baseline.forecasts[rival] = line + DECAY[rival] * (first - line)
        baseline.losses[rival] = 1e-12  # they are compared as ratios
    noise.measure_resolution(baseline, values)
    baseline.previous = values[0]
    noise.begin(baseline)
    remember_calm(baseline)


@inner
def adopt(baseline: Record, values: Floats, change: Change, age: float) -> None:
    """Make the new behaviour the baseline. What was learned about dependence and tails stays."""
    present, after = int(baseline.forecaster), change.after
    if after.sd == change.before.sd:
        baseline.sd_size = min(baseline.sd_size, KEPT_SD_SIZE)
    else:
        baseline.sd_size = max(0.5 * len(values), 2.0)
        # A few equal values are no news about the tick of a series that often repeats.
        if after.sd > change.before.sd or noise.least_variance(baseline) < 0.5:
            noise.measure_resolution(baseline, values)
    baseline.sd = after.sd / spread(present)
    baseline.mean = baseline.level = after.level
    baseline.mean_size = 0.8 * len(values)
    dependence.forgive(baseline, is_jump(baseline, change))
    noise.forgive(baseline)
    if change.kind == column.SLOPE:
        baseline.slope = after.slope
        _open_slope(baseline, max(0.7 * age, len(values)))
        dependence.adopt_slope(baseline)
    elif present < KINDS:
        baseline.slope = 0.0
        _open_slope(baseline, max(age, 16.0))
    else:
        baseline.level_variance, baseline.covariance = 1 / baseline.mean_size, 0.0
    latest = values[-1]
    typical = median(values[-3:]) + after.slope
    if abs(latest - typical) > 4 * after.sd:
        latest = typical
    dependence.place(baseline, latest)
    baseline.level += baseline.slope
    baseline.previous = latest
    baseline.held = baseline.held_variance = 0.0
    remember_calm(baseline)


@inner
def _open_slope(baseline: Record, size: float) -> None:
    """Make the sloped line as uncertain as one fitted to `size` values."""
    baseline.level_variance = 4 / size
    baseline.covariance = 6 / size**2
    baseline.slope_variance = 12 / size**3
