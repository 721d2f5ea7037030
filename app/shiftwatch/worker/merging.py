"""Reading a topic's partitions in step with each other, by their records' timestamps.

A key made from the payload may be spread over partitions. In a backlog, fetches would bring a
long stretch of one partition and then the same stretch of the next, and time would run backwards.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from .fetches import UNPACKED_BYTES, Fetch, Piece, Record, Slice, Unpacker

_UNPACKED_RECORDS = 2048
# For a partition that has more but sends none, as when its leader is down.
_PATIENCE_SECONDS = 10.0


class _Queue:
    """One partition's records that are fetched but not yet let through."""

    def __init__(self, partition: int, position: int) -> None:
        self.piece = Piece(partition, position, position, [])
        self.stamps = np.empty(0)  # the latest timestamp so far, at each record
        self.packed: deque[Unpacker] = deque()
        self.stable_end: float = math.inf
        self.is_awaited = True
        self.is_full = False

    @property
    def horizon(self) -> float:
        """Nothing that is yet to come here will be let through at an earlier time."""
        if not self.packed and (self.piece.end >= self.stable_end or not self.is_awaited):
            return math.inf
        return self.stamps[-1] if len(self.stamps) else -math.inf

    def top_up(self, size: int) -> None:
        """Only when all that is left has one timestamp, and only once, which bounds memory."""
        while self.packed and not self.is_full and np.all(self.stamps[:1] == self.stamps[-1:]):
            more = self.packed[0].take(_UNPACKED_RECORDS, size)
            if more is None or more.end == self.packed[0].end:
                self.packed.popleft()
            if more is not None:
                self.is_full = bool(self.piece.records and more.records)
                stamps = np.concatenate([self.stamps, _timestamps(more.records)])
                self.stamps = np.maximum.accumulate(stamps)
                records = self.piece.records + more.records
                self.piece = self.piece._replace(end=more.end, records=records)

    def pop(self, count: int) -> Piece:
        partition, start, end, records = self.piece
        self.is_full &= not count
        middle = records[count].offset if count < len(records) else end
        self.piece, self.stamps = (
            Piece(partition, middle, end, records[count:]),
            self.stamps[count:],
        )
        return Piece(partition, start, middle, records[:count])


class Merger:
    """Records with one timestamp stay in one slice, unless there are very many."""

    def __init__(self, positions: Mapping[int, int], largest: int) -> None:
        self._queues = {number: _Queue(number, position) for number, position in positions.items()}
        self._largest = largest
        self._moved_at = time.monotonic()

    def slices(self, fetch: Fetch, size: Callable[[], int]) -> Iterator[Slice]:
        """All that can be let through now. The rest is kept for a later fetch."""
        for unpacker in fetch.unpackers:
            self._queues[unpacker.partition].packed.append(unpacker)
            self._queues[unpacker.partition].is_awaited = True
        for number, answer in fetch.answers.items():
            self._queues[number].stable_end = answer.stable
        while pieces := self._next_pieces(size()):
            yield Slice(pieces)
            self._moved_at = time.monotonic()
        laggard = min(self._queues.values(), key=lambda queue: queue.horizon)
        if laggard.horizon == math.inf:
            self._moved_at = time.monotonic()
        elif time.monotonic() - self._moved_at > _PATIENCE_SECONDS:
            laggard.is_awaited = False
        fetch.unwanted.update(number for number, queue in self._queues.items() if queue.packed)

    def _next_pieces(self, size: int) -> list[Piece]:
        queues = self._queues.values()
        for queue in queues:
            queue.top_up(UNPACKED_BYTES // len(queues))
        horizon = limit = min(queue.horizon for queue in queues)
        stamps = np.concatenate([queue.stamps for queue in queues])
        if len(stamps) > size:
            limit = min(limit, np.partition(stamps, size)[size])
        counts = [int(np.searchsorted(queue.stamps, limit)) for queue in queues]
        is_starved = limit == horizon and any(
            queue.horizon == horizon and not queue.is_full for queue in queues
        )
        if not any(counts) and not is_starved:
            tied = np.cumsum([np.searchsorted(queue.stamps, limit, "right") for queue in queues])
            counts = np.diff(np.minimum(tied, self._largest), prepend=0).tolist()
        pieces = [queue.pop(count) for queue, count in zip(queues, counts, strict=True)]
        return [piece for piece in pieces if piece.start < piece.end]


def _timestamps(records: list[Record]) -> list[int]:
    return [record.timestamp or 0 for record in records]
