"""What one fetch brought from a topic, and the slices in which it is processed."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain
from operator import attrgetter
from typing import NamedTuple, Protocol

import numpy as np

from shiftwatch_detectors._arrays import Integers

UNPACKED_BYTES = 32 << 20
_OFFSET = attrgetter("offset")


class Record(Protocol):
    key: bytes | None
    value: bytes | None
    offset: int
    timestamp: int | None
    headers: Sequence[tuple[str, bytes | None]]


class Piece(NamedTuple):
    """All the committed records of a partition from `start` up to `end`; there may be none."""

    partition: int
    start: int
    end: int
    records: list[Record]

    def between(self, start: int, end: int) -> "Piece":
        start, end = max(start, self.start), min(end, self.end)
        first, last = (bisect_left(self.records, edge, key=_OFFSET) for edge in (start, end))
        return Piece(self.partition, start, end, self.records[first:last])


class Answer(NamedTuple):
    """The broker's latest word on a partition: its end, its first open transaction, and when."""

    high: int
    stable: int
    at: float


class Slice:
    """Pieces of different partitions, and their records as columns."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces = pieces
        self.records = list(chain.from_iterable(piece.records for piece in pieces))
        self.edges = [0, *accumulate(len(piece.records) for piece in pieces)]

    def between(self, edges: Callable[[Piece], tuple[int, int]]) -> "Slice":
        cut = [piece.between(*edges(piece)) for piece in self.pieces]
        return Slice([piece for piece in cut if piece.start < piece.end])

    def partition_of(self, record: int) -> int:
        return self.pieces[bisect_left(self.edges, record + 1) - 1].partition

    @cached_property
    def keys(self) -> list[bytes | None]:
        return [record.key for record in self.records]

    @cached_property
    def payloads(self) -> list[bytes | None]:
        return [record.value for record in self.records]

    @cached_property
    def offsets(self) -> Integers:
        if all(len(piece.records) == piece.end - piece.start for piece in self.pieces):
            shifts = np.array([piece.start for piece in self.pieces], np.int64) - self.edges[:-1]
            return np.arange(len(self.records)) + np.repeat(shifts, np.diff(self.edges))
        return np.array([record.offset for record in self.records], np.int64)

    @cached_property
    def timestamps_ms(self) -> Integers:
        stamps = [record.timestamp for record in self.records]
        try:
            return np.fromiter(stamps, np.int64, len(stamps))
        except TypeError:
            return np.array([-1 if stamp is None else stamp for stamp in stamps], np.int64)


class Unpacker(Protocol):
    """Decompresses one partition's records only as they are wanted, which bounds their memory."""

    partition: int
    end: int

    def take(self, count: int, size: int) -> Piece | None:
        """Up to that many records, and about that many bytes; None once all are taken."""


@dataclass
class Fetch:
    """
    Attributes:
        unwanted: Filled by the agent, with partitions that the next fetch is to leave out.
    """

    topic: str
    unpackers: Sequence[Unpacker]
    answers: Mapping[int, Answer]
    unwanted: set[int] = field(default_factory=set)

    def slices(self, size: Callable[[], int]) -> Iterator[Slice]:
        pieces, room = [], size()
        for unpacker in self.unpackers:
            while piece := unpacker.take(room, UNPACKED_BYTES // len(self.unpackers)):
                pieces.append(piece)
                room -= len(piece.records)
                if not room or piece.end < unpacker.end:
                    yield Slice(pieces)
                    pieces, room = [], size()
        if pieces:
            yield Slice(pieces)
