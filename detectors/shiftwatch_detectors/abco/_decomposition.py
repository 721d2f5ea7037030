"""ABCO on a whole series."""

import sys
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import _findings as column
from .._arrays import Floats, Integers
from .._checks import check_integer
from .._results import Changepoint, Outlier, to_result
from ._progress import ProgressBar
from ._series import FEWEST_VALUES, Fit, blank_finding, check_covariates, fit_series
from ._settings import AbcoSettings


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A series as trend, outliers and noise. Arrays are read-only, with one entry for each value
    given, in its units, and NaN where it was skipped.

    Attributes:
        changepoints: In order. Their `detected_index` is the last of the series.
        outliers: Likewise.
        coefficient_changes: For each covariate, the indices at which its effect changed.
        trend: The posterior mean, the covariates' effects included.
        trend_low: With `trend_high`, 1.96 posterior standard deviations either side of it.
        volatility: The standard deviation of the noise.
        change_probability: That the trend, or any coefficient, jumps at this very value.
        outlier_score: From 0 to 1: the share of the value's variance put down to an outlier.
        coefficients: Shaped (n, covariates): the effect of one unit of each covariate.
        r_hat: Split R-hat of trend or volatility, whichever is worse. Near 1 where chains agree.
    """

    changepoints: tuple[Changepoint, ...]
    outliers: tuple[Outlier, ...]
    coefficient_changes: tuple[tuple[int, ...], ...]
    trend: Floats = field(repr=False)
    trend_low: Floats = field(repr=False)
    trend_high: Floats = field(repr=False)
    volatility: Floats = field(repr=False)
    change_probability: Floats = field(repr=False)
    outlier_score: Floats = field(repr=False)
    coefficients: Floats = field(repr=False)
    r_hat: Floats = field(repr=False)


def decompose_series(
    xs: ArrayLike,
    covariates: ArrayLike | None,
    settings: AbcoSettings,
    chains: int,
    progress: bool | None,
) -> Decomposition:
    check_integer("chains", chains, 1, 64)
    values, features = _as_arrays(xs, covariates)
    kept = np.flatnonzero(np.isfinite(values) & np.isfinite(features).all(axis=1))
    if len(kept) < FEWEST_VALUES:
        raise ValueError(f"got {len(kept)} finite values; give at least {FEWEST_VALUES}")
    if progress is None:
        progress = sys.stderr is not None and sys.stderr.isatty()
    bar = ProgressBar(chains * (settings.burn_in + settings.draws)) if progress else None
    try:
        advanced = None if bar is None else bar.advance
        fit = fit_series(values[kept], features[kept], settings, range(chains), None, advanced)
    finally:
        if bar is not None:
            bar.close()

    curves = fit.curves()
    curves["coefficients"] = fit.scaled.restore_coefficients(fit.posterior.paths)
    curves["r_hat"] = fit.posterior.r_hat
    results = [to_result(finding, len(values) - 1) for finding in _findings(fit, values, kept)]
    return Decomposition(
        changepoints=tuple(result for result in results if isinstance(result, Changepoint)),
        outliers=tuple(result for result in results if isinstance(result, Outlier)),
        coefficient_changes=_coefficient_changes(fit, kept),
        **{name: _spread(curve, kept, len(values)) for name, curve in curves.items()},
    )


def _as_arrays(xs: ArrayLike, covariates: ArrayLike | None) -> tuple[Floats, Floats]:
    values = np.asarray(xs, dtype=np.float64)
    if values.ndim == 0 or values.shape[1:] not in ((), (1,)):
        raise ValueError(f"values are shaped {values.shape}; give one field at a time, shaped (n,)")
    count = len(values)
    features = np.empty((count, 0)) if covariates is None else np.asarray(covariates, np.float64)
    if features.ndim not in (1, 2) or len(features) != count:
        raise ValueError(f"covariates are shaped {features.shape}; give {count} rows, one a value")
    features = np.column_stack([features])
    check_covariates(features.shape[1])
    return values.reshape(count), features


def _findings(fit: Fit, values: Floats, kept: Integers) -> list[Floats]:
    findings = []
    for row in fit.change_rows:
        findings.append(blank_finding(1, column.CHANGEPOINT, kept[row]))
        fit.write_change(findings[-1], 0, row)
    for row in np.flatnonzero(fit.decisions.outliers).tolist():
        findings.append(blank_finding(1, column.OUTLIER, kept[row]))
        fit.write_outlier(findings[-1], 0, row, values[kept[row]])
    return findings


def _coefficient_changes(fit: Fit, kept: Integers) -> tuple[tuple[int, ...], ...]:
    changes: list[set[int]] = [set() for _ in fit.scaled.varying]
    covariates = np.flatnonzero(fit.scaled.varying)
    for jump in fit.decisions.changes:
        if jump.coefficient:
            changes[covariates[jump.coefficient - 1]].add(int(kept[jump.row]))
    return tuple(tuple(sorted(indices)) for indices in changes)


def _spread(curve: Floats, kept: Integers, count: int) -> Floats:
    spread = np.full((count, *curve.shape[1:]), np.nan)
    spread[kept] = curve
    spread.flags.writeable = False
    return spread
