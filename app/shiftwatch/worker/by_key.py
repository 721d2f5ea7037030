"""Monitors whose key is made from the payload: readings travel by way of a by-key topic.

They are written there in the transaction that moves the input's cursor, so they arrive once.
"""

import dataclasses
import math
import time
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers

from ..columns import Columns
from ..events.event import Event, Origin
from ..monitor.admission import NEXT_POSITION
from ..monitor.monitor import Monitor, Outcome
from ..monitor.states import KeyStates
from .fetches import Slice
from .outbox import Outbox
from .packs import READINGS_PER_PACK, Mark, pack, split_origin, target_partitions, to_table, unpack
from .shard import Shard
from .stage import Kit, Stage, reading_edges
from .watcher import Watcher
from .writer import Output

_MARKS_PER_LIMIT = 4
_SHORTEST_MARK_SECONDS, _LONGEST_MARK_SECONDS = 0.5, 3600.0


class ByKeyMonitor(Monitor):
    """Its positions are origins, so that events name the record that the user produced."""

    def _origin(
        self, states: KeyStates, slot: int, position: float, index: float, time: float
    ) -> Origin:
        partition, offset = split_origin(int(position))
        return super()._origin(states, slot, offset, index, time)._replace(partition=partition)


class Forwarder(Stage):
    def __init__(
        self,
        kit: Kit,
        shards: Mapping[int, Shard],
        outbox: Outbox,
        dead_letter_limit: int,
        topic: str,
        partitions: int,
    ) -> None:
        super().__init__(kit, shards, outbox, dead_letter_limit)
        self._topic = topic
        self._partitions = partitions
        self._next_marks = dict.fromkeys(shards, 0.0)

    def take(self, fresh: Slice) -> None:
        super().take(fresh)
        for piece in fresh.pieces:  # it has no state to save
            self.cursors[piece.partition].saved = self.positions[piece.partition]

    def tend(self) -> bool:
        period = self.kit.idle_limit / _MARKS_PER_LIMIT
        period = min(max(period, _SHORTEST_MARK_SECONDS), _LONGEST_MARK_SECONDS)
        for number, shard in self.shards.items():
            clock = shard.clock.read(self.kit.grace_seconds)
            if clock > 0 and time.monotonic() >= self._next_marks[number]:
                self._next_marks[number] = time.monotonic() + period
                mark = Mark(number, shard.progress.partitions, clock).encode()
                for target in range(self._partitions):
                    self._outbox.add_output(shard, Output(self._topic, None, mark, None, target))
        return False

    def _replay(self, records: Slice) -> None:
        """They are in the by-key topic already."""

    def _process(self, records: Slice) -> None:
        decoded = self._decode(records)
        self._account_for(records, decoded)
        columns, edges = decoded.columns, reading_edges(records, decoded)
        if not len(columns):
            return
        numbers = [piece.partition for piece in records.pieces]
        table = to_table(columns, np.repeat(numbers, np.diff(edges)))
        targets = target_partitions(columns.keys, self._partitions)
        order = np.lexsort((_merge_order(columns.times, edges), targets))
        table, keys = table[order], [columns.keys[row] for row in order.tolist()]
        for number in numbers:
            self._outbox.touch(self.shards[number])
        bounds = np.searchsorted(targets[order], np.arange(self._partitions + 1)).tolist()
        for target, (first, last) in enumerate(pairwise(bounds)):
            for start in range(first, last, READINGS_PER_PACK):
                rows = slice(start, min(start + READINGS_PER_PACK, last))
                output = Output(self._topic, None, pack(table[rows], keys[rows]), None, target)
                self._outbox.add_output(self.shards[numbers[0]], output)


class ByKeyWatcher(Watcher):
    def __init__(
        self, kit: Kit, shards: Mapping[int, Shard], outbox: Outbox, dead_letter_limit: int
    ) -> None:
        self._marks: dict[int, dict[int, float]] = {number: {} for number in shards}
        self._clocks = dict.fromkeys(shards, -math.inf)
        self._origins = np.empty(0, np.int64)
        super().__init__(kit, shards, outbox, dead_letter_limit)

    def _clock(self, partition: int) -> float:
        """That of the input partition which is furthest behind, on whichever worker."""
        is_replaying = self.positions[partition] < self.cursors[partition].done
        return -math.inf if is_replaying else self._clocks[partition]

    def _replay(self, records: Slice) -> None:
        self._watch_packs(records)

    def _process(self, records: Slice) -> None:
        self._publish(self._watch_packs(records))

    def _watch_packs(self, records: Slice) -> list[Event]:
        fields = len(self.kit.monitor.settings.numeric_fields)
        columns, self._origins, counts, marks = unpack(records.payloads, records.offsets, fields)
        for place, mark in marks.items():
            partition = records.partition_of(place)
            times = self._marks[partition]
            times[mark.sender] = mark.time
            if len(times) >= mark.senders:
                self._clocks[partition] = min(times.values())
        return self._watch(records, columns, np.cumsum([0, *counts])[records.edges].tolist())

    def _advance(self, slots: Integers, columns: Columns) -> Outcome:
        """Origins are in no order, so it is by by-key offset that a reading is known to be old."""
        next_offsets = self.hot.states.ledgers[:, NEXT_POSITION]
        before = next_offsets[slots]
        positions = np.where(columns.positions < before, -1, self._origins)
        next_offsets[slots] = 0
        outcome = super()._advance(slots, dataclasses.replace(columns, positions=positions))
        next_offsets[slots] = before
        np.maximum.at(next_offsets, slots, columns.positions + 1.0)
        return outcome


def _merge_order(times: Floats, edges: Sequence[int]) -> Floats:
    """What to sort by so that partitions interleave by time, and each keeps its own order."""
    known = np.nan_to_num(times, nan=-math.inf)
    return np.concatenate(
        [np.maximum.accumulate(known[start:stop]) for start, stop in pairwise(edges)]
    )
