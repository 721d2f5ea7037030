"""Where exactly a change of level began, when the sampler has spread it over many rows.

A trend that takes a step slowly inflates the variances around it, so those cannot place the step.
Here each possible onset is weighed with the noise's variance integrated out on a grid.
"""

from collections.abc import Sequence
from typing import Final

import numpy as np

from .._arrays import Booleans, Floats
from ._evidence import Jump

_REACH: Final = 25  # how far an onset may move
_SIDE: Final = 60  # how many rows give the level on each side
_LOG_VARIANCES: Final = np.arange(-7.0, 7.1, 0.5)  # about the usual one
_SMALLEST_STEP: Final = 0.06  # a smaller variance of the log variance's steps stalls on the grid
_OUTLIER_DENSITY: Final = 1e-4
_NEAR: Final = np.array([0.8, 0.9, 0.9, 0.95, 0.95, 1.0, 0.95, 0.95, 0.9, 0.9, 0.8])


def sharpen_onsets(
    jumps: Sequence[Jump],
    levels: Floats,
    variances: Floats,
    usable: Booleans,
    certain: Booleans,
    shortest: int,
) -> list[Jump]:
    """Move each jump of the level, unless its row is `certain`, to where a single step fits."""
    rows = np.flatnonzero(usable)
    moved = list(jumps)
    for at, jump in enumerate(jumps):
        if jump.coefficient or certain[jump.row]:
            continue
        previous = moved[at - 1].row if at else 0
        following = jumps[at + 1].row if at + 1 < len(jumps) else len(levels)
        before = rows[slice(*np.searchsorted(rows, [previous, jump.row]))][-_SIDE:]
        after = rows[slice(*np.searchsorted(rows, [jump.row, following]))][:_SIDE]
        if min(len(before), len(after)) < shortest:
            continue
        start, stop = before[0], after[-1] + 1
        old, new = (
            levels[start:stop] - np.average(levels[side], weights=1 / variances[side])
            for side in (before, after)
        )
        likelihoods = onset_likelihoods(old, new, np.log(variances[start:stop]))
        low = max(before[shortest - 1] + 1, jump.row - _REACH)
        high = min(after[-shortest], jump.row + _REACH)
        allowed = likelihoods[low - start : high - start + 1]
        masses = np.pad(np.exp(allowed - allowed.max()), len(_NEAR) // 2)
        moved[at] = jump._replace(row=int(low + np.convolve(masses, _NEAR, "valid").argmax()))
    return moved


def onset_likelihoods(old: Floats, new: Floats, log_variances: Floats) -> Floats:
    """For each row, the log likelihood that the errors are `old` before it and `new` from it on.

    The log variance is an AR(1) with the mean and the spread of `log_variances`.
    """
    grid = _LOG_VARIANCES
    step = max(0.25 * float(log_variances.var()), _SMALLEST_STEP)
    moves = np.exp(-0.5 * (grid - 0.9 * grid[:, np.newaxis]) ** 2 / step)
    moves /= moves.sum(axis=1, keepdims=True)
    sds = np.exp(0.5 * (grid + log_variances.mean()))
    floor = _OUTLIER_DENSITY / np.median(sds)
    densities = [np.exp(-0.5 * (e[:, np.newaxis] / sds) ** 2) / sds + floor for e in (old, new)]

    past, past_logs = _filter(densities[0], moves)
    future, future_logs = _filter(densities[1][::-1], moves.T)
    joint = (past * densities[1] * future[::-1]).sum(axis=1)
    return past_logs + future_logs[::-1] + np.log(joint)


def _filter(densities: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """For each row, the weights that all earlier rows give the grid, and their log normaliser."""
    weights = np.ones(densities.shape)
    totals = np.ones(len(densities))
    for row in range(1, len(densities)):
        weights[row] = (weights[row - 1] * densities[row - 1]) @ moves
        totals[row] = weights[row].sum()
        weights[row] /= totals[row]
    return weights, np.cumsum(np.log(totals))
