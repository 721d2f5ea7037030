"""The latest readings and events, in bounded memory, for the live page."""

import threading
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from shiftwatch_detectors._arrays import Integers
from shiftwatch_detectors._engine import Batch

from ..monitor.monitor import Monitor, Outcome
from ..monitor.states import KeyStates, key_hash

_MOST_READINGS = 600_000  # shared by all monitors: about 20 MB with one field
_MOST_FIELDS = 3
_MOST_EVENTS = 5_000


class _Ring:
    """One monitor's latest readings, whatever their keys."""

    def __init__(self, capacity: int, fields: int) -> None:
        self._hashes = np.zeros(capacity, np.int64)
        self._stamps = np.zeros((capacity, 2))
        self._values = np.zeros((capacity, min(fields, _MOST_FIELDS)))
        self._written = 0

    def add(self, key_hashes: Integers, readings: Batch) -> None:
        capacity, fields = self._values.shape
        taken = max(len(key_hashes) - capacity, 0)
        while taken < len(key_hashes):
            start = self._written % capacity
            count = min(len(key_hashes) - taken, capacity - start)
            source, target = slice(taken, taken + count), slice(start, start + count)
            self._hashes[target] = key_hashes[source]
            self._stamps[target] = readings.stamps[source]
            self._values[target] = readings.values[source, :fields]
            self._written += count
            taken += count

    def of(self, wanted_hash: int) -> Batch:
        capacity = len(self._hashes)
        rows = np.flatnonzero(self._hashes[: self._written] == wanted_hash)
        rows = rows[np.argsort((rows - self._written) % capacity)]
        # Work done again after a setback repeats indices; the latest of each stands.
        indices = self._stamps[rows, 0]
        lowest_later = np.minimum.accumulate(np.append(indices, np.inf)[::-1])[::-1][1:]
        rows = rows[indices < lowest_later]
        return Batch(rows * 0, self._stamps[rows], self._values[rows], np.empty((len(rows), 0)))


class Recent:
    """A worker's listener."""

    def __init__(self, monitors: int) -> None:
        self._capacity = _MOST_READINGS // monitors
        self._rings: dict[tuple[str | None, str], _Ring] = {}
        self._events: deque[dict[str, Any]] = deque(maxlen=_MOST_EVENTS)
        self._lock = threading.Lock()

    def on_batch(self, monitor: Monitor, states: KeyStates, outcome: Outcome) -> None:
        name, used = (monitor.settings.topic, monitor.settings.label), outcome.used
        with self._lock:
            if name not in self._rings:
                self._rings[name] = _Ring(self._capacity, used.values.shape[1])
            self._rings[name].add(states.key_hashes[used.slots], used)

    def on_committed(self, events: Sequence[dict[str, Any]]) -> None:
        with self._lock:
            self._events.extend(event for event in events if event["type"] != "forecast")

    def events(self) -> list[dict[str, Any]]:
        """Oldest first."""
        with self._lock:
            return list(self._events)

    def readings(
        self, topic: str | None, monitor: str, key: bytes, partition: int | None = None
    ) -> Batch | None:
        with self._lock:
            ring = self._rings.get((topic, monitor))
            readings = None if ring is None else ring.of(key_hash(key, partition))
        return readings if readings is not None and len(readings.slots) else None
