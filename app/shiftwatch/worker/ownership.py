"""Holding whatever partitions the group assigns: one tenure after another."""

import asyncio
import gc
import logging
import math
import time
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from typing import Any, NamedTuple

from ..decode.errors import RegistryUnavailableError
from ..errors import FatalError
from ..kafka.topics import BrokerUnavailableError
from .changelog import LongWaitError
from .faust_bridge.app import Application, Assignment
from .fetches import Fetch
from .replica import DamagedReplicaError
from .resources import Resources
from .setbacks import ReleasedError, SetbackError
from .status import Phase, describe_partitions
from .tenure import Tenure
from .threads import JobThread
from .writer import Offsets, group_metadata

_log = logging.getLogger(__name__)
_CHORE_SECONDS, _BUSY_CHORE_SECONDS = 0.25, 0.005
_RETRY_SECONDS = 1.0
_NOTICE_SECONDS = 10.0
_SEARCH_SECONDS = 5.0
# Both fit within the group's wait for a rebalance, and Kubernetes' 30 s after SIGTERM.
_LAST_CHECKPOINT_SECONDS, LAST_COMMIT_SECONDS = 10.0, 15.0
# This many, with the broker there and no calm spell between them, are no passing trouble.
_MOST_SETBACKS, _CALM_SECONDS = 8, 60.0


class _Membership(NamedTuple):
    app: Application
    assignment: Assignment

    def group_metadata(self) -> bytes:
        group = self.app.settings.kafka.app_id
        return group_metadata(group, self.assignment.generation, self.assignment.member_id)

    def commit(self, offsets: Offsets) -> None:
        self.app.consumer.commit_offsets(offsets)


class Ownership:
    """Lives on the event loop. Monitors and their state live on the `engine` thread."""

    def __init__(self, resources: Resources, app: Application, engine: JobThread) -> None:
        self.tenure: Tenure | None = None
        self._resources = resources
        self._status = resources.status
        self._app = app
        self._engine = engine
        self._holding: asyncio.Task[None] | None = None
        self._released = asyncio.Event()
        self._is_stopping = False
        self._setbacks = 0
        self._running_since = math.inf
        self._paused_topic: str | None = None
        self._registry_noticed_at = 0.0

    def on_assigned(self, assignment: Assignment) -> None:
        if not self._is_stopping:
            self._status.owners = assignment.owners
            self._released = asyncio.Event()
            self._holding = asyncio.create_task(self._hold(assignment))

    async def on_revoked(self) -> None:
        self._released.set()
        if self.tenure is not None:
            self.tenure.release(LAST_COMMIT_SECONDS if self._status.broker_reachable else 1.0)
        if self._holding is not None:
            await asyncio.shield(self._holding)
        self._enter(Phase.JOINING)

    async def stop(self, failure: BaseException | None) -> None:
        """Without a failure, checkpoint first."""
        self._is_stopping = True
        if failure is not None and self.tenure is not None:
            self.tenure.fail(failure)
        await self.on_revoked()

    async def process(self, fetch: Fetch, is_given_up: Callable[[], bool]) -> None:
        while not is_given_up() and self.tenure is not None:
            try:
                has_more = await self._engine.run(self.tenure.advance, fetch)
            except RegistryUnavailableError as error:
                self._paused_topic = fetch.topic
                await self._await_registry(error)
                continue
            if fetch.topic == self._paused_topic:
                self._paused_topic = None
                self._enter(Phase.RUNNING)
                _log.info("The schema registry is back.")
            if not has_more:
                return

    def search_keys(self, text: str, limit: int) -> list[dict[str, Any]]:
        tenure = self.tenure
        if tenure is None or self._status.phase is Phase.RECOVERING:
            return []
        search = self._engine.submit(tenure.search, text, limit)
        try:
            return search.result(_SEARCH_SECONDS)
        except (futures.TimeoutError, SetbackError, RegistryUnavailableError):
            search.cancel()
            return []

    async def _hold(self, assignment: Assignment) -> None:
        try:
            while not self._released.is_set():
                self._running_since = math.inf
                try:
                    await self._serve(assignment)
                except ReleasedError:
                    pass
                except (SetbackError, BrokerUnavailableError) as error:
                    await self._outlive(error)
        except BaseException as error:
            self._app.fail(error)

    async def _serve(self, assignment: Assignment) -> None:
        gc.collect()  # the last tenure's tables of state are large, and held in cycles
        loop, failed = asyncio.get_running_loop(), asyncio.Event()
        membership = _Membership(self._app, assignment)
        tenure = self.tenure = Tenure(
            self._resources, membership, lambda: loop.call_soon_threadsafe(failed.set)
        )
        started = time.monotonic()
        self._enter(Phase.RECOVERING)
        try:
            positions = await self._engine.run(tenure.open, assignment.active, assignment.standby)
            self._running_since = time.monotonic()
            self._status.recovery_seconds = self._running_since - started
            self._enter(Phase.RUNNING)
            _log.info(
                "Watching %s; recovered in %.1f s.",
                describe_partitions(assignment.active)
                or "no partitions, as other workers have them all",
                self._status.recovery_seconds,
            )
            deliveries = [self._app.consumer.deliver(*entry) for entry in positions.items()]
            await _first_of(*deliveries, self._tend(tenure), failed.wait(), self._released.wait())
            await self._engine.run(tenure.finish, _LAST_CHECKPOINT_SECONDS)
        finally:
            await self._engine.run(tenure.close)
            self.tenure = None

    async def _tend(self, tenure: Tenure) -> None:
        while True:
            is_busy = await self._engine.run(tenure.tend)
            await asyncio.sleep(_BUSY_CHORE_SECONDS if is_busy else _CHORE_SECONDS)

    async def _outlive(self, error: Exception) -> None:
        if isinstance(error, LongWaitError) and self._status.broker_reachable:
            raise error
        self._status.setbacks += 1
        self._enter(Phase.RECOVERING)
        # A commit that is bound to time out takes some session timeouts to do so.
        calm_seconds = _CALM_SECONDS + 3 * self._resources.settings.worker.session_timeout
        if (
            time.monotonic() - self._running_since > calm_seconds
            or not self._status.broker_reachable
        ):
            self._setbacks = 0
        self._setbacks += 1
        if self._setbacks >= _MOST_SETBACKS:
            raise FatalError(f"{error} Giving up after {self._setbacks} attempts.")
        _log.warning("%s Going back to what is committed.", error)
        if isinstance(error, DamagedReplicaError):
            await self._engine.run(error.replica.wipe)
        with suppress(TimeoutError):
            pause = _RETRY_SECONDS * 2 ** (self._setbacks - 3)
            await asyncio.wait_for(self._released.wait(), pause)

    async def _await_registry(self, error: RegistryUnavailableError) -> None:
        self._enter(Phase.WAITING_FOR_REGISTRY)
        if time.monotonic() - self._registry_noticed_at > _NOTICE_SECONDS:
            self._registry_noticed_at = time.monotonic()
            _log.warning("Waiting for the schema registry. %s", error)
        await asyncio.sleep(_RETRY_SECONDS)

    def _enter(self, phase: Phase) -> None:
        if not self._is_stopping:
            self._status.phase = phase


async def _first_of(*calls: Any) -> None:
    """Wait until one ends, cancel the others, and raise what it raised."""
    tasks = [asyncio.ensure_future(call) for call in calls]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        outcomes = await asyncio.gather(*tasks, return_exceptions=True)
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
