"""The simulated series of Wu, Schafer and Matteson, and their measure of agreement."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import lfilter
from scipy.special import comb

from benchmarks.scoring import Series


@dataclass(frozen=True)
class Case:
    values: Series
    changes: list[int]
    outliers: list[int] = field(default_factory=list)
    covariates: Series | None = None


def volatile_steps(random: np.random.Generator) -> Case:
    """Table 1: two to four changes of mean, in noise whose log variance is a wild AR(1)."""
    length = 1000
    changes = _spaced(random, int(random.integers(2, 5)), 5, length - 5, gap=5)
    means = random.uniform(-10, 10, len(changes) + 1)[_segments(changes, length)]
    log_variances = lfilter([1.0], [1.0, -0.9], random.standard_normal(length))
    return Case(means + np.exp(log_variances / 2) * random.standard_normal(length), changes)


def step_with_outliers(random: np.random.Generator) -> Case:
    """Table 2: a step of 2 sd, and on each side five outliers of 20 to 30 sd."""
    change = int(random.integers(75, 225))
    return _contaminate(random, 2.0 * (np.arange(300) >= change), change, (5, 5), (20, 30))


def bent_line(random: np.random.Generator, sizes: tuple[float, float]) -> Case:
    """Table 3: two lines that meet, with slopes at least 1.5 apart, and outliers of `sizes` sd."""
    change = int(random.integers(120, 180))
    while True:
        means = np.interp(np.arange(300), [0, change - 1, 299], random.uniform(-100, 100, 3))
        if np.abs(np.diff(means, 2)).max() >= 1.5:
            return _contaminate(random, means, change, random.integers(5, 11, 2), sizes)


def drifting_regression(random: np.random.Generator, length: int) -> Case:
    """The appendix's Table 5: an intercept that jumps twice, and two coefficients that walk.

    The paper gives no sizes. Here the jumps are 5 sd, at least 10 apart, and the walks' steps 0.1.
    """
    changes = _spaced(random, 2, length // 4, 3 * length // 4, gap=10)
    intercepts = np.cumsum(random.choice([-5.0, 5.0], 3))[_segments(changes, length)]
    covariates = random.standard_normal((length, 2))
    effects = np.cumsum(0.1 * random.standard_normal((length, 2)), axis=0)
    values = intercepts + (covariates * effects).sum(axis=1) + random.standard_normal(length)
    return Case(values, changes, covariates=covariates)


def adjusted_rand(found: Sequence[int], true: Sequence[int], length: int) -> float:
    """How far two segmentations agree on which pairs of values belong together; 0 by chance."""
    ours, theirs, both = (
        comb(np.diff([0, *sorted(changes), length]), 2).sum()
        for changes in (found, true, {*found, *true})
    )
    chance = ours * theirs / comb(length, 2)
    return float((both - chance) / ((ours + theirs) / 2 - chance))


def _segments(changes: Sequence[int], length: int) -> np.ndarray:
    return np.searchsorted(changes, np.arange(length), "right")


def _spaced(random: np.random.Generator, count: int, low: int, high: int, gap: int) -> list[int]:
    while True:
        changes = np.sort(random.integers(low, high, count))
        if np.diff(changes).min() >= gap:
            return changes.tolist()


def _contaminate(
    random: np.random.Generator,
    means: Series,
    change: int,
    counts: Sequence[int],
    sizes: tuple[float, float],
) -> Case:
    sides = np.split(np.arange(len(means)), [change])
    rows = np.concatenate(
        [random.choice(side, n, replace=False) for side, n in zip(sides, counts, strict=True)]
    )
    errors = random.standard_normal(len(means))
    errors[rows] = random.uniform(*sizes, len(rows)) * random.choice([-1, 1], len(rows))
    return Case(means + errors, [change], rows.tolist())
