"""A worker's life: start up, hold partitions until told to stop or something fails, and end."""

import asyncio
import faulthandler
import gc
import logging
import os
import signal
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from ..decode.errors import RegistryUnavailableError
from ..errors import FatalError
from ..kafka.clients import broker_address
from ..kafka.connection import ConnectionCancelledError, connect
from ..kafka.event_encoding import EventEncoder
from ..kafka.topics import BrokerUnavailableError
from ..settings.root import Settings
from .cluster import Cluster, EmbeddedCluster
from .faust_bridge.app import Application
from .ownership import LAST_COMMIT_SECONDS, Ownership
from .provisioning import event_topics, provision
from .resources import STORE_SHARE, Kits, Resources, build_kits, largest_row_bytes
from .sentinel import STUCK_SECONDS, Sentinel
from .setbacks import ReleasedError
from .sources import sources_of
from .state_directory import StateDirectory
from .status import MonitorStatus, Phase, Status
from .threads import JobThread

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")
_LEAVE_SECONDS = 3.0
_RETRY_SECONDS = 2.0


class Worker:
    """
    Args:
        name: What other workers show as the owner of this one's partitions.
        embedded: The broker is librdkafka's mock cluster, which has no transactions to speak of.
    """

    def __init__(self, settings: Settings, name: str | None = None, *, embedded: bool = False):
        if embedded:
            relaxed = settings.worker.model_copy(update={"guarantee": "at-least-once"})
            settings = settings.model_copy(update={"worker": relaxed})
        broker_address(settings.kafka)
        self._settings = settings
        self._sources = sources_of(settings)
        self._cluster_type = EmbeddedCluster if embedded else Cluster
        self._ending = threading.Event()
        self._failure: BaseException | None = None
        monitors = [
            MonitorStatus(str(monitor.topic), monitor.label, monitor.detector)
            for monitor in settings.monitor
        ]
        self.status = Status(monitors, name or socket.gethostname())

    def run(self) -> None:
        """Return after `stop`, SIGTERM or SIGINT. Raise whatever else ends the worker."""
        with self._signals_handled(), self._watchdog():
            directory = StateDirectory(self._settings.worker.state_dir, self._settings.kafka.app_id)
            loop, engine = asyncio.new_event_loop(), JobThread("engine")
            asyncio.set_event_loop(loop)
            try:
                # Not asyncio.run, which would wait for tasks that wait for an absent broker.
                loop.run_until_complete(self._live(directory, engine))
            except (ReleasedError, ConnectionCancelledError):
                pass
            except BaseException as error:
                self._fail(error)
            finally:
                engine.close()
                directory.unlock()
        if self._failure is not None:
            self.status.phase = Phase.FAILED
            raise self._failure

    def stop(self) -> None:
        """Have `run` checkpoint and return. Any thread may call this."""
        self._ending.set()

    def _fail(self, error: BaseException) -> None:
        self._failure = self._failure or error
        self._ending.set()

    async def _live(self, directory: StateDirectory, engine: JobThread) -> None:
        settings, status = self._settings, self.status
        kits, cluster, encoder = await self._unless_ended(engine.run(self._prepare))
        store_bytes = int(STORE_SHARE * (settings.worker.memory_mb << 20))
        app = Application(settings, self._sources, directory, status.name, store_bytes, self._fail)
        resources = Resources(
            settings, status, self._sources, kits, cluster, encoder, app.stores, directory.worker_id
        )
        ownership = app.owner = Ownership(resources, app, engine)
        status.search_keys = ownership.search_keys
        status.phase = Phase.JOINING
        # What is loaded by now lives for ever, and records are too short-lived to need collecting.
        gc.freeze()
        gc.set_threshold(50_000)
        sentinel = asyncio.create_task(Sentinel(resources, ownership, directory, self._fail).run())
        faust = asyncio.create_task(self._run_faust(app))
        while not self._ending.is_set():
            await asyncio.sleep(0.1)
        sentinel.cancel()
        faust.cancel()
        status.phase = Phase.STOPPING
        patience = LAST_COMMIT_SECONDS + 2 if status.broker_reachable else _LEAVE_SECONDS
        try:
            await asyncio.wait_for(ownership.stop(self._failure), patience)
            for store in app.stores.values():
                await engine.run(store.keep_open, ())
        except TimeoutError:
            _log.warning("Stopping without a last checkpoint. Nothing is lost by that.")
        await asyncio.wait([asyncio.create_task(app.stop())], timeout=_LEAVE_SECONDS)
        if self._failure is None:
            _log.info("Stopped.")

    async def _run_faust(self, app: Application) -> None:
        try:
            await app.start()
            await app.wait_until_stopped()
            raise app.crash_reason or FatalError("Faust has stopped.")
        except Exception as error:
            self._fail(error)

    async def _unless_ended(self, call: Awaitable[_Result]) -> _Result:
        task = asyncio.ensure_future(call)
        while not (await asyncio.wait([task], timeout=0.1))[0]:
            self.status.beat()
            if self._ending.is_set():
                task.cancel()
                raise ReleasedError
        return task.result()

    def _prepare(self) -> tuple[Kits, Cluster, EventEncoder]:
        """Everything slow or likely to be refused comes before the group is disturbed."""
        settings, status = self._settings, self.status
        kits = build_kits(settings, status)
        status.phase = Phase.WAITING_FOR_BROKER
        cluster = self._cluster_type(
            connect(settings.kafka, cancelled=self._ending.is_set), settings.kafka
        )
        status.broker_reachable = True
        row_bytes = largest_row_bytes(kits)
        self._persist(
            lambda: provision(cluster, settings, self._sources, row_bytes, self._await_topic)
        )
        encoder = EventEncoder(settings.kafka)
        self._persist(lambda: encoder.prepare(event_topics(settings)))
        status.phase = Phase.STARTING
        for kit in kits.values():
            kit.monitor.compile()
        return kits, cluster, encoder

    def _persist(self, attempt: Callable[[], object]) -> None:
        while True:
            try:
                attempt()
                return
            except RegistryUnavailableError as error:
                self.status.phase = Phase.WAITING_FOR_REGISTRY
                _log.warning("Waiting for the schema registry. %s", error)
            except BrokerUnavailableError as error:
                self.status.phase = Phase.WAITING_FOR_BROKER
                _log.warning("Waiting for Kafka. %s", error)
            if self._ending.wait(_RETRY_SECONDS):
                raise ReleasedError

    def _await_topic(self) -> None:
        self.status.phase = Phase.WAITING_FOR_TOPIC
        if self._ending.is_set():
            raise ReleasedError

    @contextmanager
    def _signals_handled(self) -> Iterator[None]:
        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGTERM, signal.SIGINT) if is_main else ()
        former = {number: signal.signal(number, lambda *_: self.stop()) for number in numbers}
        try:
            yield
        finally:
            for number, handler in former.items():
                signal.signal(number, handler)

    @contextmanager
    def _watchdog(self) -> Iterator[None]:
        """End the process if the engine or the event loop is stuck, since nothing else can."""
        over = threading.Event()

        def watch() -> None:
            # Counted rather than timed, so that a process that was suspended is not found stuck.
            missed, heartbeat = 0, self.status.heartbeat
            while not over.wait(1.0):
                missed = missed + 1 if heartbeat == self.status.heartbeat else 0
                heartbeat = self.status.heartbeat
                if missed >= STUCK_SECONDS:
                    _log.critical("The worker has been stuck for %d s, and ends.", missed)
                    with suppress(Exception):
                        faulthandler.dump_traceback()
                    os._exit(1)

        threading.Thread(target=watch, name="watchdog", daemon=True).start()
        try:
            yield
        finally:
            over.set()
