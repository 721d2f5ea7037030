"""When changed rows are saved. The guarantee never waits for that; a restart's length does."""

import time
from collections.abc import Iterator, Sequence
from itertools import chain

from .status import Status
from .watcher import Watcher

_SHORTEST_INTERVAL_SECONDS = 2.0
# Little enough to write whenever it is due, which keeps `shiftwatch state` fresh.
_CHEAP_BYTES_PER_SECOND = 20_000
_SECONDS_PER_BYTE = 1e-8  # about what a row costs to write
_LEAST_WORK_SECONDS = 5.0
_WORK_PER_COST = 20


class Checkpoints:
    """One is due when it is cheap, when it saves far more replay than it costs, or by the clock.

    Attributes:
        work_seconds: Spent on the records that a restart would have to process again.
    """

    def __init__(self, watchers: Sequence[Watcher], interval: float, status: Status) -> None:
        self.work_seconds = 0.0
        self._watchers = watchers
        self._interval = interval
        self._status = status
        self._started_at = time.monotonic()
        self._steps: Iterator[None] | None = None

    @property
    def is_under_way(self) -> bool:
        return self._steps is not None

    def is_due(self) -> bool:
        elapsed = time.monotonic() - self._started_at
        if elapsed < min(self._interval, _SHORTEST_INTERVAL_SECONDS):
            return False
        if all(watcher.is_saved for watcher in self._watchers):
            return False
        size = sum(watcher.dirty_bytes for watcher in self._watchers)
        worthwhile = max(_WORK_PER_COST * size * _SECONDS_PER_BYTE, _LEAST_WORK_SECONDS)
        return (
            elapsed >= self._interval
            or size <= elapsed * _CHEAP_BYTES_PER_SECOND
            or self.work_seconds >= worthwhile
        )

    def begin(self) -> None:
        self._started_at, self.work_seconds = time.monotonic(), 0.0
        self._steps = chain.from_iterable(watcher.checkpoint() for watcher in self._watchers)

    def step(self) -> None:
        try:
            next(self._steps or iter(()))
        except StopIteration:
            self._steps = None
            self._status.checkpoints += 1
            self._status.checkpoint_seconds = time.monotonic() - self._started_at
