"""The keys whose state is in memory. The others are in RocksDB until their next record."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, pairwise, repeat

import numpy as np

from shiftwatch_detectors._arrays import Integers

from ..monitor.monitor import Monitor
from .outbox import Outbox
from .progress import row_prefix
from .shard import Shard

PARCEL_BYTES = 1 << 20
VACANT = -1
_EVICTED_SHARE = 64


class HotKeys:
    """One monitor's, across partitions. A key in two partitions is two series.

    Attributes:
        dirty: By slot, whether the state has changed since its row was last written.
        partitions: By slot; VACANT where there is no key.
    """

    def __init__(
        self,
        monitor: Monitor,
        shards: Mapping[int, Shard],
        outbox: Outbox,
        capacity: int,
        on_evict: Callable[[Integers], None],
    ) -> None:
        self.states = monitor.new_states(capacity)
        self.prefix = row_prefix(monitor.settings.label)
        self.slots: dict[int, dict[bytes, int]] = {number: {} for number in shards}
        self.dirty = np.zeros(capacity, np.bool_)
        self.partitions = np.full(capacity, VACANT, np.int32)
        self.unstored = 0
        self._label = monitor.settings.label
        self._shards = shards
        self._outbox = outbox
        self._capacity = capacity
        self._on_evict = on_evict
        self._is_stored = np.zeros(capacity, np.bool_)
        self._last_use = np.zeros(capacity, np.int64)
        self._uses = 0

    def find(
        self, keys: Sequence[bytes], partitions: Sequence[int], edges: Sequence[int]
    ) -> Integers:
        """Each key's slot, loading or starting those that have none. This may post the outbox.

        The keys from one edge to the next are of one partition.
        """
        lookups = (
            map(self.slots[partition].get, keys[start:stop], repeat(VACANT))
            for partition, (start, stop) in zip(partitions, pairwise(edges), strict=True)
        )
        slots = np.fromiter(chain.from_iterable(lookups), np.int64, len(keys))
        self._uses += 1
        misses = np.flatnonzero(slots == VACANT)
        if len(misses):
            owners = np.repeat(partitions, np.diff(edges))[misses].tolist()
            wanted = list(zip(owners, [keys[miss] for miss in misses.tolist()], strict=True))
            distinct = dict.fromkeys(wanted)
            self._last_use[slots[slots != VACANT]] = self._uses
            self._make_room(len(distinct))
            loaded = {place: self._load(*place) for place in distinct}
            slots[misses] = [loaded[place] for place in wanted]
        self._last_use[slots] = self._uses
        return slots

    def save(self, slots: Iterable[int]) -> None:
        """Put these keys' rows in the outbox."""
        for slot in slots:
            self._save(slot)

    def expire(self, slot: int) -> None:
        shard = self._shard_of(slot)
        if self._is_stored[slot]:
            key = self.prefix + self.states.keys[slot]
            shard.replica.stage(key, None)
            self._outbox.add_row(shard, key, None)
            shard.progress.cursors[self._label].keys -= 1
        else:
            self.unstored -= 1
        self._release(slot)

    def _save(self, slot: int) -> None:
        shard, key = self._shard_of(slot), self.prefix + self.states.keys[slot]
        row = self.states.dump(slot)
        shard.replica.stage(key, row)
        self._outbox.add_row(shard, key, row)
        self.dirty[slot] = False
        if not self._is_stored[slot]:
            self._is_stored[slot] = True
            self.unstored -= 1
            shard.progress.cursors[self._label].keys += 1

    def _load(self, partition: int, key: bytes) -> int:
        row = self._shards[partition].replica.row(self.prefix + key)
        slot = self.slots[partition][key] = self.states.add(key, partition, row)
        self.partitions[slot] = partition
        self._is_stored[slot] = row is not None
        self.unstored += row is None
        return slot

    def _make_room(self, wanted: int) -> None:
        """Evict the keys used longest ago. Callers never want more than half the capacity."""
        shortfall = len(self.states) + wanted - self._capacity
        if shortfall <= 0:
            return
        idle = np.flatnonzero((self.partitions != VACANT) & (self._last_use < self._uses))
        count = min(max(shortfall, self._capacity // _EVICTED_SHARE), len(idle))
        evicted = idle[np.argpartition(self._last_use[idle], count - 1)[:count]]
        self._on_evict(evicted)
        for slot in evicted.tolist():
            if self.dirty[slot]:
                self._save(slot)
            self._release(slot)
            if self._outbox.size >= PARCEL_BYTES:
                self._outbox.post()

    def _release(self, slot: int) -> None:
        del self.slots[int(self.partitions[slot])][self.states.keys[slot]]
        self.partitions[slot] = VACANT
        self.dirty[slot] = False
        self.states.release(slot)

    def _shard_of(self, slot: int) -> Shard:
        return self._shards[int(self.partitions[slot])]
