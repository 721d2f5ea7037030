"""The class that library users hold."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_integer
from .._detector import Detector
from .._engine import Batch
from ._engine import BrIhmmEngine


@dataclass(frozen=True, slots=True)
class Forecast:
    """What one field's next value should be, and the regime last reported."""

    expected: float
    sd: float
    regime: int

    def interval(self, coverage: float = 0.95) -> tuple[float, float]:
        """The range that holds the value with this chance, if the noise is normal."""
        if not 0 < coverage < 1:
            raise ValueError(f"coverage is {coverage!r}; give a number between 0 and 1")
        reach = -self.sd * NormalDist().inv_cdf((1 - coverage) / 2)
        return self.expected - reach, self.expected + reach


class BrIhmm(Detector):
    """Finds changes between regimes, knows a regime when it returns, and forecasts.

    Each regime is a level, or a linear regression on lags, covariates and cycles. Particles
    learn how many there are and how the series moves between them. No single value can move a
    regime, or the odds between regimes, by more than a bounded amount.
    `help(BrIhmm().settings)` describes the keyword arguments.

    >>> import numpy as np
    >>> noise = np.random.default_rng(1).normal(size=600)
    >>> detector = BrIhmm()
    >>> for change in detector.update_many(np.repeat([10, 18, 10], 200) + noise):
    ...     print(change.index, change.regime, change.seen_before)
    200 2 False
    400 1 True
    >>> round(detector.forecast().expected)
    10

    A variant of Yiu et al. (2026), Doubly Outlier-Robust Online Infinite Hidden Markov Model,
    arXiv:2604.14322.
    """

    _engine_type = BrIhmmEngine

    def forecast(self, covariates: ArrayLike | None = None, *, field: int = 0) -> Forecast | None:
        """Forecast the next value, given its covariates; None during the warm-up."""
        engine = self._engine
        if engine is None:
            return None
        check_integer("field", field, 0, engine.fields - 1)
        given = np.array([] if covariates is None else covariates, np.float64).reshape(1, -1)
        if given.size != engine.covariates or not np.isfinite(given).all():
            raise ValueError(
                f"covariates is {covariates!r}; give the next value's {engine.covariates} "
                "covariates as finite numbers"
            )
        # A row's forecast is made before its value is read, so any value will do, on a copy.
        batch = Batch(np.zeros(1, np.int64), np.zeros((1, 2)), np.zeros((1, engine.fields)), given)
        trace = np.full((1, len(engine.trace_names)), np.nan)
        engine.run(self._states.copy(), batch, trace)
        row = dict(zip(engine.trace_names, trace[0].tolist(), strict=True))
        if math.isnan(row["regime"]):
            return None
        suffix = f"_{field}" if field else ""
        return Forecast(row[f"expected{suffix}"], row[f"sd{suffix}"], int(row["regime"]))
