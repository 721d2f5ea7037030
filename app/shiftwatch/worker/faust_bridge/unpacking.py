"""A partition's fetched bytes as committed records, without aiokafka's Python step per record."""

import logging
import struct
from collections import deque
from collections.abc import Iterable
from typing import Any

from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import MemoryRecords

from ..fetches import Piece, Record
from ..setbacks import SetbackError
from ..status import Partition

_log = logging.getLogger("shiftwatch.worker.input")
_BATCH_START = struct.Struct(">qi")  # its first offset, and the length of the rest
_CODEC_BITS = 0x07


class FetchedBytes:
    """Stands in for MemoryRecords in aiokafka's fetcher, to keep the bytes within reach."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        self._batches = MemoryRecords(content)
        self.has_next = self._batches.has_next
        self.next_batch = self._batches.next_batch
        self.size_in_bytes = self._batches.size_in_bytes

    def batch_at(self, offset: int) -> bytes:
        start = 0
        while True:
            first_offset, length = _BATCH_START.unpack_from(self.content, start)
            stop = start + _BATCH_START.size + length
            if first_offset == offset:
                return self.content[start:stop]
            start = stop


class BatchUnpacker:
    """
    Args:
        start: The first batch may begin before it.
        aborted: The producer id and first offset of each aborted transaction, by offset.
        skips_damage: Leave out a batch that cannot be read, rather than raise.
    """

    def __init__(
        self,
        place: Partition,
        start: int,
        fetched: FetchedBytes,
        aborted: Iterable[tuple[int, int]],
        *,
        skips_damage: bool,
    ) -> None:
        self._batches: deque[Any] = deque(iter(fetched.next_batch, None))
        self.end: int = max(self._batches[-1].next_offset, start)
        self.partition = place.number
        self._topic = place.topic
        self._position = start
        self._fetched = fetched
        self._aborted = deque(aborted)
        self._aborting: set[int] = set()
        self._skips_damage = skips_damage
        self._spare: list[Record] = []

    def take(self, count: int, size: int) -> Piece | None:
        start, records, batches = self._position, self._spare, self._batches
        if start >= self.end:
            return None
        self._position = self.end
        while batches and len(records) <= count:
            batch = batches.popleft()
            unpacked = self._unpack(batch)
            if unpacked and unpacked[0].offset < start:
                unpacked = [record for record in unpacked if record.offset >= start]
            records += unpacked
            # What was not compressed is bounded by the size of a fetch.
            if getattr(batch, "attributes", _CODEC_BITS) & _CODEC_BITS:
                size -= sum([len(each.value or b"") + len(each.key or b"") for each in unpacked])
                if size <= 0:
                    self._position = batch.next_offset
                    break
        self._spare = records[count:]
        del records[count:]
        if self._spare:
            self._position = self._spare[0].offset
        return Piece(self.partition, start, self._position, records)

    def _unpack(self, batch: Any) -> list[Record]:
        try:
            if not batch.validate_crc():
                raise ValueError("its checksum is wrong")
            if batch.is_transactional and not self._is_committed(batch):
                return []
            try:
                return list(batch)
            except UnicodeDecodeError:
                return list(_LenientBatch(self._fetched.batch_at(batch.base_offset)))
        except MemoryError:
            raise
        except Exception as error:  # each codec has its own
            damage = (
                f"The batch of records that ends at offset {batch.next_offset - 1} of "
                f"{self._topic} partition {self.partition} is damaged ({error})."
            )
        if not self._skips_damage:
            raise SetbackError(f"{damage} --set on_lost_input=continue skips it.")
        _log.warning("%s Going on without it.", damage)
        return []

    def _is_committed(self, batch: Any) -> bool:
        while self._aborted and self._aborted[0][1] < batch.next_offset:
            self._aborting.add(self._aborted.popleft()[0])
        if not batch.is_control_batch:
            return batch.producer_id not in self._aborting
        # Compaction can leave a control batch empty.
        if any(ControlRecord.parse(marker.key) == ABORT_MARKER for marker in batch):
            self._aborting.discard(batch.producer_id)
        return False


class _LenientBatch(_DefaultRecordBatchPy):
    """aiokafka's slow reader, made to accept header names that are not UTF-8, as brokers do."""

    _buffer: bytearray

    def __iter__(self) -> "_LenientBatch":
        super().__iter__()  # decompresses
        self._buffer = _LenientBytes(self._buffer)
        return self


class _LenientBytes(bytearray):
    def __getitem__(self, place: Any) -> Any:
        part = super().__getitem__(place)
        return _LenientBytes(part) if isinstance(place, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "backslashreplace") -> str:
        return super().decode(encoding, errors)
