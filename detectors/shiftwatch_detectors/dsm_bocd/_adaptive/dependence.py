"""Rival forecasters, one for each kind of dependence, and the choice among them.

Each forecasts a line, flat or sloped, plus a deviation that it has learned from its own errors:

    drift     <- drift_decay * drift + drift_gain * error
    deviation <- decay * (deviation + gain * error) + drift
"""

import math
from typing import Final

import numpy as np
from numpy import float32 as f32

from .._intrinsics import hot, inner
from .state import FORECASTERS, Record

_KINDS: Final = np.array(
    [
        # decay, gain, drift decay, drift gain, prior cost in nats
        (0.00, 1.00, 0.00, 0.00, 0.0),  # independent noise
        (0.30, 1.00, 0.00, 0.00, 1.5),  # autoregressions
        (0.55, 1.00, 0.00, 0.00, 1.5),
        (0.75, 1.00, 0.00, 0.00, 1.5),
        (0.90, 1.00, 0.00, 0.00, 1.5),
        (1.00, 1.00, 0.00, 0.00, 0.0),  # a random walk
        (1.00, 0.60, 0.00, 0.00, 1.5),  # random walks under more and more noise
        (1.00, 0.30, 0.00, 0.00, 3.5),
        (1.00, 0.12, 0.00, 0.00, 5.5),
        (0.90, 0.55, 0.00, 0.00, 2.5),  # autoregressions under more and more noise
        (0.85, 0.28, 0.00, 0.00, 2.5),
        (0.95, 0.10, 0.00, 0.00, 3.0),
        (1.00, 1.00, 0.90, 0.80, 3.0),  # smooth curves under more and more noise
        (1.00, 0.90, 0.80, 0.30, 3.0),
        (1.00, 0.75, 1.00, 0.25, 3.0),
        (1.00, 0.40, 0.95, 0.08, 4.0),
    ]
)
KINDS: Final = len(_KINDS)  # forecasters from this one on follow the sloped line
INDEPENDENT: Final = 0
RANDOM_WALK: Final = 5
DECAY, GAIN, DRIFT_DECAY, DRIFT_GAIN, _KIND_COST = np.tile(_KINDS.T, 2).copy()

SLOPE_COST: Final = 1.3
LOSS_MEMORY: Final = 750.0
LOSS_LIMIT: Final = 16.0  # a squared error counts for at most this
CHANGE_COST: Final = 1.3  # nats that a rival may keep from having needed no changepoint
YOUNG_CHANGE_COST: Final = 100.0  # more nats, divided by the number of values seen
_LEAST_LOSS: Final = 1e-12


@hot
def score(baseline: Record, value: float, sd: float, grain: float) -> None:
    """Charge every forecaster for its error. Errors finer than `grain` tell nothing apart."""
    keep, limit = f32(1 - 1 / LOSS_MEMORY), f32(LOSS_LIMIT)
    least = f32(grain + _LEAST_LOSS)
    precision = 1 / sd
    for rival in range(FORECASTERS):
        z = f32(min(abs(value - baseline.forecasts[rival]) * precision, 1e4))
        loss = limit * z * z / (limit + z * z) + least
        baseline.losses[rival] = keep * baseline.losses[rival] + loss
    baseline.loss_size = keep * baseline.loss_size + 1


@hot
def follow(baseline: Record, value: float, own_share: float, rivals_share: float) -> None:
    """Move every forecast on by one value, each reacting to a share of its error."""
    mean, level, slope = baseline.mean, baseline.level, baseline.slope
    present = int(baseline.forecaster)
    for rival in range(FORECASTERS):
        line, rise = (level, slope) if rival >= KINDS else (mean, 0.0)
        forecast = baseline.forecasts[rival]
        error = (own_share if rival == present else rivals_share) * (value - forecast)
        drift = DRIFT_DECAY[rival] * baseline.drifts[rival] + DRIFT_GAIN[rival] * error
        deviation = DECAY[rival] * (forecast - line + GAIN[rival] * error)
        baseline.forecasts[rival] = line + (rise + deviation + drift)
        baseline.drifts[rival] = drift


@inner
def place(baseline: Record, value: float) -> None:
    """Forecast the next value afresh, from the lines and from `value`, the latest."""
    for rival in range(FORECASTERS):
        line, rise = (baseline.level, baseline.slope) if rival >= KINDS else (baseline.mean, 0.0)
        baseline.forecasts[rival] = line + rise + reaction(rival) * (value - line)
        baseline.drifts[rival] = 0.0


@hot
def reaction(forecaster: int) -> float:
    """The share of an error by which the next forecast moves, drift aside."""
    return DECAY[forecaster] * GAIN[forecaster]


@hot
def _prior_cost(rival: int) -> float:
    return _KIND_COST[rival] + (SLOPE_COST if rival >= KINDS else 0.0)


@inner
def best_rival(baseline: Record) -> tuple[int, float]:
    """The best forecaster but the present one, and its advantage in nats, which may be negative."""
    present = int(baseline.forecaster)
    size = baseline.loss_size
    best, least = present, np.inf
    per_nat = 2 / (size + 1)
    for rival in range(FORECASTERS):
        prior = _prior_cost(rival) * per_nat
        loss = baseline.losses[rival] * (1 + prior * (1 + 0.5 * prior))  # times exp(prior)
        if loss < least and rival != present:
            best, least = rival, loss
    ratio = baseline.losses[best] / baseline.losses[present]
    return best, -0.5 * size * math.log(ratio) + _prior_cost(present) - _prior_cost(best)


@inner
def hand_over(baseline: Record, rival: int) -> None:
    """Make `rival` the forecaster, and measure the losses in its sd."""
    ratio = baseline.losses[rival] / baseline.losses[int(baseline.forecaster)]
    baseline.forecaster = rival
    baseline.sd *= math.sqrt(ratio)
    for other in range(FORECASTERS):
        baseline.losses[other] = min(
            baseline.losses[other] / ratio, LOSS_LIMIT * baseline.loss_size
        )


@inner
def forgive(baseline: Record, jumped: bool) -> None:
    """After a changepoint, drop the losses that it caused, except for a changepoint's cost.

    Small changes that keep coming therefore end in a forecaster that expects them.
    """
    present = int(baseline.forecaster)
    credit = 0.0 if jumped else 2 * (CHANGE_COST + YOUNG_CHANGE_COST / baseline.loss_size)
    suffered = baseline.losses[present] - baseline.calm_losses[present]
    for rival in range(FORECASTERS):
        saved = suffered - (baseline.losses[rival] - baseline.calm_losses[rival])
        calm = baseline.calm_losses[rival]
        baseline.losses[rival] = max(calm - min(max(saved, 0.0), credit), 0.5 * calm)


@inner
def adopt_slope(baseline: Record) -> None:
    """After a change of slope, what the line's old shape earned no longer counts."""
    present = int(baseline.forecaster)
    for kind in range(KINDS):
        loss = baseline.losses[kind + present // KINDS * KINDS]
        baseline.losses[kind] = loss + 2 * SLOPE_COST
        baseline.losses[kind + KINDS] = loss
    baseline.forecaster = present % KINDS + KINDS
