"""Which proposed jumps explain a series better than noise and drift do.

The sampler follows a wandering series with many jumps. So each proposal becomes a column of a
regression whose errors are white, autoregressive or a random walk in noise, whichever fits best,
and it stays only if it earns its price in likelihood.
"""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np
from numba import njit

from .._arrays import Booleans, Floats

# The errors on offer: (correlation of a drifting level, its share of the variance of each value).
_ERRORS: Final = (
    (0.0, 0.0),
    *((1.0, share) for share in (0.001, 0.005, 0.025, 0.1, 0.3, 0.6, 0.99)),
    *((correlation, 0.99) for correlation in (0.25, 0.45, 0.65, 0.85)),
    (0.9, 0.1),
    (0.8, 0.4),
)
_WANDERS: Final = (0.0, 1.0, 5.0)  # covariates' coefficients, in multiples of the sampler's drift
_SLOW_DRIFT: Final = 0.5
_DRIFT_PRICE: Final = 7.0
_LINE_PRICE: Final = 0.6  # of a straight line under a level model, as a share of a jump's price
_DRIFT_SURCHARGE: Final = 0.3  # on each jump's price: a drifting series often looks like a step
_SMALLEST_SCALE: Final = 0.6  # a series without noise must not make every wrinkle significant
_RIDGE: Final = 1e-10


class Jump(NamedTuple):
    """From `row` on, a coefficient (0 is the level) gains a constant or, at degree 1, a slope."""

    row: int
    coefficient: int
    degree: int


class Regression(NamedTuple):
    values: Floats
    design: Floats
    variances: Floats  # of each value about a steady trend
    usable: Booleans  # False for outliers
    drifts: Floats  # (coefficients,): the usual variance of an increment
    order: int


def select_jumps(
    regression: Regression, proposed: Sequence[Jump], granted: Sequence[Jump], price: float
) -> list[Jump]:
    """Drop the weakest proposal until none is left, and return the best set met on the way."""
    width = regression.design.shape[1]
    if not proposed or regression.usable.sum() <= width * regression.order:
        return []
    steady = [Jump(0, j, degree) for j in range(width) for degree in range(regression.order)]
    optional = [*proposed, Jump(0, 0, 1)] if regression.order == 1 else proposed
    shares = np.where(np.arange(len(optional)) < len(proposed), 1.0, _LINE_PRICE)
    grams, penalties = _whitened_grams(regression, [*optional, *steady, *granted])
    inverses = np.linalg.inv(grams[:, :-1, :-1] + _RIDGE * np.eye(grams.shape[1] - 1))
    effects = (inverses @ grams[:, :-1, -1:])[:, :, 0]
    misfits = grams[:, -1, -1] - (effects * grams[:, :-1, -1]).sum(axis=1)
    count = int(regression.usable.sum())

    prices = price * np.resize(
        [1 + _DRIFT_SURCHARGE * (share > 0) for _, share in _ERRORS], len(grams)
    )

    def cost(misfit: Floats, jumps: Floats) -> Floats:
        """The deviance and prices of each column of `misfit`, under the errors that suit it."""
        scale = np.maximum(misfit / count, _SMALLEST_SCALE)
        charges = penalties[:, np.newaxis] + prices[:, np.newaxis] * jumps
        return (count * np.log(scale) + misfit / scale + charges).min(axis=0)

    kept = list(range(len(optional)))
    best, lowest = kept.copy(), cost(misfits[:, np.newaxis], shares.sum())[0]
    while kept:
        pivots = np.maximum(inverses[:, kept, kept], _RIDGE)
        without = misfits[:, np.newaxis] + effects[:, kept] ** 2 / pivots
        costs = cost(without, shares[kept].sum() - shares[kept])
        weakest = int(costs.argmin())
        column = kept.pop(weakest)
        misfits = without[:, weakest]
        ratios = inverses[:, :, column] / pivots[:, weakest, np.newaxis]
        effects -= ratios * effects[:, column, np.newaxis]
        inverses -= ratios[:, :, np.newaxis] * inverses[:, np.newaxis, column]
        if costs[weakest] <= lowest:
            best, lowest = kept.copy(), costs[weakest]
    return [proposed[position] for position in best if position < len(proposed)]


def _whitened_grams(regression: Regression, jumps: Sequence[Jump]) -> tuple[Floats, Floats]:
    """For each kind of error, the cross products of the jumps' columns and the values (last),
    and what that kind adds to the deviance."""
    values, design, variances, usable, drifts, _ = regression
    rows, coefficients, degrees = np.array(jumps).T
    since = np.arange(1.0, len(values) + 1)[:, np.newaxis] - rows
    shapes = np.where(degrees, np.maximum(since, 0.0), since > 0)
    columns = np.column_stack([shapes * design[:, coefficients], values - np.median(values)])
    columns = np.ascontiguousarray(columns)
    calm = np.minimum(variances, np.median(variances))
    grams, penalties = [], []
    for wander in _WANDERS[: 1 if len(drifts) == 1 else None]:
        for correlation, share in _ERRORS:
            # A slow drift is no faster in a noisy spell, or any step there would pass for drift.
            steps = share * (calm if share < _SLOW_DRIFT else variances)
            white, log_determinant = whiten(
                columns,
                design,
                (1.0 - share) * variances,
                steps,
                usable,
                wander * drifts,
                correlation,
            )
            grams.append(white.T @ white)
            penalties.append(log_determinant + _DRIFT_PRICE * ((share > 0) + (wander > 0)))
    stacked = np.array(grams)
    # Columns of unit length let one small ridge cope with those that coincide or vanish.
    lengths = np.sqrt(np.maximum(np.diagonal(stacked, axis1=1, axis2=2), _RIDGE))
    lengths[:, -1] = 1.0
    return stacked / lengths[:, :, np.newaxis] / lengths[:, np.newaxis], np.array(penalties)


@njit(cache=True, nogil=True, error_model="numpy")
def whiten(
    columns: Floats,
    design: Floats,
    noise: Floats,
    steps: Floats,
    usable: Booleans,
    drifts: Floats,
    correlation: float,
) -> tuple[Floats, float]:
    """Each column's standardised Kalman innovations, and the log determinant of the errors.

    The errors are white, with variances `noise`, plus an AR(1) whose innovations have variances
    `steps`. Coefficient j > 0 walks at random, with increments of variance drifts[j].
    """
    count, width = design.shape
    white = np.zeros(columns.shape)
    means = np.zeros((width, columns.shape[1]))
    covariance = np.zeros((width, width))
    gains = np.empty(width)
    log_determinant = 0.0
    for t in range(count):
        for j in range(width):
            covariance[0, j] *= correlation
            covariance[j, 0] *= correlation
        for j in range(width):
            covariance[j, j] += drifts[j] if j else steps[t]
        for c in range(columns.shape[1]):
            means[0, c] *= correlation
        if not usable[t]:
            continue
        variance = noise[t]
        for j in range(width):
            gains[j] = 0.0
            for k in range(width):
                gains[j] += covariance[j, k] * design[t, k]
            variance += gains[j] * design[t, j]
        log_determinant += math.log(variance)
        weight = 1.0 / math.sqrt(variance)
        for c in range(columns.shape[1]):
            innovation = columns[t, c]
            for j in range(width):
                innovation -= design[t, j] * means[j, c]
            white[t, c] = innovation * weight
            for j in range(width):
                means[j, c] += gains[j] * weight * white[t, c]
        for j in range(width):
            for k in range(width):
                covariance[j, k] -= gains[j] * gains[k] / variance
    return white, log_determinant
