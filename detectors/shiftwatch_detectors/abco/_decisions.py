"""From a posterior to changes, bursts and outliers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Final

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._arrays import Booleans, Floats
from ._evidence import Jump, Regression, select_jumps
from ._onsets import sharpen_onsets
from ._posterior import Posterior
from ._scaling import Scaled, running_median, running_quantile
from ._settings import AbcoSettings

_SUSPECT: Final = 0.5  # values that score above this are no evidence for a change
_FAINTEST_JUMP: Final = 0.02  # the least probability of a jump at the very row proposed
_LEAP_QUANTILE: Final = 0.9
_LEAP_ROWS: Final = 101
_SHARP_TURN: Final = 2.0  # a change of slope this large may be one side of a step
_CERTAIN: Final = 0.9
_ROWS_PER_PROPOSAL: Final = 6
_BLOCK: Final = 300  # a long series is judged in blocks, each with this much context around it
_CONTEXT: Final = 150
# Normal noise puts 0.3% of its values this many standard deviations out. Each further 1%
# moves the distance asked of an outlier out by half, to at most double.
_SHOULDER: Final = (3.0, 5.0)
_NORMAL_SHOULDER: Final = 0.003
_STRETCH: Final = 50.0
_SHOULDER_ROWS: Final = 400


@dataclass(frozen=True)
class Decisions:
    """What happened in one series. Arrays have a value for each row, in units of the noise."""

    changes: list[Jump]  # in order; one row can have several
    outliers: Booleans
    scores: Floats
    expected: Floats  # the trend, bridged across bursts
    usable: Booleans  # neither a suspected outlier nor part of a burst
    sd: Floats  # of the noise, the trend and one step of its drift together


def decide(
    scaled: Scaled, posterior: Posterior, settings: AbcoSettings, reported: int | None = None
) -> Decisions:
    """`reported` is the row of a change that is taken as given, so that it is not found twice."""
    drifts = np.array([running_median(steps) for steps in posterior.step_squared])
    # A trend that often leaps, as a price does, must leap further than usual to have changed.
    leaps = running_quantile(posterior.step_squared[0], _LEAP_QUANTILE, _LEAP_ROWS)
    variances = posterior.noise_sd**2 + posterior.trend_sd**2 + np.maximum(drifts[0], leaps)
    usable = posterior.outlier_score < _SUSPECT
    regression = Regression(
        scaled.values, scaled.design, variances, usable, np.median(drifts, axis=1), settings.order
    )
    granted = [
        Jump(row, coefficient, degree)
        for row in ([] if reported is None else [reported])
        for coefficient in range(len(drifts))
        for degree in range(settings.order)
    ]
    jumps = _confirm(regression, _propose(posterior, settings), granted, settings.evidence)

    # Jumps in quick succession enclose a burst or a ramp. Without those rows, is a change left?
    certain = posterior.jump.max(axis=0) > _CERTAIN
    bursts, merged = _merge(jumps, usable, certain, settings)
    if bursts.any():
        usable = usable & ~bursts
        jumps = _confirm(regression._replace(usable=usable), merged, granted, settings.evidence)

    if settings.order == 1:
        levels = scaled.values - posterior.trend + posterior.paths[0]
        certain &= ~bursts
        jumps = sharpen_onsets(jumps, levels, variances, usable, certain, settings.shortest_segment)

    expected = _bridge(scaled, posterior, bursts, usable)
    distances = np.abs(scaled.values - expected) / np.sqrt(variances)
    # The sampler follows a burst with its trend, so the score is formed from the distance.
    scores = np.where(bursts, distances**2 / (1.0 + distances**2), posterior.outlier_score)
    far = distances > settings.outlier_distance * _tail_allowance(distances, bursts)
    outliers = far & (scores > settings.outlier_threshold)
    return Decisions(jumps, outliers, scores, expected, usable, np.sqrt(variances))


def _propose(posterior: Posterior, settings: AbcoSettings) -> list[Jump]:
    """Rows where a jump may be, among those near which one probably is; the largest first."""
    likely = posterior.jump_nearby >= settings.change_threshold
    coefficients, rows = np.nonzero(likely & (posterior.jump >= _FAINTEST_JUMP))
    ranks = np.argsort(-posterior.step_squared[coefficients, rows], kind="stable")
    proposed = []
    for row, coefficient in zip(rows[ranks].tolist(), coefficients[ranks].tolist(), strict=True):
        proposed.append(Jump(row, coefficient, settings.order - 1))
        if settings.order == 2 and posterior.step_squared[coefficient, row] > _SHARP_TURN**2:
            proposed.append(Jump(row, coefficient, 0))
    return proposed


def _confirm(
    regression: Regression, proposed: Sequence[Jump], granted: Sequence[Jump], price: float
) -> list[Jump]:
    count = len(regression.values)
    rows = np.array([jump.row for jump in proposed])
    confirmed: list[Jump] = []
    for first in range(0, count, _BLOCK):
        start, stop = max(0, first - _CONTEXT), min(count, first + _BLOCK + _CONTEXT)
        inside = np.flatnonzero((rows > start) & (rows < stop))
        # Blocks can place a change near their border differently, so the earlier one has its say.
        earlier = [jump for jump in (*granted, *confirmed) if start < jump.row < stop]
        block = regression._replace(
            values=regression.values[start:stop],
            design=regression.design[start:stop],
            variances=regression.variances[start:stop],
            usable=regression.usable[start:stop],
        )
        offered = [proposed[at] for at in inside[: (stop - start) // _ROWS_PER_PROPOSAL]]
        kept = select_jumps(block, _shift(offered, -start), _shift(earlier, -start), price)
        confirmed += [jump for jump in _shift(kept, start) if jump.row < first + _BLOCK]
    return sorted(confirmed)


def _shift(jumps: Sequence[Jump], rows: int) -> list[Jump]:
    return [jump._replace(row=jump.row + rows) for jump in jumps]


def _merge(
    jumps: Sequence[Jump], usable: Booleans, certain: Booleans, settings: AbcoSettings
) -> tuple[Booleans, list[Jump]]:
    """The rows of segments that are too short, and the jumps with each run of those made one."""
    count = len(usable)
    edges = sorted({0, count, *(jump.row for jump in jumps)})
    bursts = np.zeros(count, np.bool_)
    runs = [[0]]
    for start, stop in pairwise(edges):
        # An edge whose row is in doubt may have taken in a neighbour of the burst.
        doubts = sum(0 < edge < count and not certain[edge] for edge in (start, stop))
        if usable[start:stop].sum() - doubts < settings.shortest_segment:
            bursts[start:stop] = True
            runs[-1].append(stop)
        else:
            runs.append([stop])
    merged = set()
    for run in runs[1:-1]:  # the first and the last run touch the ends of the series
        for jump in jumps:
            if jump.row in run:
                # Two changes of slope in a row are how a slope model makes a step.
                degrees = range(settings.order) if len(run) > 1 else [jump.degree]
                merged |= {Jump(run[0], jump.coefficient, degree) for degree in degrees}
    return bursts, sorted(merged)


def _tail_allowance(distances: Floats, bursts: Booleans) -> Floats:
    """By how much to stretch the distance asked of an outlier where the noise has heavy tails."""
    shoulder = (distances > _SHOULDER[0]) & (distances < _SHOULDER[1]) & ~bursts
    shares = uniform_filter1d(shoulder.astype(np.float64), _SHOULDER_ROWS)
    chance = _NORMAL_SHOULDER + 1.0 / len(distances)
    return np.clip(1.0 + _STRETCH * (shares - chance), 1.0, 2.0)


def _bridge(scaled: Scaled, posterior: Posterior, bursts: Booleans, usable: Booleans) -> Floats:
    """The trend; within a burst, the nearest value between those on its two sides."""
    if not bursts.any() or not usable.any():
        return posterior.trend
    anchors = np.flatnonzero(usable)
    rows = np.flatnonzero(bursts)
    following = np.searchsorted(anchors, rows)
    sides = anchors[np.clip([following - 1, following], 0, len(anchors) - 1)]
    ends = (posterior.paths.T[sides] * scaled.design[rows]).sum(axis=2)
    expected = posterior.trend.copy()
    expected[rows] = np.clip(scaled.values[rows], ends.min(axis=0), ends.max(axis=0))
    return expected
