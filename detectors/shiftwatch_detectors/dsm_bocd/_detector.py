"""DSM-BOCD's engine and its class for library users."""

from typing import Protocol

from .._arrays import Floats
from .._detector import Detector
from .._engine import Batch, Engine
from ._posterior import trace_names
from ._settings import Settings


class Method(Protocol):
    """One recursion, bound to its settings. The members mean what they do in `Engine`."""

    state_words: int
    warm_up: int
    outlier_lag: int

    def walk(
        self, states: Floats, batch: Batch, start: int, findings: Floats, trace: Floats
    ) -> tuple[int, int]: ...


class DsmBocdEngine(Engine):
    name = "dsm-bocd"
    settings_type = Settings
    state_version = 1
    trace_names = trace_names(runs=4)

    def __init__(self, settings: Settings, fields: int = 1, covariates: int = 0) -> None:
        if covariates:
            raise ValueError(
                f"dsm-bocd takes no covariates, but got {covariates}; leave them out, "
                "or use br-ihmm or abco"
            )
        super().__init__(settings, fields, covariates)
        self._method = _method(settings, fields)
        self.state_words = self._method.state_words
        self.warm_up = self._method.warm_up
        self.outlier_lag = self._method.outlier_lag
        self.most_findings_per_row = self.outlier_lag + 2

    def walk(
        self, states: Floats, batch: Batch, start: int, findings: Floats, trace: Floats
    ) -> tuple[int, int]:
        return self._method.walk(states, batch, start, findings, trace)


def _method(settings: Settings, fields: int) -> Method:
    if settings.method == "adaptive":
        from ._adaptive.method import AdaptiveMethod

        return AdaptiveMethod(settings, fields)
    from ._paper.method import PaperMethod

    return PaperMethod(settings, fields)


class DsmBocd(Detector):
    """Robust Bayesian online changepoint detection: the default detector.

    It keeps a posterior over the run length, the number of values since the last change. Each run
    learns its parameters by diffusion score matching, which bounds the influence of any one
    value. The default method also learns the series' trend, autocorrelation, tails and resolution,
    so it needs no tuning. `method="published"` is the paper's method as it stands.

    >>> import numpy as np
    >>> values = np.random.default_rng(0).normal(size=400)
    >>> values[100] = 50.0
    >>> values[300:] += 8.0
    >>> [(found.type, found.index) for found in DsmBocd().update_many(values)]
    [('outlier', 100), ('changepoint', 300)]

    Altamirano, Briol and Knoblauch, "Robust and Scalable Bayesian Online Changepoint Detection",
    ICML 2023.
    """

    _engine_type = DsmBocdEngine
