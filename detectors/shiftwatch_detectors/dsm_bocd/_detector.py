"""DSM-BOCD's engine and its class for library users."""

from .._arrays import Floats
from .._detector import Detector
from .._engine import Batch, Engine
from . import _kernel
from ._settings import Settings


class DsmBocdEngine(Engine):
    name = "dsm-bocd"
    settings_type = Settings
    state_version = 1

    def __init__(self, settings: Settings, fields: int = 1, covariates: int = 0) -> None:
        if fields != 1 or covariates:
            raise ValueError("dsm-bocd takes one field and no covariates")
        super().__init__(settings, fields, covariates)
        self.state_words = _kernel.WORDS
        self.warm_up = _kernel.RING
        self.outlier_lag = _kernel.RING

    def walk(
        self, states: Floats, batch: Batch, start: int, findings: Floats, trace: Floats
    ) -> tuple[int, int]:
        threshold = 1e-5 ** (1 / self.settings.sensitivity)
        return _kernel.walk(
            states, *batch[:3], start, findings, trace, threshold, self.settings.confirmation
        )


class DsmBocd(Detector):
    """Tracks how long the current behaviour has lasted, and reports when it is replaced."""

    _engine_type = DsmBocdEngine
