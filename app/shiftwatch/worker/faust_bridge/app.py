"""The Faust application: an agent and a table for each topic that is read."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import faust
from faust.app.base import BootStrategy
from faust.tables import TableManager
from faust.transport.drivers import aiokafka as driver

from ...settings.root import Settings
from ..fetches import Fetch
from ..sources import Source
from ..state_directory import StateDirectory
from ..status import Partition
from .consumer import Consumer
from .store import RowStore, StoreMemory


class Assignment(NamedTuple):
    """Partitions of sources, not of their changelogs. `owners` covers the whole group."""

    generation: int
    member_id: str
    active: Sequence[Partition]
    standby: Sequence[Partition]
    owners: Mapping[Partition, str]


class Owner(Protocol):
    def on_assigned(self, assignment: Assignment) -> None: ...

    async def on_revoked(self) -> None:
        """The group waits for this, so what it commits is seen by the next owner."""

    async def process(self, fetch: Fetch, is_given_up: Callable[[], bool]) -> None: ...


class _Transport(driver.Transport):
    Consumer = Consumer


class _Table(faust.Table):
    def _new_store(self) -> RowStore:
        store = RowStore("rocksdb://", self.app, self, table_name=self.name, loop=self.loop)
        store.memory = self.app.store_memory
        return store

    async def on_start(self) -> None:
        """Faust would create the changelog, which exists by now."""


class _Tables(TableManager):
    """Faust's recovery can hang on a transaction marker and can deliver records twice."""

    async def on_start(self) -> None:
        await self._update_channels()

    def on_partitions_revoked(self, revoked: Any) -> None: ...

    async def on_rebalance(self, *assignment: Any) -> None: ...


class _Boot(BootStrategy):
    enable_kafka_producer = False
    enable_web = False


class Application(faust.App):
    """
    Args:
        name: What other workers call this one.
        fail: Ends the worker; called on any thread.
    """

    BootStrategy = _Boot
    owner: Owner

    def __init__(
        self,
        settings: Settings,
        sources: Sequence[Source],
        directory: StateDirectory,
        name: str,
        store_bytes: int,
        fail: Callable[[BaseException], None],
    ) -> None:
        self.settings = settings
        self.fail = fail
        self.former_member = directory.former_member()
        self.store_memory = StoreMemory(store_bytes)
        self._sources = sources
        self._directory = directory
        _quieten_libraries()
        super().__init__(
            settings.kafka.app_id,
            loop=asyncio.get_running_loop(),
            datadir=directory.path,
            store="rocksdb://",
            canonical_url=f"worker://{directory.worker_id}/{name.encode().hex()}",
            table_standby_replicas=settings.worker.standbys,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            broker_commit_interval=3600,
            web_enabled=False,
            Table=_Table,
            TableManager=_Tables,
        )
        self.stores = {source.changelog: self._declare(source) for source in sources}

    def on_assigned(self, generation: int, member_id: str) -> None:
        if self.should_stop:
            return
        try:
            self._directory.note_member(member_id)
        except OSError as error:
            self.fail(error)
        topics = {source.topic for source in self._sources}
        active, standby = (
            sorted(Partition(*each) for each in partitions if each.topic in topics)
            for partitions in (self.assignor.assigned_actives(), self.assignor.assigned_standbys())
        )
        owners = {
            Partition(topic, number): bytes.fromhex(url.rpartition("/")[2]).decode()
            for url, owned in self.assignor.external_topics_metadata().items()
            for topic, numbers in owned.items()
            for number in numbers
        }
        self.flow_control.resume()
        self.on_rebalance_end()
        self.owner.on_assigned(Assignment(generation, member_id, active, standby, owners))

    async def crash(self, reason: BaseException) -> None:
        self.fail(reason)

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self)

    def _declare(self, source: Source) -> RowStore:
        def raw_topic(name: str) -> Any:
            serializers = {"key_serializer": "raw", "value_serializer": "raw"}
            return self.topic(name, acks=False, allow_empty=True, **serializers)

        async def agent(stream: Any) -> None:
            await self._consume(stream.events())

        self.agent(raw_topic(source.topic), name=f"watch:{source.topic}")(agent)
        changelog = raw_topic(source.changelog)
        table = self.Table(
            source.changelog, key_type=bytes, value_type=bytes, changelog_topic=changelog
        )
        return table.data

    async def _consume(self, events: AsyncIterator[Any]) -> None:
        """Faust would answer an error by restarting the agent over half-changed state."""
        async for event in events:
            done = event.message.done
            try:
                await self.owner.process(event.message.fetch, done.done)
            except Exception as error:
                if not done.done():
                    done.set_exception(error)
            else:
                if not done.done():
                    done.set_result(None)


def _quieten_libraries() -> None:
    """They log every retry as an error. The worker says what matters, once."""
    is_debugging = logging.getLogger("shiftwatch").isEnabledFor(logging.DEBUG)
    # Faust's services log under the name of the module that subclasses them.
    for name in ("faust", "mode", "aiokafka", __package__):
        logging.getLogger(name).setLevel(logging.INFO if is_debugging else logging.CRITICAL)
