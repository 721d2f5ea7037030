"""Watching what the flow of records does not show: the broker, the topics and the worker itself."""

import asyncio
import logging
import time
from collections.abc import Callable

from ..errors import FatalError
from ..kafka.topics import BrokerUnavailableError
from .ownership import Ownership
from .resources import Resources
from .setbacks import SetbackError
from .state_directory import StateDirectory
from .status import Phase, describe_partitions
from .threads import JobThread

_log = logging.getLogger(__name__)
_LOOK_SECONDS = 2.0
_ANSWER_SECONDS = 3.0
_NOTICE_SECONDS = 10.0
_MEASURE_SECONDS = 15.0
_BEAT_SECONDS = 0.5
_QUIET_SECONDS = 15.0
STUCK_SECONDS = 300.0


class Sentinel:
    def __init__(
        self,
        resources: Resources,
        ownership: Ownership,
        directory: StateDirectory,
        fail: Callable[[BaseException], None],
    ) -> None:
        self._resources = resources
        self._status = resources.status
        self._ownership = ownership
        self._directory = directory
        self._fail = fail
        self._noticed_at = self._measured_at = 0.0

    async def run(self) -> None:
        thread = JobThread("sentinel")
        try:
            await asyncio.gather(self._watch_cluster(thread), self._watch_worker())
        except Exception as error:
            self._fail(error)
        finally:
            thread.close()

    async def _watch_cluster(self, thread: JobThread) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            await thread.run(self._look)

    async def _watch_worker(self) -> None:
        """Stalls are counted rather than timed, so that a suspended process is not found stuck."""
        status, stalled_seconds = self._status, 0.0
        while True:
            await asyncio.sleep(_BEAT_SECONDS)
            tenure = self._ownership.tenure
            # While the engine is idle or waits for the broker, this loop is the sign of life.
            if tenure is None or not status.broker_reachable:
                status.beat()
            if status.phase is Phase.RUNNING and tenure is not None:
                is_stalled = time.monotonic() - tenure.moved_at > _QUIET_SECONDS
            else:
                is_stalled = status.phase is Phase.JOINING
            is_stalled = is_stalled and status.broker_reachable
            stalled_seconds = stalled_seconds + _BEAT_SECONDS if is_stalled else 0.0
            if stalled_seconds > STUCK_SECONDS:
                raise FatalError(
                    f"The broker answers, but the worker has been stuck {status.phase} for "
                    f"{STUCK_SECONDS:.0f} s. Nothing is lost; start it again."
                )

    def _look(self) -> None:
        if time.monotonic() - self._measured_at > _MEASURE_SECONDS:
            self._measured_at = time.monotonic()
            self._status.state_bytes = self._directory.size()
        cluster = self._resources.cluster
        self._note_broker(cluster.answers(self._resources.sources[0].topic, _ANSWER_SECONDS))
        tenure = self._ownership.tenure
        if not self._status.broker_reachable or tenure is None or tenure.provisions is None:
            return
        for name, known in tenure.provisions.topics.items():
            try:
                has_changed = cluster.describe(name) != known
            except BrokerUnavailableError:
                return
            if has_changed:  # the next tenure's checks say what that means
                tenure.fail(SetbackError(f"The topic {name} was deleted or altered."))

    def _note_broker(self, is_reachable: bool) -> None:
        broker = self._resources.settings.kafka.broker
        if is_reachable and not self._status.broker_reachable:
            _log.info("Kafka at %s is back.", broker)
            self._noticed_at = 0.0
        is_troubled = not is_reachable or self._status.unanswered
        if is_troubled and time.monotonic() - self._noticed_at > _NOTICE_SECONDS:
            self._noticed_at = time.monotonic()
            if is_reachable:
                places = describe_partitions(self._status.unanswered)
                _log.warning("Waiting for %s, which cannot be fetched; is a leader down?", places)
            else:
                _log.warning("Waiting for Kafka at %s, which does not answer.", broker)
        self._status.broker_reachable = is_reachable
