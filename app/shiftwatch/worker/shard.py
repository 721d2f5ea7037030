"""One partition that this worker owns."""

import math
from dataclasses import dataclass, field

from .progress import Progress
from .replica import Replica
from .sources import Source
from .status import Partition


class ReadClock:
    """The time up to which everything that reached a partition has been processed.

    Silence and expiry go by this clock, so it is no evidence against a key that the worker is
    behind, was down or could not reach the broker.
    """

    def __init__(self, longest_gap_seconds: float) -> None:
        self._longest_gap_seconds = longest_gap_seconds
        self._caught_up_at = -math.inf
        self._answered_at = -math.inf
        self._steady_since = math.inf
        self._goal: tuple[int, float] | None = None

    def observe(self, position: int, high: int, answered_at: float) -> None:
        """The broker's answer to a fetch said that the partition ends at `high`."""
        if self._goal is not None and position >= self._goal[0]:
            self._caught_up_at, self._goal = self._goal[1], None
        if answered_at <= self._answered_at:
            return
        # An answer may lie unread for long, but it was asked for after the one before it came.
        true_at, self._answered_at = self._answered_at, answered_at
        if answered_at - true_at > self._longest_gap_seconds:
            self._steady_since = answered_at
        if position >= high:
            self._caught_up_at, self._goal = true_at, None
        elif self._goal is None:
            self._goal = high, true_at

    def read(self, grace_seconds: float) -> float:
        """Minus infinity until producers have had that long to come back from an outage too."""
        is_steady = self._caught_up_at - self._steady_since >= grace_seconds
        return self._caught_up_at if is_steady else -math.inf


@dataclass(eq=False)
class Shard:
    """
    Attributes:
        position: The next offset to process.
        high: Where the partition ended at the last fetch.
    """

    source: Source
    replica: Replica
    progress: Progress
    clock: ReadClock
    high: int
    position: int = field(init=False)

    def __post_init__(self) -> None:
        self.partition = Partition(self.source.topic, self.replica.partition.number)
        self.cursors = [self.progress.cursors[monitor.label] for monitor in self.source.monitors]
        self.position = min(cursor.saved for cursor in self.cursors)

    @property
    def done(self) -> int:
        return min(cursor.done for cursor in self.cursors)
