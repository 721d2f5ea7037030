"""One topic's fields, a chain of transforms, a detector and alert rules."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._engine import Batch
from shiftwatch_detectors._findings import ROW, TIME
from shiftwatch_detectors._results import to_result

from ..columns import Columns
from ..events.event import Event, EventWriter, Origin, Stamp
from ..events.rules import passes
from ..settings.monitor import MonitorSettings
from ..text import key_text
from ..times import SECOND, format_time
from ..transform.chain import Chain
from . import admission as word
from .admission import TALLY_NAMES, admit
from .detector import build_engine, fingerprint
from .rows import RowLayout
from .states import KeyStates

_NO_FOLDS = np.empty(0)
_NONE_FILTERED = np.empty(0, np.bool_)


class Outcome(NamedTuple):
    """A batch's events in the order they became known, and the readings that were used."""

    events: list[Event]
    used: Batch


class Monitor:
    """Results never depend on how records fall into batches.

    A record whose position is already in its key's state is skipped, so replaying is harmless.
    `tally` counts readings by what became of them, and findings that alert rules suppressed.
    """

    def __init__(
        self, settings: MonitorSettings, key_label: Callable[[bytes], str] = key_text
    ) -> None:
        self.settings = settings
        self.key_label = key_label
        self.chain = Chain(settings, partial(build_engine, settings))
        engine = self.chain.engine
        self.layout = RowLayout(
            settings.label,
            fingerprint(settings, engine),
            self.chain.state_version,
            engine.state_version,
            self.chain.state_words,
            engine.state_words,
        )
        self.tally: Counter[str] = Counter()
        self._writer = EventWriter(settings)
        self._silence_microseconds = (settings.alerts.silence_after or math.inf) * SECOND

    def new_states(self, capacity: int = 16) -> KeyStates:
        return KeyStates(self.layout, capacity)

    def process(self, states: KeyStates, slots: Integers, columns: Columns) -> Outcome:
        """Advance the keys in `slots`, which has one entry per reading."""
        rows, stamps, tally, returns = admit(
            states.ledgers,
            slots,
            columns.positions,
            columns.times,
            _NO_FOLDS if columns.folds is None else columns.folds,
            columns.values,
            _NONE_FILTERED if columns.filtered is None else columns.filtered,
            self.settings.late == "drop",
            self.settings.duplicate == "drop",
            self._silence_microseconds,
        )
        self.tally.update(dict(zip(TALLY_NAMES, tally.tolist(), strict=True)))
        used = self._select(rows, slots, stamps, columns.values)
        shape = (*used.values.shape, 3)
        forecasts = np.full(shape, np.nan) if self.settings.forecasts else None
        findings = self.chain.run(states.chain, states.engine, used, forecasts)
        self.tally["unusable"] = self.chain.tally["unusable"]

        def origin(row: int) -> Origin:
            return self._origin(states, int(slots[row]), columns.positions[row], *stamps[row])

        events = [
            *self._return_events(states, returns, origin),
            *self._forecast_events(forecasts, rows, used, origin),
            *self._finding_events(states, findings, rows, origin),
        ]
        events.sort(key=lambda placed: placed[0])
        return Outcome([event for _, event in events], used)

    def announce_silence(self, states: KeyStates, slots: Iterable[int]) -> list[Event]:
        """Report these keys as silent, unless that is already known. The caller has the clock."""
        events = []
        for slot in slots:
            ledger = states.ledgers[slot]
            if ledger[word.LAST_COUNT] and not ledger[word.SILENT]:
                ledger[word.SILENT] = 1
                position, index = ledger[word.LAST_POSITION], ledger[word.LAST_COUNT] - 1
                last = self._origin(states, slot, position, index, _last_time(ledger))
                events.append(self._writer.silence(last))
        return events

    def describe(self, states: KeyStates, slot: int) -> dict[str, Any]:
        """A key's progress, for people."""
        ledger = states.ledgers[slot]
        progress, remaining = self.chain.warm_up(states.chain[slot], int(ledger[word.USED]))
        return {
            "monitor": self.settings.label,
            "key": self.key_label(states.keys[slot]),
            "key_hex": states.keys[slot].hex(),
            "partition": states.partitions[slot],
            "records": int(ledger[word.RECORDS]),
            "next_offset": int(ledger[word.NEXT_POSITION]),
            "last_time": format_time(_last_time(ledger)),
            "silent": bool(ledger[word.SILENT]),
            "warm_up": round(progress, 3),
            "warm_up_remaining": remaining if progress < 1 else None,
        }

    def compile(self) -> None:
        """Load or compile the kernels now, so that the first real batch does not wait."""
        states = self.new_states()
        slots = np.array([states.add(b"")], np.int64)
        values = np.ones((1, len(self.settings.numeric_fields)))
        self.process(states, slots, Columns([b""], slots, np.zeros(1), values))
        self.tally.clear()
        self.chain.tally.clear()

    def _select(self, rows: Integers, slots: Integers, stamps: Floats, values: Floats) -> Batch:
        if len(rows) < len(slots):
            slots, stamps, values = slots[rows], stamps[rows], values[rows]
        fields = len(self.settings.value_fields)
        parts = values[:, :fields], values[:, fields:]
        return Batch(slots, stamps, *map(np.ascontiguousarray, parts))

    def _origin(
        self, states: KeyStates, slot: int, position: float, index: float, time: float
    ) -> Origin:
        key = states.keys[slot]
        stamp = Stamp(int(index), float(time))
        return Origin(slot, key, self.key_label(key), states.partitions[slot], int(position), stamp)

    def _return_events(
        self, states: KeyStates, returns: Floats, origin: Callable[[int], Origin]
    ) -> Iterator[tuple[int, Event]]:
        for entry in returns:
            row = int(entry[word.RETURN_ROW])
            now = origin(row)
            last = self._origin(states, now.slot, *entry[word.RETURN_LAST_POSITION :])
            if not entry[word.RETURN_ANNOUNCED]:
                yield row, self._writer.silence(last)
            yield row, self._writer.resumed(now, last.stamp)

    def _forecast_events(
        self, forecasts: Floats | None, rows: Integers, used: Batch, origin: Callable[[int], Origin]
    ) -> Iterator[tuple[int, Event]]:
        if forecasts is None:
            return
        for place in np.flatnonzero(np.isfinite(forecasts[:, 0]).all(axis=1)):
            row = int(rows[place])
            yield row, self._writer.forecast(origin(row), used.values[place], forecasts[place])

    def _finding_events(
        self, states: KeyStates, findings: Floats, rows: Integers, origin: Callable[[int], Origin]
    ) -> Iterator[tuple[int, Event]]:
        for finding in findings:
            row = int(rows[int(finding[ROW])])
            now = origin(row)
            result = to_result(finding, now.stamp.index)
            memory = states.ledgers[now.slot, word.RULE_WORDS]
            if passes(self.settings.alerts, result, float(finding[TIME]), memory):
                yield row, self._writer.finding(now, result, float(finding[TIME]))
            else:
                self.tally["suppressed"] += 1


def _last_time(ledger: Floats) -> float:
    return float(ledger[word.LAST_TIME]) if ledger[word.HAS_TIME] else math.nan
