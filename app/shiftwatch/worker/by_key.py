"""Monitors whose key is made from the payload: readings travel by way of a by-key topic.

A record there is a pack of decoded readings, or a mark that says up to what time one input
partition has been forwarded. Both are written in the transaction that moves the input's cursor.
"""

import dataclasses
import math
import struct
import time
import zlib
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers

from ..columns import Columns
from ..errors import FatalError
from ..events.event import Event, Origin
from ..monitor.admission import NEXT_POSITION
from ..monitor.monitor import Monitor, Outcome
from ..monitor.states import KeyStates
from .fetches import Slice
from .outbox import Outbox
from .shard import Shard
from .stage import Kit, Stage, reading_edges
from .watcher import Watcher
from .writer import Output

READINGS_PER_PACK = 64
_PACK = struct.Struct("<cH")  # b"P", readings; then a table of float64 words, then the keys
_MARK = struct.Struct("<cIId")  # b"M", input partition, input partitions, time
_ORIGIN, _TIME, _FOLD, _FILTERED, _KEY_LENGTH, _VALUES = range(6)
# An origin, the input's partition and offset, is one whole number that a float64 holds exactly.
_OFFSETS = 1 << 40
_MARKS_PER_LIMIT = 4
_SHORTEST_MARK_SECONDS, _LONGEST_MARK_SECONDS = 0.5, 3600.0


class ByKeyMonitor(Monitor):
    """Its positions are origins, so that events name the record that the user produced."""

    def _origin(
        self, states: KeyStates, slot: int, position: float, index: float, time: float
    ) -> Origin:
        partition, offset = divmod(int(position), _OFFSETS)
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
                mark = _MARK.pack(b"M", number, shard.progress.partitions, clock)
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
        table = _table(columns, np.repeat(numbers, np.diff(edges)))
        targets = np.fromiter(map(zlib.crc32, columns.keys), np.int64) % self._partitions
        order = np.lexsort((_merge_order(columns.times, edges), targets))
        table, keys = table[order], [columns.keys[row] for row in order.tolist()]
        for number in numbers:
            self._outbox.touch(self.shards[number])
        bounds = np.searchsorted(targets[order], np.arange(self._partitions + 1)).tolist()
        for target, (first, last) in enumerate(pairwise(bounds)):
            for start in range(first, last, READINGS_PER_PACK):
                rows = slice(start, min(start + READINGS_PER_PACK, last))
                header = _PACK.pack(b"P", rows.stop - start)
                pack = b"".join([header, table[rows].data, *keys[rows]])
                output = Output(self._topic, None, pack, None, target)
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
        width = _VALUES + len(self.kit.monitor.settings.numeric_fields)
        words, names, counts = [], [], []
        for piece in records.pieces:
            for record in piece.records:
                payload, count = record.value or b"", 0
                if payload.startswith(b"P"):
                    _, count = _PACK.unpack_from(payload)
                    keys_start = _PACK.size + 8 * width * count
                    words.append(payload[_PACK.size : keys_start])
                    names.append(payload[keys_start:])
                elif payload.startswith(b"M"):
                    self._note_mark(piece.partition, *_MARK.unpack(payload)[1:])
                else:
                    topic = self.shards[piece.partition].partition.topic
                    raise FatalError(f"Offset {record.offset} of {topic} is not Shiftwatch's.")
                counts.append(count)
        table = np.frombuffer(b"".join(words), "<f8").reshape(-1, width)
        self._origins = table[:, _ORIGIN].astype(np.int64)
        edges = np.cumsum([0, *counts])[records.edges].tolist()
        columns = _columns(table, b"".join(names), np.repeat(records.offsets, counts))
        return self._watch(records, columns, edges)

    def _note_mark(self, partition: int, sender: int, senders: int, clock: float) -> None:
        marks = self._marks[partition]
        marks[sender] = clock
        if len(marks) >= senders:
            self._clocks[partition] = min(marks.values())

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


def _table(columns: Columns, partitions: Integers) -> Floats:
    table = np.zeros((len(columns), _VALUES + columns.values.shape[1]), "<f8")
    table[:, _ORIGIN] = partitions * _OFFSETS + columns.positions
    table[:, _TIME] = columns.times
    if columns.folds is not None:
        table[:, _FOLD] = columns.folds
    if columns.filtered is not None:
        table[:, _FILTERED] = columns.filtered
    table[:, _KEY_LENGTH] = list(map(len, columns.keys))
    table[:, _VALUES:] = columns.values
    return table


def _columns(table: Floats, names: bytes, offsets: Integers) -> Columns:
    ends = accumulate(table[:, _KEY_LENGTH].astype(np.int64).tolist(), initial=0)
    return Columns(
        [names[start:stop] for start, stop in pairwise(ends)],
        offsets,
        table[:, _TIME].copy(),
        table[:, _VALUES:].copy(),
        table[:, _FOLD].copy(),
        table[:, _FILTERED] > 0,
    )


def _merge_order(times: Floats, edges: Sequence[int]) -> Floats:
    """What to sort by so that partitions interleave by time, and each keeps its own order."""
    known = np.nan_to_num(times, nan=-math.inf)
    return np.concatenate(
        [np.maximum.accumulate(known[start:stop]) for start, stop in pairwise(edges)]
    )
