"""From any finite series to one in units of its noise, and back. The priors are not scale-free."""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np
from scipy.ndimage import percentile_filter, uniform_filter1d

from .._arrays import Booleans, Floats
from .._robust import MAD_TO_SD

LARGEST: Final = float(np.finfo(np.float64).max)

_HEADROOM: Final = 2.0**64  # values near the largest double are divided by this first
_WIDEST: Final = 1e3  # spikes and jumps are cut to this many standard deviations
_GRAIN: Final = 256.0  # rounding makes x, 1e6 * x and x + 1e9 one and the same problem
_NOISE_FLOOR: Final = 0.05
_TICK_MOVES: Final = 5  # the smallest move must occur this often to pass for a tick
_TICK_NOISE: Final = 0.4  # the least noise of rounded values, in ticks
_ROBUST_PASSES: Final = 8
_PILOT_WIDTH: Final = 19
_SLOPE_LAG: Final = 5


@dataclass(frozen=True)
class Scaled:
    """A series in units of its noise: original = (offset + scale * values) * unit."""

    values: Floats
    design: Floats  # (n, coefficients): ones, then the standardised covariates that vary
    pilot: Floats  # a running median of the values
    spread: Floats  # a rough local standard deviation
    floor: float  # the least standard deviation that the noise can have
    offset: Floats
    scale: float
    unit: float
    source: Floats  # the series as given, in `unit`s
    varying: Booleans  # which covariates are in the design
    covariate_scales: Floats
    static: Floats  # their coefficients as they are included in `offset`, per standard unit

    def restore(self, values: Floats) -> Floats:
        """One value for each row, in the units given."""
        with np.errstate(over="ignore"):
            return np.clip((self.offset + self.scale * values) * self.unit, -LARGEST, LARGEST)

    def restore_size(self, sizes: Floats) -> Floats:
        """Differences or standard deviations, in the units given."""
        with np.errstate(over="ignore"):
            return np.clip(self.scale * sizes * self.unit, -LARGEST, LARGEST)

    def restore_coefficients(self, paths: Floats) -> Floats:
        """From the coefficients' paths to (n, covariates): the effect of one unit of each."""
        effects = np.zeros((len(self.values), len(self.varying)))
        with np.errstate(over="ignore"):
            standard = self.static + self.scale * paths[1:].T
            effects[:, self.varying] = standard / self.covariate_scales * self.unit
        return np.clip(effects, -LARGEST, LARGEST)

    def without_covariates(self, paths: Floats) -> Floats:
        """The series, in `unit`s, as it would have been with each covariate at its median."""
        effects = self.design[:, 1:] * (self.static + self.scale * paths[1:].T)
        return self.source - effects.sum(axis=1)


def scale_series(values: Floats, covariates: Floats, order: int) -> Scaled:
    unit = _HEADROOM if np.abs(values).max() > LARGEST / _HEADROOM else 1.0
    values = values / unit
    resolution = 64.0 * float(np.spacing(np.median(np.abs(values))))
    features, varying, covariate_scales = _standardise(covariates)
    static = _regress(np.diff(values), np.diff(features, axis=0))
    rest = values - features @ static
    pilot = _pilot(rest, order)
    scale, floor = _noise_scale(rest, order, resolution)

    steps = np.diff(pilot, prepend=pilot[0])
    if order == 2:
        steps[1:] -= np.median(steps)
    with np.errstate(over="ignore"):
        residuals = np.clip((rest - pilot) / scale, -_WIDEST, _WIDEST)
        tame_pilot = np.cumsum(np.clip(steps / scale, -_WIDEST, _WIDEST))
    tame = _round(tame_pilot + residuals)
    return Scaled(
        values=tame,
        design=np.column_stack([np.ones(len(values)), _round(features)]),
        pilot=_round(tame_pilot),
        spread=_local_spread(tame, order, floor),
        floor=floor,
        offset=features @ static + pilot - scale * tame_pilot,
        scale=scale,
        unit=unit,
        source=values,
        varying=varying,
        covariate_scales=covariate_scales,
        static=static,
    )


def running_median(values: Floats, width: int = _PILOT_WIDTH) -> Floats:
    return running_quantile(values, 0.5, width)


def running_quantile(values: Floats, quantile: float, width: int) -> Floats:
    # A window wider than the series is mishandled by some releases of scipy.
    size = min(width, (len(values) - 1) | 1)
    return percentile_filter(values, 100 * quantile, size=size, mode="mirror")


def _round(values: Floats) -> Floats:
    # The shift keeps the simple fractions of rounded data away from ties.
    return np.floor(values * _GRAIN + 0.4871) / _GRAIN


def _pilot(values: Floats, order: int) -> Floats:
    """A first trend that keeps jumps and ignores bursts."""
    if order == 1:
        return running_median(values)
    slopes = running_median(values[_SLOPE_LAG:] - values[:-_SLOPE_LAG]) / _SLOPE_LAG
    slopes = np.pad(slopes, _SLOPE_LAG // 2, mode="edge")
    path = np.concatenate([[0.0], np.cumsum(slopes)])
    return path + running_median(values - path)


def _noise_scale(values: Floats, order: int, resolution: float) -> tuple[float, float]:
    """The noise's standard deviation, and the least that it can locally be as a share of that."""
    moves = np.abs(np.diff(values, order))
    scale = MAD_TO_SD * float(np.median(moves)) / math.sqrt(math.comb(2 * order, order))
    moves = moves[moves > resolution]
    if len(moves) == 0:
        return resolution, 1.0
    tick = float(moves.min())
    if np.count_nonzero(moves < 1.5 * tick) >= _TICK_MOVES:
        scale = max(scale, _TICK_NOISE * tick, resolution)
        return scale, round(max(_TICK_NOISE * tick / scale, _NOISE_FLOOR), 3)
    if scale > resolution:
        return scale, _NOISE_FLOOR
    if len(moves) >= _TICK_MOVES * order:  # mostly flat, and the moves that there are differ
        return max(_TICK_NOISE * float(np.quantile(moves, 0.25)), resolution), 1.0
    return max(tick / 100.0, resolution), 1.0


def _local_spread(values: Floats, order: int, floor: float) -> Floats:
    moves = np.abs(np.diff(values, order)) / math.sqrt(math.comb(2 * order, order))
    spread = np.log(np.maximum(MAD_TO_SD * running_median(moves), floor))
    return np.pad(np.exp(uniform_filter1d(spread, 9)), (order, 0), mode="edge")


def _standardise(covariates: Floats) -> tuple[Floats, Booleans, Floats]:
    """The covariates that vary, centred and scaled; which those are; and their scales."""
    quarters = covariates / 4.0  # so that no difference overflows
    distances = quarters - np.median(quarters, axis=0)
    varying = np.count_nonzero(distances, axis=0) > 0
    distances = distances[:, varying]
    # Zeros are left out so that a flag which is rarely set has a scale too.
    scales = np.array([np.median(np.abs(column[column != 0])) for column in distances.T])
    with np.errstate(over="ignore"):
        features = np.clip(distances / scales / MAD_TO_SD, -_WIDEST, _WIDEST)
        return features, varying, np.minimum(4.0 * MAD_TO_SD * scales, LARGEST)


def _regress(moves: Floats, features: Floats) -> Floats:
    """A robust regression. It is given differences, in which a change of level is one outlier."""
    coefficients = np.zeros(features.shape[1])
    for _ in range(_ROBUST_PASSES if features.size else 0):
        misses = np.abs(moves - features @ coefficients)
        if not misses.any():
            break
        typical = 3.0 * np.median(misses[misses > 0])
        weights = typical / np.maximum(misses, typical)
        coefficients = np.linalg.lstsq(features * weights[:, None], moves * weights, 1e-6)[0]
    return coefficients
