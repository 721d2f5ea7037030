"""A partition's fetched bytes as committed records, without aiokafka's Python step per record."""

from collections import deque
from collections.abc import Iterable
from typing import Any

from aiokafka.errors import CorruptRecordException
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord

from ..fetches import Piece, Record


class BatchUnpacker:
    """
    Args:
        batches: aiokafka's record batches. The first may begin before `start`.
        aborted: The producer id and first offset of each aborted transaction, by offset.
    """

    def __init__(
        self, partition: int, start: int, batches: list[Any], aborted: Iterable[tuple[int, int]]
    ) -> None:
        self.end: int = max(batches[-1].next_offset, start)
        self.partition = partition
        self._position = start
        self._batches = deque(batches)
        self._aborted = deque(aborted)
        self._aborting: set[int] = set()
        self._spare: list[Record] = []

    def take(self, count: int) -> Piece | None:
        start, records, batches = self._position, self._spare, self._batches
        if start >= self.end:
            return None
        while batches and len(records) <= count:
            batch = batches.popleft()
            if not batch.validate_crc():
                raise CorruptRecordException(f"bad checksum before offset {batch.next_offset}")
            if batch.is_transactional and not self._is_committed(batch):
                continue
            if records:
                records.extend(batch)
            else:
                records.extend([record for record in batch if record.offset >= start])
        self._spare = records[count:]
        del records[count:]
        self._position = self._spare[0].offset if self._spare else self.end
        return Piece(self.partition, start, self._position, records)

    def _is_committed(self, batch: Any) -> bool:
        while self._aborted and self._aborted[0][1] < batch.next_offset:
            self._aborting.add(self._aborted.popleft()[0])
        if not batch.is_control_batch:
            return batch.producer_id not in self._aborting
        # Compaction can leave a control batch empty.
        if any(ControlRecord.parse(marker.key) == ABORT_MARKER for marker in batch):
            self._aborting.discard(batch.producer_id)
        return False
