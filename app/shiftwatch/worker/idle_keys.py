"""Keys that have had no record for a while: first announced as silent, in the end expired."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers

from ..decode.errors import RegistryUnavailableError
from ..events.event import Event
from ..monitor.admission import LAST_COUNT, NEXT_POSITION, SEEN_AT, SILENT
from .hot_keys import PARCEL_BYTES, VACANT, HotKeys
from .progress import Cursor
from .shard import Shard
from .stage import Kit

_log = logging.getLogger(__name__)
_REGISTRY_PAUSE_SECONDS = 10.0
_LOOKS_PER_LIMIT = 10
_SHORTEST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 10.0
# A search of RocksDB is followed by a rest this many times as long.
_REST_FACTOR = 10


@dataclass
class IdleKeys:
    """
    Attributes:
        clock: A partition's `ReadClock` time.
        publish: Puts events in the outbox with the rows behind them.
    """

    kit: Kit
    hot: HotKeys
    shards: Mapping[int, Shard]
    cursors: Mapping[int, Cursor]
    clock: Callable[[int], float]
    publish: Callable[[list[Event]], None]

    def __post_init__(self) -> None:
        self._silence_after = self.kit.monitor.settings.alerts.silence_after or math.inf
        # No key that is only in RocksDB needs attention before its partition's time here.
        self._cold_due = np.full(max(self.shards) + 1, math.inf)
        self._cold_due[[number for number, cursor in self.cursors.items() if cursor.keys]] = 0.0
        self._at_once = max(min(PARCEL_BYTES // self.kit.row_bytes, self.kit.hot_keys // 2), 1)
        self._registry_due_at = 0.0
        self._steps = self._work()

    def tend(self) -> bool:
        """Do a bounded step; True if more is waiting."""
        return next(self._steps)

    def note_evicted(self, slots: Integers) -> None:
        np.minimum.at(self._cold_due, self.hot.partitions[slots], self._due_times(slots))

    def _work(self) -> Iterator[bool]:
        pause = self.kit.idle_limit / _LOOKS_PER_LIMIT
        pause = min(max(pause, _SHORTEST_PAUSE_SECONDS), _LONGEST_PAUSE_SECONDS)
        next_search = 0.0
        while True:
            while self._settle(self._due_slots()):
                yield True
            if (started := time.monotonic()) >= next_search:
                for number in self.shards:
                    if self.clock(number) >= self._cold_due[number]:
                        yield from self._search_cold(number)
                next_search = time.monotonic() + _REST_FACTOR * (time.monotonic() - started)
            next_look = time.monotonic() + pause
            yield False
            while time.monotonic() < next_look:
                yield False

    def _due_times(self, slots: Integers) -> Floats:
        ledgers = self.hot.states.ledgers
        can_fall_silent = (ledgers[slots, LAST_COUNT] > 0) & (ledgers[slots, SILENT] == 0)
        limits = np.where(can_fall_silent, self.kit.idle_limit, self.kit.expire_after)
        return ledgers[slots, SEEN_AT] + limits

    def _due_slots(self) -> Integers:
        partitions = self.hot.partitions[: len(self.hot.states.keys)]
        slots = np.flatnonzero(partitions != VACANT)
        clocks = np.zeros(len(self._cold_due))
        clocks[list(self.shards)] = [self.clock(number) for number in self.shards]
        return slots[self._due_times(slots) <= clocks[partitions[slots]]]

    def _settle(self, slots: Integers) -> bool:
        """Announce or expire some of these keys; True if others are left for another step."""
        states, settled = self.hot.states, 0
        for slot in slots.tolist():
            partition, ledger = int(self.hot.partitions[slot]), states.ledgers[slot]
            idle_seconds = self.clock(partition) - ledger[SEEN_AT]
            if idle_seconds >= self._silence_after:
                if not self._has_label(states.keys[slot]):
                    return False
                events = self.kit.monitor.announce_silence(states, [slot])
                self.publish(events)
                settled += len(events)
            # While its records could be read again, they would bring an expired key back.
            is_saved = ledger[NEXT_POSITION] <= self.cursors[partition].saved
            if idle_seconds >= self.kit.expire_after and is_saved:
                self.hot.expire(slot)
                self.kit.status.expired_keys += 1
                settled += 1
            if settled >= self._at_once:
                return True
        return False

    def _has_label(self, key: bytes) -> bool:
        """A key's schema may have to be fetched, slowly. If it cannot be, the key stays due."""
        if time.monotonic() < self._registry_due_at:
            return False
        try:
            self.kit.decoder.fetch_key_schemas([key])
        except RegistryUnavailableError as error:
            _log.warning("Silence is held back until the schema registry answers. %s", error)
            self._registry_due_at = time.monotonic() + _REGISTRY_PAUSE_SECONDS
            return False
        return True

    def _search_cold(self, number: int) -> Iterator[bool]:
        """Bring the partition's keys that are due into memory, and settle them there."""
        self._cold_due[number] = math.inf
        now, hot_slots = self.clock(number), self.hot.slots[number]
        limits = {True: self.kit.idle_limit, False: self.kit.expire_after}
        replica = self.shards[number].replica
        for entries in replica.activity(self.hot.prefix):
            due, next_due = [], math.inf
            for key, seen_at, can_fall_silent in entries:
                if key not in hot_slots:
                    if (due_at := seen_at + limits[can_fall_silent]) <= now:
                        due.append(key)
                    elif due_at < next_due:
                        next_due = due_at
            self._cold_due[number] = min(self._cold_due[number], next_due)
            yield True
            while due:
                keys, due = due[: self._at_once], due[self._at_once :]
                keys = [key for key in keys if replica.row(self.hot.prefix + key) is not None]
                self._settle(np.unique(self.hot.find(keys, [number], [0, len(keys)])))
                yield True
