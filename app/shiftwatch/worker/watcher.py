"""The stage that keeps each key's state and raises its events."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from shiftwatch_detectors._arrays import Integers

from ..columns import Columns
from ..events.event import Event
from ..monitor.admission import SEEN_AT
from ..monitor.monitor import Outcome
from .fetches import Slice
from .hot_keys import PARCEL_BYTES, HotKeys
from .idle_keys import IdleKeys
from .outbox import Outbox
from .shard import Shard
from .stage import Kit, Stage, reading_edges

_SEARCH_SECONDS = 0.05


class Watcher(Stage):
    def __init__(
        self, kit: Kit, shards: Mapping[int, Shard], outbox: Outbox, dead_letter_limit: int
    ) -> None:
        super().__init__(kit, shards, outbox, dead_letter_limit)
        self.hot = HotKeys(
            kit.monitor, shards, outbox, kit.hot_keys, lambda slots: self._idle.note_evicted(slots)
        )
        self._idle = IdleKeys(kit, self.hot, shards, self.cursors, self._clock, self._publish)

    @property
    def is_saved(self) -> bool:
        return all(cursor.saved == self.positions[n] for n, cursor in self.cursors.items())

    @property
    def dirty_bytes(self) -> int:
        return int(np.count_nonzero(self.hot.dirty)) * self.kit.row_bytes

    def tend(self) -> bool:
        status = self.kit.status
        status.hot_keys = len(self.hot.states)
        status.keys = self.hot.unstored + sum(cursor.keys for cursor in self.cursors.values())
        return self._idle.tend()

    def checkpoint(self) -> Iterator[None]:
        """Save every changed row, a parcel at each step. Records may be processed between steps.

        A row then holds more than the checkpoint claims, which is harmless: it knows its own next
        offset, and the events of those records are ahead of it in the outbox.
        """
        positions = dict(self.positions)
        slots = np.flatnonzero(self.hot.dirty)
        slots = slots[np.argsort(self.hot.partitions[slots], kind="stable")]
        at_once = max(PARCEL_BYTES // self.kit.row_bytes, 1)
        for start in range(0, len(slots), at_once):
            if start:
                yield
            chosen = slots[start : start + at_once]
            self.hot.save(chosen[self.hot.dirty[chosen]].tolist())
        for number, position in positions.items():
            if self.cursors[number].saved != position:
                self.cursors[number].saved = position
                self._outbox.touch(self.shards[number])

    def search(self, text: str, limit: int) -> list[dict[str, Any]]:
        """Keys that begin with the text, then as many that contain it as a moment allows."""
        monitor, wanted = self.kit.monitor, text.encode(errors="replace")
        found: dict[tuple[int, bytes], None] = {}
        for number, shard in self.shards.items():
            if wanted in self.hot.slots[number]:
                found[number, wanted] = None
            for entry in shard.replica.first_keys(self.hot.prefix, wanted, limit):
                found[number, entry] = None
        deadline = time.monotonic() + _SEARCH_SECONDS
        for number, key in self._all_keys():
            if len(found) >= limit or time.monotonic() > deadline:
                break
            if text in monitor.key_label(key):
                found[number, key] = None
        places = sorted(found, key=lambda place: place[1])[:limit]
        rows = (self._describe(*place) for place in places)
        return [{"topic": monitor.settings.topic, **row} for row in rows if row is not None]

    def _all_keys(self) -> Iterator[tuple[int, bytes]]:
        for number, slots in self.hot.slots.items():
            yield from ((number, key) for key in slots)
        for number, shard in self.shards.items():
            for key in shard.replica.row_keys(self.hot.prefix):
                yield number, key.removeprefix(self.hot.prefix)

    def _describe(self, number: int, key: bytes) -> dict[str, Any] | None:
        monitor = self.kit.monitor
        if (slot := self.hot.slots[number].get(key)) is not None:
            return monitor.describe(self.hot.states, slot)
        if (row := self.shards[number].replica.row(self.hot.prefix + key)) is None:
            return None
        states = monitor.new_states(1)
        return monitor.describe(states, states.add(key, number, row))

    def _clock(self, partition: int) -> float:
        return self.shards[partition].clock.read(self.kit.grace_seconds)

    def _replay(self, records: Slice) -> None:
        decoded = self._decode(records)
        self._watch(records, decoded.columns, reading_edges(records, decoded))

    def _process(self, records: Slice) -> None:
        decoded = self._decode(records)
        self._publish(self._watch(records, decoded.columns, reading_edges(records, decoded)))
        self._account_for(records, decoded)

    def _watch(self, records: Slice, columns: Columns, edges: Sequence[int]) -> list[Event]:
        if not len(columns):
            return []
        slots = self.hot.find(columns.keys, [piece.partition for piece in records.pieces], edges)
        outcome = self._advance(slots, columns)
        self.hot.dirty[slots] = True
        seen_at = self.hot.states.ledgers[:, SEEN_AT]
        if columns.filtered is not None:
            # A record that `where` turns down does not end a silence, but may be a key's first.
            slots = slots[~columns.filtered | (seen_at[slots] == 0)]
        seen_at[slots] = time.time()
        self.kit.status.readings = dict(self.kit.monitor.tally)
        for listener in self.kit.listeners:
            listener.on_batch(self.kit.monitor, self.hot.states, outcome)
        return outcome.events

    def _advance(self, slots: Integers, columns: Columns) -> Outcome:
        return self.kit.monitor.process(self.hot.states, slots, columns)

    def _publish(self, events: list[Event]) -> None:
        for event in events:
            shard = self.shards[int(self.hot.partitions[event.slot])]
            self._outbox.add_event(shard, self.kit.status, event)
        # Every record has a forecast; `Cursor.done` alone keeps those from being sent twice.
        self.hot.save({event.slot for event in events if event.body["type"] != "forecast"})
