"""Tunes the batch size, the soft threshold and the noise on a training series."""

import math
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from ._detector import BrIhmm

_CHOICES: Final[dict[str, tuple[float, ...]]] = {
    "batch_size": (1, 2, 3, 4, 6, 10, 15, 21),
    "soft_threshold": (1.0, 1.5, 2.0, 3.0, 4.5, 7.0),
    "noise_factor": (0.5, 0.7, 1.0, 1.4, 2.0, 3.0),
}
_LEAST_GAIN: Final = 0.01  # a smaller one is likelier to be luck than a reason to leave a default
# Chasing every wiggle forecasts a little better, so twice the changepoints must be worth this.
_PRICE_OF_DOUBLING: Final = 0.03
_ROUNDS: Final = 3
_FEWEST_FORECASTS: Final = 100
_MOST_VALUES: Final = 50_000
_WILD_QUANTILE: Final = 0.99


def fit_settings(
    values: ArrayLike, covariates: ArrayLike | None = None, **fixed: Any
) -> dict[str, Any]:
    """Settings for `BrIhmm` with the least mean absolute one-step forecast error on `values`.

    Searches `batch_size`, `soft_threshold` and `noise_factor` in turn, on at most the last
    50,000 values. Settings in `fixed` are kept and returned too. The noise is tuned as a factor
    on what each key learns, so the result suits keys of any size.
    """
    table = np.column_stack([np.asarray(values, np.float64)])
    if covariates is not None:
        covariates = np.atleast_1d(np.asarray(covariates, np.float64))
        if len(covariates) != len(table):
            raise ValueError("values and covariates differ in length; give one row of each")
        covariates = covariates[-_MOST_VALUES:]
    table = table[-_MOST_VALUES:]

    defaults = BrIhmm(**fixed).settings
    best = {name: getattr(defaults, name) for name in _CHOICES} | fixed
    errors, changes = _backtest(table, covariates, best)
    if len(errors) < _FEWEST_FORECASTS:
        raise ValueError(
            f"{len(table)} values leave {len(errors)} forecasts after the warm-up, and tuning "
            f"needs {_FEWEST_FORECASTS}; give a longer history"
        )
    # Capping each field's errors keeps outliers, which no setting foresees, from drowning the rest.
    caps = np.maximum(np.quantile(errors, _WILD_QUANTILE, axis=0), np.finfo(float).tiny)

    def loss(errors: Floats, found: int) -> float:
        price = _PRICE_OF_DOUBLING * max(math.log2((found + 2) / (changes + 2)), 0.0)
        return float(np.mean(np.minimum(errors, caps) / caps)) * (1 + price)

    least = loss(errors, changes)
    for _ in range(_ROUNDS):
        before = best
        for name in (name for name in _CHOICES if name not in fixed):
            trials = [best | {name: choice} for choice in _CHOICES[name] if choice != best[name]]
            losses = [loss(*_backtest(table, covariates, trial)) for trial in trials]
            if min(losses) < (1 - _LEAST_GAIN) * least:
                best, least = trials[int(np.argmin(losses))], min(losses)
        if best == before:
            break
    return best


def _backtest(
    table: Floats, covariates: ArrayLike | None, settings: dict[str, Any]
) -> tuple[Floats, int]:
    """Absolute errors by field, without the warm-up and missing values, and the changes' count."""
    if len(table) == 0:
        return table, 0
    results, trace = BrIhmm(**settings)._advance(table, covariates, traced=True)
    expected = trace[:, [0, *range(3, trace.shape[1], 2)]]
    changes = sum(result.type == "changepoint" for result in results)
    return np.abs(table - expected)[np.isfinite(expected[:, 0])], changes
