"""The paper's experiments, all on default settings but for the order of the trend."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.abco import series
from benchmarks.scoring import Figure, Matching, match, print_figures
from shiftwatch_detectors import Abco

# Shorter than a default fit, so that a thousand series take minutes.
SAMPLING = {"chains": 2, "burn_in": 300, "draws": 300, "progress": False}
TOLERANCE = 5

# Sizes of outliers; the paper's adjusted Rand index and true positive rate.
OUTLIER_SETTINGS = {
    "small": ((5, 10), 0.91, 0.71),
    "large": ((25, 30), 0.90, 0.95),
    "mixed": ((5, 30), 0.88, 0.92),
}
REGRESSION_RAND = {100: 0.9928, 200: 0.9856, 400: 0.9665}


@dataclass(frozen=True)
class Scores:
    changes: Matching
    rand: float
    true_positive_rate: float
    false_positive_rate: float
    coefficient_changes: float


def score(
    make: Callable[[np.random.Generator], series.Case], seed: list[int], count: int, trend: str
) -> Scores:
    changes, outliers, rands, clean, coefficient_changes = Matching(), Matching(), [], 0, 0
    for number in range(count):
        case = make(np.random.default_rng([*seed, number]))
        result = Abco(trend=trend).decompose(case.values, case.covariates, **SAMPLING)
        found = [each.index for each in result.changepoints if each.change != "distribution"]
        changes += match(found, case.changes, TOLERANCE)
        outliers += match([each.index for each in result.outliers], case.outliers, 0)
        rands.append(series.adjusted_rand(found, case.changes, len(case.values)))
        clean += len(case.values) - len(case.outliers)
        coefficient_changes += sum(map(len, result.coefficient_changes))
    false_rate = (outliers.found - len(outliers.pairs)) / clean
    rand = float(np.mean(rands))
    return Scores(changes, rand, outliers.recall, false_rate, coefficient_changes / count)


def mean_changes(seed: int, count: int) -> bool:
    figures = []
    for table, make, target, f1, rand in (
        (1, series.volatile_steps, 0.88, 0.88, 0.90),
        (2, series.step_with_outliers, 0.90, 0.78, 0.91),
    ):
        scores = score(make, [seed, table], count, "level")
        figures += [
            Figure(f"Table {table}: F1", scores.changes.f1, at_least=target, paper=f1),
            Figure(f"Table {table}: precision", scores.changes.precision),
            Figure(f"Table {table}: recall", scores.changes.recall),
            Figure(f"Table {table}: adjusted Rand", scores.rand, paper=rand),
        ]
    return print_figures(f"Changes of mean, {count} series each", figures)


def outliers(seed: int, count: int) -> bool:
    figures = []
    for name, (sizes, rand, found) in OUTLIER_SETTINGS.items():
        scores = score(partial(series.bent_line, sizes=sizes), [seed, *sizes], count, "slope")
        figures += [
            Figure(f"{name}: adjusted Rand", scores.rand, at_least=rand, paper=rand),
            Figure(f"{name}: outliers found", scores.true_positive_rate, found, paper=found),
            Figure(f"{name}: false outliers", scores.false_positive_rate, None, 0.001, 0.001),
        ]
    return print_figures(f"Table 3: a change of slope among outliers, {count} series each", figures)


def regression(seed: int, count: int) -> bool:
    figures = []
    for length, rand in REGRESSION_RAND.items():
        make = partial(series.drifting_regression, length=length)
        scores = score(make, [seed, length], count, "level")
        figures += [
            Figure(f"{length} values: adjusted Rand", scores.rand, paper=f"{rand}"),
            Figure(f"{length} values: intercept changes, of 2", scores.changes.found / count),
            Figure(f"{length} values: other changes, of 0", scores.coefficient_changes, paper=0),
        ]
    return print_figures(f"ABCO-X, {count} series each", figures)
