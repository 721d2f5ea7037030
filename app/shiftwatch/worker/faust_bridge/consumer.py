"""Faust's consumer, delivering each fetch of a topic to its agent as one event."""

import asyncio
import logging
import threading
from collections.abc import Collection, Coroutine, Iterable, Mapping
from concurrent import futures
from typing import Any, TypeVar

import aiokafka
from aiokafka import OffsetAndMetadata, TopicPartition, errors
from aiokafka.consumer.fetcher import FetchResult
from aiokafka.protocol.group import LeaveGroupRequest
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, Message
from mode import Service
from mode.threads import WorkerThread

from ...errors import FatalError, UserError
from ...kafka.clients import aiokafka_arguments, broker_address
from ...kafka.refusals import refusal
from ..fetches import Answer, Fetch, Unpacker
from ..setbacks import SetbackError
from ..status import Partition
from ..writer import Offsets
from .unpacking import BatchUnpacker, FetchedBytes

_log = logging.getLogger("shiftwatch.worker.group")
_Result = TypeVar("_Result")
_FETCH_BYTES = 4 << 20
# A live fetch costs about the same whatever it holds, so it waits for this much or `fetch_wait`.
_FETCH_MIN_BYTES = 512 << 10
_QUIET_REPORT_SECONDS = 0.5
_REBALANCE_SECONDS = 60
_NEVER_MS = 2**31 - 1


class FetchMessage(Message):
    """`done` is how the agent answers: with None, or with what went wrong."""

    __slots__ = ("done", "fetch")
    fetch: Fetch
    done: "asyncio.Future[None]"


class _Listener(driver.ConsumerRebalanceListener):
    async def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        """Nothing is fetched until recovery says where from, and changelogs never are."""
        consumer = self._thread._consumer
        for partition in assigned:
            consumer.seek(partition, 0)
        consumer.pause(*assigned)
        await super().on_partitions_assigned(assigned)


class _DaemonThread(WorkerThread):
    def start(self) -> None:
        self.daemon = True  # a connection that will not close must not keep the process alive
        threading.Thread.start(self)


class _Thread(driver.AIOKafkaConsumerThread):
    Worker = _DaemonThread
    _consumer: Any

    async def on_start(self) -> None:
        while not self.should_stop:
            try:
                await super().on_start()
                return
            except errors.KafkaConnectionError as error:
                _log.warning("Waiting for Kafka, to join the group: %s", error)
                await self._consumer.stop()
                await self.sleep(2.0)

    def _create_worker_consumer(self, transport: Any) -> aiokafka.AIOKafkaConsumer:
        kafka, worker = self.app.settings.kafka, self.app.settings.worker
        aiokafka.consumer.fetcher.MemoryRecords = FetchedBytes
        session_ms = int(worker.session_timeout * 1000)
        return aiokafka.AIOKafkaConsumer(
            bootstrap_servers=broker_address(kafka),
            client_id=kafka.app_id,
            group_id=kafka.app_id,
            partition_assignment_strategy=[self.app.assignor],
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            fetch_min_bytes=_FETCH_MIN_BYTES,
            fetch_max_bytes=_FETCH_BYTES,
            fetch_max_wait_ms=int(worker.fetch_wait * 1000),
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(session_ms // 8, 1000),
            rebalance_timeout_ms=_REBALANCE_SECONDS * 1000,
            request_timeout_ms=max(session_ms, _REBALANCE_SECONDS * 1000) + 5000,
            max_poll_interval_ms=_NEVER_MS,  # the worker's own watchdog ends one that is stuck
            **aiokafka_arguments(kafka),
        )

    @Service.task
    async def _collect_errors(self) -> None:
        """aiokafka stops coordinating until its error is collected, which Faust never does."""
        while not self.should_stop:
            await self.sleep(0.5)
            coordinator, fetcher = self._consumer._coordinator, self._consumer._fetcher
            if coordinator is None or self.should_stop:
                continue
            try:
                coordinator.check_errors()
            except errors.KafkaError as error:
                verdict = self.verdict(error)
                if not isinstance(verdict, SetbackError):
                    self.app.fail(verdict)
                _log.warning("Joining the group again. %s", verdict)
                await self.sleep(1.0)
            if coordinator._coordination_task.done() or fetcher.error_future.done():
                self.app.fail(FatalError("The Kafka consumer has stopped working."))

    def verdict(self, error: errors.KafkaError) -> Exception:
        settings = self.app.settings
        if isinstance(error, errors.InvalidSessionTimeoutError):
            return UserError(
                f"The broker does not allow worker.session_timeout = "
                f"{settings.worker.session_timeout:g}s. Most allow 6s to 30m."
            )
        if isinstance(error, errors.InconsistentGroupProtocolError):
            return SetbackError(
                f"The group {settings.kafka.app_id} is in use by `shiftwatch state reset` or by "
                "another program; if it is another program, choose another --app-id."
            )
        if isinstance(error, errors.OffsetOutOfRangeError):
            return SetbackError("An input partition no longer has the offset to be read next.")
        return refusal(error, settings.kafka) or SetbackError(f"Kafka said: {error!r}.")

    async def evict(self, member_id: str) -> None:
        coordinator = self._consumer._coordinator
        await coordinator.ensure_coordinator_known()
        await coordinator._send_req(LeaveGroupRequest(coordinator.group_id, member_id))

    async def read_from(self, positions: Mapping[Partition, int]) -> None:
        for partition, position in positions.items():
            self._consumer.seek(TopicPartition(*partition), position)
            self._consumer.resume(TopicPartition(*partition))

    async def fetch(self, topic: str, partitions: Collection[TopicPartition]) -> Fetch:
        fetcher = self._consumer._fetcher
        assignment = fetcher._subscriptions.subscription.assignment
        deadline = self.thread_loop.time() + _QUIET_REPORT_SECONDS
        while not (unread := self._collect(fetcher, assignment, partitions)):
            if (patience := deadline - self.thread_loop.time()) <= 0:
                break
            waiter = fetcher._create_fetch_waiter()
            try:
                await asyncio.wait([waiter], timeout=patience)
            finally:
                if not waiter.cancel():
                    waiter.exception()  # `_collect_errors` has it too
        states = {each.partition: assignment.state_value(each) for each in partitions}
        answers = {
            number: Answer(state.highwater, state.lso, state.timestamp / 1000)
            for number, state in states.items()
            if state.highwater is not None
        }
        return Fetch(topic, unread, answers)

    def _collect(
        self, fetcher: Any, assignment: Any, partitions: Collection[TopicPartition]
    ) -> list[Unpacker]:
        """Take what has arrived, still packed, and let the next fetch go out."""
        unread: list[Unpacker] = []
        for partition in [each for each in fetcher._records if each in partitions]:
            result = fetcher._records.pop(partition)
            fetcher._notify(fetcher._wait_consume_future)
            if not isinstance(result, FetchResult):
                result.check_raise()
            if result.check_assignment(partition):
                packed = result._partition_records
                unpacker = BatchUnpacker(
                    Partition(*partition),
                    packed.next_fetch_offset,
                    packed._records,
                    packed._aborted_transactions,
                    skips_damage=self.app.settings.worker.on_lost_input == "continue",
                )
                packed._records_iterator = None  # a reference cycle would keep the bytes
                assignment.state_value(partition).consumed_to(unpacker.end)
                unread.append(unpacker)
        return unread


class Consumer(driver.Consumer):
    RebalanceListener = _Listener
    _thread: _Thread

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's check for a stalled stream reads offsets that it no longer tracks."""

    def on_buffer_full(self, tp: TP) -> None:
        """An agent is given one fetch at a time, which is back-pressure enough."""

    async def subscribe(self, topics: Iterable[str]) -> None:
        if member_id := self.app.former_member:
            # Otherwise the group would wait out the session of this worker's dead predecessor.
            self.app.former_member = None
            try:
                await self._in_thread(self._thread.evict(member_id))
            except SetbackError as error:
                _log.debug("Could not remove %s from the group. %s", member_id, error)
        await super().subscribe(topics)

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        await self.app.owner.on_revoked()
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        await super().on_partitions_assigned(assigned, generation_id)
        self.app.on_assigned(generation_id, self._thread._consumer._coordinator.member_id)

    async def deliver(self, topic: str, positions: Mapping[int, int]) -> None:
        """Hand the topic's agent one fetch after another, empty ones included, until cancelled."""
        await self._in_thread(
            self._thread.read_from({Partition(topic, n): at for n, at in positions.items()})
        )
        wanted = set(positions)
        while True:
            partitions = {TopicPartition(topic, number) for number in wanted}
            message = FetchMessage(topic, min(positions), 0, 0.0, 0, [], None, None, None)
            message.generation_id = self.app.consumer_generation_id
            message.fetch = await self._in_thread(self._thread.fetch(topic, partitions))
            message.done = self.loop.create_future()
            try:
                await self.callback(message)
                await message.done
            finally:
                message.done.cancel()
            wanted = positions.keys() - message.fetch.unwanted

    def commit_offsets(self, offsets: Offsets) -> None:
        """Blocking, for any thread but the event loops'."""
        entries = {TopicPartition(*at): OffsetAndMetadata(*entry) for at, entry in offsets.items()}
        commit = self._thread._consumer.commit(entries)
        request = asyncio.run_coroutine_threadsafe(commit, self._thread.thread_loop)
        try:
            request.result(self.app.settings.worker.session_timeout)
        except futures.TimeoutError:
            request.cancel()
            raise SetbackError("The broker did not answer a commit of offsets.") from None
        except errors.KafkaError as error:
            raise self._thread.verdict(error) from None

    async def _in_thread(self, call: Coroutine[Any, Any, _Result]) -> _Result:
        try:
            return await asyncio.wrap_future(
                asyncio.run_coroutine_threadsafe(call, self._thread.thread_loop)
            )
        except errors.KafkaError as error:
            raise self._thread.verdict(error) from None
