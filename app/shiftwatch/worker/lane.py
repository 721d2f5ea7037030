"""One topic's records on their way through its monitors, in slices of bounded time."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence

from ..errors import FatalError
from .fetches import Answer, Fetch, Slice
from .merging import Merger
from .outbox import Outbox
from .packs import READINGS_PER_PACK
from .shard import Shard
from .sources import Source
from .stage import Stage
from .status import Partition

UNANSWERED_SECONDS = 15.0
_SLICE_SECONDS = 0.05
_FIRST_SLICE, _LARGEST_SLICE = 64, 16384
# These cost next to nothing while keys warm up, so the last slice is no guide to the next.
_LARGEST_SLICES = {"abco": 512, "br-ihmm": 4096}


class Lane:
    """
    Attributes:
        moved_at: When a record was last processed, or the broker last answered a fetch.
        unanswered: Partitions that are asked for in vain, as when they have no leader.
    """

    def __init__(
        self, source: Source, shards: Mapping[int, Shard], stages: Sequence[Stage], outbox: Outbox
    ) -> None:
        self.shards = shards
        self.stages = stages
        self.moved_at = time.monotonic()
        self.unanswered: list[Partition] = []
        self._outbox = outbox
        readings = min(
            _LARGEST_SLICE
            if source.forwards(monitor)
            else min(_LARGEST_SLICES.get(monitor.detector, _LARGEST_SLICE), stage.kit.hot_keys // 2)
            for monitor, stage in zip(source.monitors, stages, strict=True)
        )
        self._largest = readings // READINGS_PER_PACK if source.filled_from else readings
        self._size = min(_FIRST_SLICE, self._largest)
        self._cut: Callable[[Fetch, Callable[[], int]], Iterator[Slice]] = Fetch.slices
        if any(map(source.forwards, source.monitors)):
            positions = {number: shard.position for number, shard in shards.items()}
            self._cut = Merger(positions, self._largest).slices
        self._slices: Iterator[Slice] | None = None
        self._slice: Slice | None = None
        self._answers: dict[int, Answer] = {}
        self._heard_at = dict.fromkeys(shards, time.monotonic())

    def advance(self, fetch: Fetch) -> bool:
        """Process the fetch for a slice's time; True if it has more. A failed slice is kept."""
        if self._slices is None:
            self._slices = self._cut(fetch, lambda: self._size)
            self._note_answers(fetch)
        deadline = time.monotonic() + _SLICE_SECONDS / 2
        while time.monotonic() < deadline:
            started = time.thread_time()
            self._slice = self._slice or next(self._slices, None)
            if self._slice is None:
                self._slices = None
                self._heard_at |= dict.fromkeys(fetch.unwanted, time.monotonic())
                for number, (high, _, answered_at) in fetch.answers.items():
                    shard = self.shards[number]
                    shard.clock.observe(shard.position, high, answered_at)
                return False
            self._process(self._slice)
            self._pace(len(self._slice.records), time.thread_time() - started)
            self._slice, self.moved_at = None, time.monotonic()
        return True

    def _note_answers(self, fetch: Fetch) -> None:
        now = time.monotonic()
        for number, answer in fetch.answers.items():
            self.shards[number].high = answer.high
            if answer != self._answers.get(number):
                self._answers[number], self._heard_at[number], self.moved_at = answer, now, now
        self.unanswered = [
            self.shards[number].partition
            for number, heard_at in self._heard_at.items()
            if now - heard_at > UNANSWERED_SECONDS
        ]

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
            affordable = int(records * _SLICE_SECONDS / max(seconds, 1e-6))
            self._size = max(min(affordable, 4 * self._size, self._largest), 1)
