"""What every monitor does with its topic's records, whether it watches or forwards them."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..decode.decoder import Decoded, Decoder
from ..monitor.admission import LEDGER_WORDS
from ..monitor.monitor import Monitor
from ..text import printable
from .dead_letters import dead_letter
from .fetches import Slice
from .outbox import Outbox
from .shard import Shard
from .status import Listener, MonitorStatus

_log = logging.getLogger(__name__)
_LONGEST_GRACE_SECONDS = 30.0
_KEY_OVERHEAD_BYTES = 250
_FEWEST_HOT_KEYS = 128


@dataclass(frozen=True)
class Kit:
    """The parts of one monitor that last as long as the process."""

    monitor: Monitor
    decoder: Decoder
    status: MonitorStatus
    listeners: Sequence[Listener]
    memory_bytes: int
    expire_after: float

    @cached_property
    def row_bytes(self) -> int:
        layout = self.monitor.layout
        return 8 * (LEDGER_WORDS + layout.chain_words + layout.engine_words)

    @property
    def hot_keys(self) -> int:
        return max(self.memory_bytes // (self.row_bytes + _KEY_OVERHEAD_BYTES), _FEWEST_HOT_KEYS)

    @property
    def idle_limit(self) -> float:
        """Seconds without a record before the first thing is done about it."""
        return min(self.monitor.settings.alerts.silence_after or np.inf, self.expire_after)

    @property
    def grace_seconds(self) -> float:
        return min(self.idle_limit, _LONGEST_GRACE_SECONDS)


class Stage(ABC):
    """One monitor on the partitions of one topic that this worker owns.

    Attributes:
        positions: Per partition, the next offset to go into the state in memory.
    """

    def __init__(
        self, kit: Kit, shards: Mapping[int, Shard], outbox: Outbox, dead_letter_limit: int
    ) -> None:
        self.kit = kit
        self.shards = shards
        label = kit.monitor.settings.label
        self.cursors = {number: shard.progress.cursors[label] for number, shard in shards.items()}
        self.positions = {number: cursor.saved for number, cursor in self.cursors.items()}
        self._outbox = outbox
        self._dead_letter_limit = dead_letter_limit
        self._reasons_logged: set[str] = set()

    def take(self, fresh: Slice) -> None:
        """Process the records that this stage has not had yet, so a slice may be offered again."""
        cursors, positions = self.cursors, self.positions
        if any(piece.start < cursors[piece.partition].done for piece in fresh.pieces):
            again = fresh.between(lambda p: (positions[p.partition], cursors[p.partition].done))
            fresh = fresh.between(lambda p: (cursors[p.partition].done, p.end))
            if again.records:
                self._replay(again)
            positions.update((piece.partition, piece.end) for piece in again.pieces)
        if fresh.records:
            self._process(fresh)
        for piece in fresh.pieces:
            positions[piece.partition] = cursors[piece.partition].done = piece.end

    @abstractmethod
    def tend(self) -> bool:
        """Do a little of what the clock calls for; True if more is waiting."""

    @abstractmethod
    def _replay(self, records: Slice) -> None:
        """Put records into the state whose outputs are already committed."""

    @abstractmethod
    def _process(self, records: Slice) -> None:
        """Once this adds an output, the outbox may not be posted until it has returned."""

    def _decode(self, records: Slice) -> Decoded:
        return self.kit.decoder.decode(
            records.keys, records.payloads, records.offsets, records.timestamps_ms
        )

    def _account_for(self, records: Slice, decoded: Decoded) -> None:
        status = self.kit.status
        status.records += len(records.records)
        status.tombstones += decoded.tombstones
        topic = self._outbox.topics.dead_letters
        for reject in decoded.rejects:
            shard = self.shards[records.partition_of(reject.record)]
            record = records.records[reject.record]
            letter = dead_letter(
                topic, self._dead_letter_limit, status.name, shard.partition, record, reject
            )
            self._outbox.add_dead_letter(shard, status, reject.reason, letter)
            if reject.reason not in self._reasons_logged:
                self._reasons_logged.add(reject.reason)
                _log.warning(
                    "Monitor %r cannot use offset %d of %s partition %d (%s: %s). "
                    "It and any more like it go to %s.",
                    status.name,
                    record.offset,
                    *shard.partition,
                    reject.reason,
                    printable(reject.detail[:200]),
                    topic,
                )


def reading_edges(records: Slice, decoded: Decoded) -> list[int]:
    """Where each piece's readings begin, and where the last one's end."""
    if decoded.records is None:
        return records.edges
    return np.searchsorted(decoded.records, records.edges).tolist()
