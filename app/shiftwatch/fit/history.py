"""A file's readings, held in memory so that a monitor can run over them many times."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from shiftwatch_detectors._engine import Batch

from ..columns import Columns
from ..errors import UserError
from ..monitor.backtest import Backtest
from ..settings.monitor import MonitorSettings
from ..times import SECOND

_DAY = 86_400 * SECOND


@dataclass(frozen=True)
class Replay:
    """What a monitor made of the history."""

    onsets: list[int]  # the index of each changepoint
    outliers: int
    warm_keys: int


class History:
    """The first `most_records` records. `cut_short` says whether the file had more."""

    def __init__(
        self, monitor: MonitorSettings, batches: Iterable[Columns], most_records: int
    ) -> None:
        self.monitor = monitor
        self.cut_short = False
        self._batches: list[Columns] = []
        room = most_records
        for columns in batches:
            self.cut_short = len(columns) > room
            self._batches.append(_head(columns, room) if self.cut_short else columns)
            if self.cut_short:
                break
            room -= len(columns)

        # Only the transforms matter here, and unfitted options may not yet make a detector.
        backtest = Backtest(self._with({}))
        used = [backtest.process(columns).used for columns in self._batches]
        self.readings = sum(len(batch.slots) for batch in used)
        if self.readings == 0:
            raise UserError(f"The history has no usable reading of {monitor.label!r} to fit to.")
        self._used = Batch(*map(np.concatenate, zip(*used, strict=True)))
        self._chain = backtest.monitor.chain
        self.keys = backtest.states.keys[: len(backtest.states)]

    @property
    def days(self) -> float:
        """From the first reading to the last; 0 without times."""
        times = self._used.stamps[:, 1]
        times = times[np.isfinite(times)]
        return float(np.ptp(times)) / _DAY if len(times) else 0.0

    def longest_series(self) -> tuple[bytes, Batch]:
        """The key with most readings, and those as the transforms hand them to the detector."""
        slot = int(np.bincount(self._used.slots).argmax())
        chosen = Batch(*(part[self._used.slots == slot] for part in self._used))
        return self.keys[slot], self._chain.deliver(chosen._replace(slots=chosen.slots - slot))

    def replay(self, options: dict[str, Any]) -> Replay:
        backtest = Backtest(self._with(options))
        onsets, outliers = [], 0
        for columns in self._batches:
            bodies = [event.body for event in backtest.process(columns).events]
            onsets += [body["index"] for body in bodies if body["type"] == "changepoint"]
            outliers += sum(body["type"] == "outlier" for body in bodies)
        monitor, states = backtest.monitor, backtest.states
        warm = sum(monitor.describe(states, slot)["warm_up"] == 1 for slot in range(len(states)))
        return Replay(onsets, outliers, warm)

    def _with(self, options: dict[str, Any]) -> MonitorSettings:
        return self.monitor.model_copy(update={"options": options, "forecasts": False})


def _head(columns: Columns, count: int) -> Columns:
    parts = {field.name: getattr(columns, field.name) for field in fields(columns)}
    return replace(
        columns, **{name: part[:count] for name, part in parts.items() if part is not None}
    )
