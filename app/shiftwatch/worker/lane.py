"""One topic's records on their way through its monitors, in slices of bounded time."""

import time
from collections.abc import Iterator, Mapping, Sequence

from ..errors import FatalError
from .by_key import READINGS_PER_PACK
from .fetches import Fetch, Slice
from .outbox import Outbox
from .shard import Shard
from .sources import Source
from .stage import Stage

_SLICE_SECONDS = 0.05
_FIRST_SLICE, _LARGEST_SLICE = 64, 16384
# These cost next to nothing while keys warm up, so the last slice is no guide to the next.
_LARGEST_SLICES = {"abco": 512, "br-ihmm": 4096}


class Lane:
    def __init__(
        self, source: Source, shards: Mapping[int, Shard], stages: Sequence[Stage], outbox: Outbox
    ) -> None:
        self.shards = shards
        self.stages = stages
        self._outbox = outbox
        readings = min(
            _LARGEST_SLICE
            if source.forwards(monitor)
            else min(_LARGEST_SLICES.get(monitor.detector, _LARGEST_SLICE), stage.kit.hot_keys // 2)
            for monitor, stage in zip(source.monitors, stages, strict=True)
        )
        self._largest = readings // READINGS_PER_PACK if source.filled_from else readings
        self._size = min(_FIRST_SLICE, self._largest)
        self._fetch: Fetch | None = None
        self._slices: Iterator[Slice] = iter(())
        self._slice: Slice | None = None

    def advance(self, fetch: Fetch) -> bool:
        """Process the fetch's next slice, or the one that failed; True if another may follow."""
        started = time.perf_counter()
        if fetch is not self._fetch:
            self._fetch, self._slices = fetch, fetch.slices(lambda: self._size)
            for number, answer in fetch.answers.items():
                self.shards[number].high = answer.high
        self._slice = self._slice or next(self._slices, None)
        if self._slice is not None:
            self._process(self._slice)
            self._pace(len(self._slice.records), time.perf_counter() - started)
            self._slice = None
        if fetch.unread:
            return True
        for number, answer in fetch.answers.items():
            shard = self.shards[number]
            shard.clock.observe(shard.position, *answer)
        self._fetch = None
        return False

    def _process(self, records: Slice) -> None:
        for piece in records.pieces:
            shard = self.shards[piece.partition]
            if piece.start != shard.position:
                raise FatalError(
                    f"Offset {shard.position} of {shard.partition} was due, but {piece.start} came."
                )
        for stage in self.stages:
            stage.take(records)
        for piece in records.pieces:
            self.shards[piece.partition].position = piece.end
        self._outbox.post()

    def _pace(self, records: int, seconds: float) -> None:
        if records >= self._size or seconds > _SLICE_SECONDS:
            affordable = int(records * _SLICE_SECONDS / seconds)
            self._size = max(min(affordable, 4 * self._size, self._largest), 1)
