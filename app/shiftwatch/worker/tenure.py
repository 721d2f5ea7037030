"""One spell of owning partitions, from recovery to a last checkpoint or a failure.

Nothing in memory outlives it, so whatever goes wrong, the next one starts from what is committed.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..decode.errors import RegistryUnavailableError
from ..kafka.topics import OutputTopics
from .by_key import ByKeyWatcher, Forwarder
from .changelog import ChangelogReader, Committed
from .checkpoints import Checkpoints
from .committer import Committer
from .fetches import Fetch
from .hot_keys import PARCEL_BYTES
from .lane import Lane
from .outbox import Outbox
from .provisioning import Provisions, provision
from .recovery import follow
from .resources import Resources, largest_row_bytes
from .setbacks import ReleasedError
from .shard import Shard
from .sources import Source, by_key_source
from .stage import Stage
from .status import Partition, Phase
from .takeover import Takeover
from .watcher import Watcher
from .writer import Membership, Writer, new_writer

_log = logging.getLogger(__name__)
_OFFSETS_SECONDS = 2.0
_LONGEST_DEFERRAL_SECONDS = 0.25


class Tenure:
    """`moved_at`, `release` and `fail` are for any thread; the rest for the one that opened it.

    Args:
        on_failure: Told of the first failure, on whichever thread it happened.
    """

    def __init__(
        self,
        resources: Resources,
        membership: Membership,
        on_failure: Callable[[], object],
    ) -> None:
        self.provisions: Provisions | None = None
        self.failure: BaseException | None = None
        self._resources = resources
        self._status = resources.status
        self._membership = membership
        self._on_failure = on_failure
        self._give_up_at = math.inf
        self._is_released = False
        self._writer: Writer | None = None
        self._committer: Committer | None = None
        self._follower: threading.Thread | None = None
        self._lanes: dict[str, Lane] = {}
        self._watchers: list[Watcher] = []
        self._offsets_due_at = self._tended_at = 0.0

    @property
    def moved_at(self) -> float:
        """When it was last seen that nothing is stuck: no topic's input, and no commit."""
        moments = [lane.moved_at for lane in list(self._lanes.values())]
        committer = self._committer
        return min([*moments, committer.busy_since if committer else math.inf, time.monotonic()])

    def open(
        self, active: Sequence[Partition], standby: Sequence[Partition]
    ) -> dict[str, dict[int, int]]:
        """Recover, and return the offset to read from in each partition of each topic."""
        resources, settings = self._resources, self._resources.settings
        row_bytes = largest_row_bytes(resources.kits)
        provisions = self.provisions = provision(
            resources.cluster, settings, resources.sources, row_bytes, self._await_topic
        )
        self._status.phase = Phase.RECOVERING
        takeover = Takeover(resources, provisions, self._keep_recovering)
        takeover.close_others([*active, *standby])
        self._writer = new_writer(
            settings, self._membership, resources.worker_id, provisions.record_limit, self._go_on
        )
        self._writer.start(provisions.written)
        if active:
            self._writer.check_fencing(active[0])
        shards = takeover.recover(active)
        self._start_committing(self._writer, shards)
        takeover.write_back(self._outbox, self._drain)
        for source in resources.sources:
            if own := {shard.partition.number: shard for shard in shards if shard.source is source}:
                self._lanes[source.topic] = self._new_lane(source, own, provisions)
        interval = settings.worker.checkpoint_interval
        self._checkpoints = Checkpoints(self._watchers, interval, self._status)
        self._committed = dict.fromkeys(shards, -1)
        # Fixes where new monitors start, and shows that this worker may write.
        self._note_offsets()
        self._outbox.post()
        self._drain()
        if standby:
            self._follower = threading.Thread(
                target=self._follow, args=(takeover, standby), name="standby", daemon=True
            )
            self._follower.start()
        self._report_lag()
        return {
            topic: {number: shard.position for number, shard in lane.shards.items()}
            for topic, lane in self._lanes.items()
        }

    def advance(self, fetch: Fetch) -> bool:
        """Process one slice; True if the fetch may have more."""
        with self._intact():
            started = time.thread_time()
            has_more = self._lanes[fetch.topic].advance(fetch)
            self._checkpoints.work_seconds += time.thread_time() - started
            return has_more

    def tend(self) -> bool:
        """Do a short step of whatever the clock calls for; True if more is waiting."""
        with self._intact():
            self._report_lag()
            # Events queue behind whatever is with the committer, so chores seldom add to a queue.
            is_queue = self._committer is not None and self._committer.backlog_bytes >= PARCEL_BYTES
            if is_queue and time.monotonic() < self._tended_at + _LONGEST_DEFERRAL_SECONDS:
                return True
            self._tended_at = time.monotonic()
            stages = [stage for lane in self._lanes.values() for stage in lane.stages]
            is_busy = any([stage.tend() for stage in stages])  # noqa: C419 (each has its turn)
            if not self._checkpoints.is_under_way and self._checkpoints.is_due():
                self._checkpoints.begin()
            if self._checkpoints.is_under_way:
                self._checkpoints.step()
            if time.monotonic() >= self._offsets_due_at:
                self._note_offsets()
            self._outbox.post()
            return is_busy or self._checkpoints.is_under_way

    def search(self, text: str, limit: int) -> list[dict[str, Any]]:
        return [row for watcher in self._watchers for row in watcher.search(text, limit)][:limit]

    def finish(self, checkpoint_seconds: float) -> None:
        """Commit what is done, and save as much state as the time allows."""
        with self._intact():
            deadline = time.monotonic() + checkpoint_seconds
            self._checkpoints.begin()
            while self._checkpoints.is_under_way and time.monotonic() < deadline:
                self._checkpoints.step()
                self._outbox.post()
            self._note_offsets()
            self._outbox.post()
            self._drain()

    def release(self, within_seconds: float) -> None:
        """End a recovery now, and any wait for the broker after that long."""
        self._is_released = True
        self._give_up_at = min(self._give_up_at, time.monotonic() + within_seconds)

    def fail(self, error: BaseException) -> None:
        if self.failure is None:
            self.failure = error
            self._on_failure()

    def close(self) -> None:
        self.release(0.0)
        if self._committer is not None:
            self._committer.close()
        if self._follower is not None:
            self._follower.join()
        if self._writer is not None:
            self._writer.close()
        self._writer = self._committer = None
        for watcher in self._watchers:
            watcher.kit.status.hot_keys = watcher.kit.status.keys = 0
        self._lanes, self._watchers = {}, []
        self._status.lag, self._status.unanswered = {}, ()

    def _start_committing(self, writer: Writer, shards: Sequence[Shard]) -> None:
        replicas = {shard.replica.partition: shard.replica for shard in shards}
        committer = self._committer = Committer(writer, replicas, self._status, self.fail)
        self._outbox = Outbox(
            OutputTopics.of(self._resources.settings.kafka),
            self._resources.encoder,
            lambda parcel: committer.submit(parcel, self._keep_waiting),
        )

    def _new_lane(self, source: Source, shards: dict[int, Shard], provisions: Provisions) -> Lane:
        app_id = self._resources.settings.kafka.app_id
        stages: list[Stage] = []
        for monitor in source.monitors:
            parts = self._resources.kit(monitor), shards, self._outbox, provisions.dead_letter_limit
            if source.forwards(monitor):
                topic = by_key_source(app_id, source.topic, monitor.label).topic
                stages.append(Forwarder(*parts, topic, provisions.topics[topic].partitions))
            else:
                self._watchers.append((ByKeyWatcher if source.filled_from else Watcher)(*parts))
                stages.append(self._watchers[-1])
        return Lane(source, shards, stages, self._outbox)

    def _note_offsets(self) -> None:
        interval = self._resources.settings.worker.checkpoint_interval
        self._offsets_due_at = time.monotonic() + min(interval, _OFFSETS_SECONDS)
        for shard, committed in self._committed.items():
            if (done := sum(cursor.done for cursor in shard.cursors)) != committed:
                self._committed[shard] = done
                self._outbox.touch(shard)

    def _report_lag(self) -> None:
        self._status.unanswered = [
            each for lane in self._lanes.values() for each in lane.unanswered
        ]
        self._status.lag = {
            shard.partition: max(shard.high - shard.position, 0) for shard in self._committed
        }

    def _follow(self, takeover: Takeover, partitions: Sequence[Partition]) -> None:
        try:
            standbys = takeover.recoveries(dict.fromkeys(partitions, Committed(None, None)))
            with ChangelogReader(self._resources.settings.kafka, self._check_is_held) as reader:
                follow(reader, list(standbys.values()))
        except ReleasedError:
            pass
        except BaseException as error:
            self.fail(error)

    def _drain(self) -> None:
        if self._committer is not None:
            self._committer.drain(self._keep_waiting)

    @contextmanager
    def _intact(self) -> Iterator[None]:
        """After an error the state in memory may be half changed, and is never used again."""
        self._keep_waiting()
        try:
            yield
        except RegistryUnavailableError:
            raise
        except BaseException as error:
            self.fail(error)
            raise

    def _go_on(self) -> None:
        if self.failure is not None:
            raise self.failure
        if time.monotonic() >= self._give_up_at:
            raise ReleasedError

    def _keep_waiting(self) -> None:
        self._status.beat()
        self._go_on()

    def _check_is_held(self) -> None:
        self._go_on()
        if self._is_released:
            raise ReleasedError

    def _keep_recovering(self) -> None:
        self._status.beat()
        self._check_is_held()

    def _await_topic(self) -> None:
        self._status.phase = Phase.WAITING_FOR_TOPIC
        self._keep_recovering()
