"""The class that library users hold."""

import dataclasses

from numpy.typing import ArrayLike

from .._detector import Detector
from ._decomposition import Decomposition, decompose_series
from ._engine import AbcoEngine


class Abco(Detector):
    """Splits a series into a trend with rare jumps, outliers, and noise of changing size.

    A Gibbs sampler fits the three together, so a spike or a noisy spell is not taken for a change.
    `update` and `update_many` refit a sliding window and report each event once; `decompose`
    fits a whole series. With covariates the trend is a regression whose coefficients drift and
    jump. `help(Abco().settings)` describes the keyword arguments.

    >>> import numpy as np
    >>> values = np.random.default_rng(0).normal(size=120)
    >>> values[30] += 12
    >>> values[70:] += 5
    >>> [(event.type, event.index) for event in Abco().update_many(values)]
    [('outlier', 30), ('changepoint', 70)]

    After Wu, Schafer and Matteson, "Trend and Variance Adaptive Bayesian Changepoint Analysis and
    Local Outlier Scoring", arXiv:2011.09437.
    """

    _engine_type = AbcoEngine

    def decompose(
        self,
        xs: ArrayLike,
        covariates: ArrayLike | None = None,
        *,
        chains: int = 4,
        burn_in: int = 500,
        draws: int = 500,
        progress: bool | None = None,
    ) -> Decomposition:
        """Fit one field's whole series. The stream that `update` follows is left as it was.

        Each chain discards `burn_in` sweeps and keeps `draws`. A progress bar goes to standard
        error if `progress` is true or, by default, if that is a terminal.
        """
        settings = dataclasses.replace(self.settings, burn_in=burn_in, draws=draws)
        return decompose_series(xs, covariates, settings, chains, progress)
