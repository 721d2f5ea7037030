"""A monitor's transforms and detector, as one step from readings to findings."""

from collections.abc import Callable

import numpy as np

from shiftwatch_detectors._arrays import Floats
from shiftwatch_detectors._engine import Batch, Engine

from ..settings.monitor import MonitorSettings

_INTERVAL_SDS = 1.96  # a 95% interval


class Chain:
    """Holds no state. A key's is one row of `state_words`, all zero when new, and the engine's.

    Batches given to a chain have finite numbers only. Their `covariates` are the monitor's
    covariates followed by `fields_read_by(settings.transform)`.
    """

    state_version = 1

    def __init__(
        self, settings: MonitorSettings, make_engine: Callable[[int, int], Engine]
    ) -> None:
        self.engine = make_engine(len(settings.value_fields), len(settings.covariate))
        self.state_words = 0

    def run(
        self, states: Floats, engine_states: Floats, batch: Batch, forecasts: Floats | None = None
    ) -> Floats:
        """Return findings in the user's units and in row order, ROW being a row of `batch`.

        `forecasts`, shaped (rows, fields, 3) and full of NaN, receives what was expected of each
        reading before it was seen: the centre, and the low and high ends of a 95% interval.
        """
        if forecasts is None:
            return self.engine.run(engine_states, batch)
        names = self.engine.trace_names
        trace = np.full((len(batch.slots), len(names)), np.nan)
        findings = self.engine.run(engine_states, batch, trace)
        for field in range(self.engine.fields):
            suffix = f"_{field}" if field else ""
            if f"expected{suffix}" in names:
                centre = trace[:, [names.index(f"expected{suffix}")]]
                sd = trace[:, [names.index(f"sd{suffix}")]]
                forecasts[:, field] = centre + sd * [0, -_INTERVAL_SDS, _INTERVAL_SDS]
        return findings

    def deliver(self, batch: Batch) -> Batch:
        """What the detector would be given of these readings, every key starting afresh."""
        return batch

    def warm_up(self, state: Floats, readings: int) -> tuple[float, str]:
        """How far a key with this many readings has warmed up (0 to 1), and what remains."""
        remaining = max(self.engine.warm_up - readings, 0)
        return 1 - remaining / max(self.engine.warm_up, 1), f"{remaining} more values"
