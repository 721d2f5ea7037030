"""Bringing the local copies of changelog partitions up to date, and making sure they are whole."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ..kafka.topics import TopicInfo
from .changelog import ChangelogReader, Committed
from .cluster import Bounds
from .progress import Progress, row_prefix
from .replica import Replica
from .status import describe_partitions

_log = logging.getLogger(__name__)
_NOTICE_SECONDS = 10.0


@dataclass(eq=False)
class Recovery:
    """One partition's.

    Attributes:
        bounds: Of the changelog, taken once no former owner could commit any more.
        counts: The rows of each monitor that the copy holds in the end.
        is_only_copy: The changelog was lost, but the local copy is whole and must be written back.
    """

    replica: Replica
    changelog: TopicInfo
    bounds: Bounds
    committed: Committed
    counts: dict[str, int] = field(default_factory=dict)
    is_only_copy: bool = False

    @property
    def follows_changelog(self) -> bool:
        """Whether reading on from the copy's last offset would miss nothing."""
        if self.replica.changelog_id != (self.changelog.id or ""):
            return False
        ours, noted = self.replica.progress, self.committed.progress
        if ours and noted and ours.lineage != noted.lineage:
            return False
        last_offset = self.replica.last_offset
        if last_offset is None:
            return ours is None or self.bounds.low < self.bounds.high
        return self.bounds.low <= last_offset < self.bounds.high

    @property
    def start(self) -> int:
        last_offset = self.replica.last_offset
        return self.bounds.low if last_offset is None else last_offset + 1

    def count_rows(self) -> bool:
        """True if the copy has as many rows as its progress says."""
        progress = self.replica.progress
        known = progress or self.committed.progress
        cursors = known.cursors if known else {}
        self.counts = {name: self.replica.count(row_prefix(name)) for name in cursors}
        return progress is not None and all(
            cursor.keys == self.counts[name] for name, cursor in cursors.items()
        )

    def start_afresh(self) -> None:
        if self.replica.changelog_id is not None:
            self.replica.wipe()
        self.replica.changelog_id = self.changelog.id or ""


def recover(
    reader: ChangelogReader, recoveries: Sequence[Recovery], keep_waiting: Callable[[], None]
) -> None:
    resumed, foreign = [], []
    for recovery in recoveries:
        keep_waiting()
        if recovery.follows_changelog:
            resumed.append(recovery)
        elif _is_latest(recovery.replica.progress, recovery.committed.progress) and (
            recovery.count_rows()
        ):
            recovery.is_only_copy = True
        else:
            if recovery.replica.progress is not None:
                foreign.append(recovery)
            recovery.start_afresh()
    _warn(
        foreign,
        "The state directory's copy of %s is of another cluster, or of a changelog that has since "
        "been recreated or emptied. It is discarded, and the changelog is read instead.",
    )
    readable = [recovery for recovery in recoveries if not recovery.is_only_copy]
    _catch_up(reader, readable)
    # A copy that lay unused for long has missed tombstones that compaction since removed.
    stale = [each for each in readable if not each.count_rows() and each in resumed]
    stale = [recovery for recovery in stale if recovery.replica.progress is not None]
    _warn(stale, "The state directory's copy of %s is too old to catch up, and is read afresh.")
    for recovery in stale:
        recovery.start_afresh()
    _catch_up(reader, stale)
    for recovery in stale:
        recovery.count_rows()


def follow(reader: ChangelogReader, standbys: Sequence[Recovery]) -> None:
    """Keep these copies up to date until the reader's wait is ended."""
    for standby in standbys:
        if not standby.follows_changelog:
            standby.start_afresh()
    replicas = {standby.replica.partition: standby.replica for standby in standbys}
    for chunk in reader.follow({each.replica.partition: each.start for each in standbys}):
        replicas[chunk.partition].apply(chunk.rows, chunk.last_offset)


def _is_latest(ours: Progress | None, noted: Progress | None) -> bool:
    return bool(ours and noted and ours.lineage == noted.lineage and ours.serial >= noted.serial)


def _catch_up(reader: ChangelogReader, recoveries: Sequence[Recovery]) -> None:
    by_partition = {recovery.replica.partition: recovery for recovery in recoveries}
    starts = {partition: recovery.start for partition, recovery in by_partition.items()}
    ends = {partition: recovery.bounds.high for partition, recovery in by_partition.items()}
    next_notice = time.monotonic() + _NOTICE_SECONDS
    for chunk in reader.read(starts, ends):
        by_partition[chunk.partition].replica.apply(chunk.rows, chunk.last_offset)
        starts[chunk.partition] = chunk.last_offset + 1
        if time.monotonic() > next_notice:
            next_notice += _NOTICE_SECONDS
            left = sum(max(ends[partition] - start, 0) for partition, start in starts.items())
            _log.info("Recovering: at most %s changelog records are left.", f"{left:,}")


def _warn(recoveries: Sequence[Recovery], message: str) -> None:
    if recoveries:
        _log.warning(message, describe_partitions(each.replica.partition for each in recoveries))
