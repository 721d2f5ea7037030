"""From an assignment of partitions to shards that are ready to be processed."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

from .changelog import ChangelogReader, Committed
from .hot_keys import PARCEL_BYTES
from .outbox import Outbox
from .progress import row_prefix
from .provisioning import Provisions
from .recovery import Recovery, recover
from .replica import Replica
from .resources import Resources
from .resumption import Resumption
from .shard import ReadClock, Shard
from .sources import Source
from .status import Partition, describe_partitions

_log = logging.getLogger(__name__)
_LONGEST_FETCH_GAP_SECONDS = 3.0
_BEING_WRITTEN_BACK = "being written back"


class Takeover:
    def __init__(
        self, resources: Resources, provisions: Provisions, keep_waiting: Callable[[], None]
    ) -> None:
        self._resources = resources
        self._provisions = provisions
        self._keep_waiting = keep_waiting
        self._sources = {source.topic: source for source in resources.sources}
        self._notices: dict[str, set[Partition]] = defaultdict(set)
        self._only_copies: list[Shard] = []

    def close_others(self, partitions: Sequence[Partition]) -> None:
        for source in self._sources.values():
            numbers = [number for topic, number in partitions if topic == source.topic]
            self._resources.stores[source.changelog].keep_open(numbers)

    def recover(self, partitions: Sequence[Partition]) -> list[Shard]:
        settings = self._resources.settings
        with ChangelogReader(settings.kafka, self._keep_waiting) as reader:
            # This waits out former owners, so the bounds taken after it cover all they committed.
            committed = reader.committed(partitions)
            recoveries = self.recoveries(committed)
            recover(reader, list(recoveries.values()), self._keep_waiting)
        bounds = self._resources.cluster.bounds(partitions)
        gap = _LONGEST_FETCH_GAP_SECONDS + 2 * settings.worker.fetch_wait
        shards = []
        for partition, recovery in recoveries.items():
            source = self._sources[partition.topic]
            progress = self._resumption(source).progress(recovery, bounds[partition])
            shard = Shard(
                source, recovery.replica, progress, ReadClock(gap), bounds[partition].high
            )
            shards.append(shard)
            if recovery.is_only_copy:
                self._only_copies.append(shard)
                self._notice(
                    source.topic,
                    partition.number,
                    f"The changelog {source.changelog} was emptied or recreated. It is written "
                    "again from the state directory.",
                )
        for notice, places in self._notices.items():
            _log.warning("%s (%s)", notice, describe_partitions(places))
        return shards

    def recoveries(self, committed: dict[Partition, Committed]) -> dict[Partition, Recovery]:
        changelogs = {
            partition: Partition(self._sources[partition.topic].changelog, partition.number)
            for partition in sorted(committed)
        }
        bounds = self._resources.cluster.bounds(changelogs.values())
        recoveries = {}
        for partition, changelog in changelogs.items():
            self._keep_waiting()
            recoveries[partition] = Recovery(
                Replica(self._resources.stores[changelog.topic], changelog),
                self._provisions.topics[changelog.topic],
                bounds[changelog],
                committed[partition],
            )
        return recoveries

    def write_back(self, outbox: Outbox, drain: Callable[[], None]) -> None:
        """Refill the changelog partitions of which this worker has the only copy."""
        for shard in self._only_copies:
            replica = shard.replica
            replica.changelog_id = _BEING_WRITTEN_BACK
            for name in shard.progress.cursors:
                for key in replica.row_keys(row_prefix(name)):
                    outbox.add_row(shard, key, replica.row(key))
                    if outbox.size >= PARCEL_BYTES:
                        self._keep_waiting()
                        outbox.post()
            outbox.touch(shard)
            outbox.post()
            drain()
            replica.changelog_id = self._provisions.topics[replica.partition.topic].id or ""

    def _resumption(self, source: Source) -> Resumption:
        fingerprints = {
            monitor.label: self._resources.kit(monitor).monitor.layout.fingerprint.hex()
            for monitor in source.monitors
        }
        return Resumption(
            source,
            self._provisions.topics[source.topic],
            fingerprints,
            self._resources.settings.worker,
            partial(self._notice, source.topic),
        )

    def _notice(self, topic: str, number: int, notice: str) -> None:
        self._notices[notice].add(Partition(topic, number))
