"""SCUSUM behind the interface that every detector shares."""

import math

from .._arrays import Floats
from .._engine import Batch, Engine
from . import _given, _state
from ._adaptive import walk_adaptive
from ._settings import ScusumSettings

_ROWS_SCORED_AT_ONCE = 4096


class ScusumEngine(Engine):
    name = "scusum"
    settings_type = ScusumSettings
    state_version = 1
    trace_names = ("expected", "sd", "statistic", "threshold")

    def __init__(self, settings: ScusumSettings, fields: int = 1, covariates: int = 0) -> None:
        if covariates:
            raise ValueError("scusum takes no covariates; drop them, or use br-ihmm or abco")
        super().__init__(settings, fields, covariates)
        self.evidence: _given.Evidence | None = None
        if settings.model == "adaptive":
            self.state_words = _state.HEADER_WORDS + fields * _state.FIELD_WORDS
            self.warm_up, self.outlier_lag = _state.WARM_UP, _state.OUTLIER_LAG
            # Every recursion of every field gets an equal share of the false alarms.
            self.threshold = math.log(settings.false_alarm_every * fields * _state.ALTERNATIVES)
        else:
            self.evidence = _given.Evidence(settings, fields)
            self.state_words = _given.HEADER_WORDS + fields * _given.FIELD_WORDS
            self.warm_up = self.outlier_lag = 0
            self.threshold = self.evidence.threshold

    def walk(
        self, states: Floats, batch: Batch, start: int, findings: Floats, trace: Floats
    ) -> tuple[int, int]:
        slots, stamps, values, _ = batch
        if self.evidence is None:
            return walk_adaptive(
                states, slots, stamps, values, start, findings, trace, self.threshold
            )
        values = values[start : start + _ROWS_SCORED_AT_ONCE].clip(-_given.LARGEST, _given.LARGEST)
        increments = self.evidence.increments(values)
        return _given.walk_given(
            states, slots, stamps, values, increments, start, findings, trace, self.threshold
        )
