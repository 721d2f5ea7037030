"""The class that library users hold."""

from typing import Any

from numpy.typing import ArrayLike

from .._arrays import Floats
from .._detector import Detector
from .._results import Changepoint, Outlier
from ._engine import ScusumEngine
from ._settings import SIDES


class Scusum(Detector):
    """Score-based CUSUM: sums how much better another law scores each value than the usual one.

    By default it learns the usual law and tries several others. It can instead be given the laws
    before and after a change, which need not be normalised. `help(Scusum().settings)` describes
    the keyword arguments.

    >>> import numpy as np
    >>> values = np.random.default_rng(0).normal(size=600)
    >>> values[400:] += 5
    >>> [(event.type, event.index) for event in Scusum().update_many(values)]
    [('changepoint', 400)]

    Wu, Diao, Banerjee, Ding and Tarokh, "Quickest Change Detection for Unnormalized Statistical
    Models", 2023.
    """

    _engine_type = ScusumEngine

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        if self.settings.model != "adaptive":
            for side in SIDES:
                self.settings.law(side)

    def trace(self, xs: ArrayLike) -> tuple[list[Changepoint | Outlier], dict[str, Floats]]:
        """`update_many`, and each value's `expected`, `sd`, `statistic` and `threshold`."""
        results, trace = self._advance(xs, None, traced=True)
        names = self._engine_type.trace_names
        return results, dict(zip(names, trace.reshape(-1, len(names)).T, strict=True))
