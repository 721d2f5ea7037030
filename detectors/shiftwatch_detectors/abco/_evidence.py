"""Which proposed jumps explain a series better than noise and drift do.

The sampler follows a wandering series with many jumps. So each proposal becomes a column of a
regression whose errors are white, autoregressive or a random walk in noise, whichever fits best,
and it stays only if it earns its price in likelihood.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Final, NamedTuple

import numpy as np

from .._arrays import Booleans, Floats
from .._compile import kernel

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
_SHORTEST_COLUMN: Final = 1e-7  # what is left of a column below this is rounding error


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
    """The proposals that together cost least in misfit and price, by a greedy search."""
    width, count = regression.design.shape[1], int(regression.usable.sum())
    if not proposed or count <= width * regression.order:
        return []
    proposed = sorted(proposed)
    steady = [Jump(0, j, degree) for j in range(width) for degree in range(regression.order)]
    optional = [*proposed, Jump(0, 0, 1)] if regression.order == 1 else proposed
    grams, penalties = _whitened_grams(regression, [*optional, *steady, *granted])
    surcharges = [1 + _DRIFT_SURCHARGE * (share > 0) for _, share in _ERRORS]
    search = _Search(
        _explain(grams, range(len(optional), grams.shape[1] - 1)),
        penalties,
        price * np.resize(surcharges, len(grams)),
        np.where(np.arange(len(optional)) < len(proposed), 1.0, _LINE_PRICE),
        count,
    )
    return [proposed[at] for at in search.exchange(*search.eliminate()) if at < len(proposed)]


@dataclass(frozen=True)
class _Search:
    """Sets of columns, priced under whichever kind of error suits each set best."""

    grams: Floats  # (kinds, columns, columns): the optional columns first, the values last
    penalties: Floats  # (kinds,)
    prices: Floats  # (kinds,): of a jump
    shares: Floats  # (optional columns,): of that price
    count: int

    def eliminate(self) -> tuple[list[int], float]:
        """Drop the weakest column until none is left; return the best set met, and its cost."""
        size = len(self.shares)
        inverses = np.linalg.inv(self.grams[:, :size, :size] + _RIDGE * np.eye(size))
        effects = (inverses @ self.grams[:, :size, -1:])[:, :, 0]
        misfits = self.grams[:, -1, -1] - (effects * self.grams[:, :size, -1]).sum(axis=1)
        kept = list(range(size))
        best, lowest = kept.copy(), self._costs(misfits[:, np.newaxis], self.shares.sum())[0]
        while kept:
            pivots = np.maximum(inverses[:, kept, kept], _RIDGE)
            without = misfits[:, np.newaxis] + effects[:, kept] ** 2 / pivots
            costs = self._costs(without, self.shares[kept].sum() - self.shares[kept])
            weakest = int(costs.argmin())
            column = kept.pop(weakest)
            misfits = without[:, weakest]
            ratios = inverses[:, :, column] / pivots[:, weakest, np.newaxis]
            effects -= ratios * effects[:, column, np.newaxis]
            inverses -= ratios[:, :, np.newaxis] * inverses[:, np.newaxis, column]
            if costs[weakest] <= lowest:
                best, lowest = kept.copy(), costs[weakest]
        return best, lowest

    def exchange(self, kept: list[int], lowest: float) -> list[int]:
        """Swap one column, or two neighbours, for any other while that pays. Elimination can
        drop the true row early, and be left with a row on each side of it."""
        size = len(self.shares)
        for at, length in product(range(len(kept)), (2, 1)):
            rest = kept[:at] + kept[at + length :]
            grams = _explain(self.grams, rest)
            lengths = np.diagonal(grams, axis1=1, axis2=2)[:, :size]
            gains = grams[:, :size, -1] ** 2 / np.maximum(lengths, _SHORTEST_COLUMN)
            costs = self._costs(grams[:, -1, -1:] - gains, self.shares[rest].sum() + self.shares)
            if costs.min() < lowest:
                kept, lowest = sorted({*rest, int(costs.argmin())}), costs.min()
        return kept

    def _costs(self, misfits: Floats, jumps: Floats) -> Floats:
        scale = np.maximum(misfits / self.count, _SMALLEST_SCALE)
        charges = self.penalties[:, np.newaxis] + self.prices[:, np.newaxis] * jumps
        return (self.count * np.log(scale) + misfits / scale + charges).min(axis=0)


def _explain(grams: Floats, columns: Sequence[int]) -> Floats:
    """The cross products of what is left of every column after regression on `columns`."""
    rows = grams[:, list(columns)]
    inner = rows[:, :, list(columns)] + _RIDGE * np.eye(len(columns))
    return grams - rows.transpose(0, 2, 1) @ np.linalg.solve(inner, rows)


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


@kernel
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
