"""What a report needs to remember of a backtest."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from shiftwatch_detectors._engine import Batch

from ..columns import Columns
from ..events.event import Event
from ..monitor.backtest import Backtest
from ..settings.file import FileSettings


class Recording:
    """Runs a backtest and, if asked, keeps its readings and events."""

    def __init__(
        self, backtest: Backtest, file: FileSettings, *, keep_readings: bool = True
    ) -> None:
        self.backtest = backtest
        self.file = file
        self.events: defaultdict[int, list[dict[str, Any]]] = defaultdict(list)  # by slot
        self._keep_readings = keep_readings
        self._batches: list[Batch] = []

    def process(self, columns: Columns) -> list[Event]:
        outcome = self.backtest.process(columns)
        if self._keep_readings:
            self._batches.append(outcome.used)
        return self._remember(outcome.events)

    def finish(self) -> list[Event]:
        return self._remember(self.backtest.finish())

    def readings(self, slots: Sequence[int]) -> Iterator[Batch]:
        """Each of these keys' readings, as a batch for slot 0."""
        if not slots:
            return
        whole = Batch(*map(np.concatenate, zip(*self._batches, strict=True)))
        order = np.argsort(whole.slots, kind="stable")
        sorted_slots = whole.slots[order]
        for slot in slots:
            start, end = np.searchsorted(sorted_slots, [slot, slot + 1])
            rows = order[start:end]
            yield Batch(np.zeros(len(rows), np.int64), *(table[rows] for table in whole[1:]))

    def _remember(self, events: list[Event]) -> list[Event]:
        if self._keep_readings:
            for event in events:
                if event.body["type"] != "forecast":
                    self.events[event.slot].append(event.body)
        return events
