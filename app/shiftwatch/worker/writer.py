"""Writing outputs, rows and offsets to Kafka: as one transaction, or in an order that is safe."""

import sys
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Protocol

from confluent_kafka import KafkaError, KafkaException, Message, Producer, TopicPartition

from ..errors import FatalError, UserError
from ..kafka.clients import producer_config
from ..kafka.refusals import refusal
from ..settings.root import Settings
from .cluster import UNLOGGED
from .progress import PROGRESS_KEY
from .setbacks import SetbackError
from .status import Partition

_STEP_SECONDS = 1.0
_LONGEST_NOTE = 4096  # a broker's default offset.metadata.max.bytes
# Writing the same again would fail the same way.
_LASTING = (
    KafkaError.MSG_SIZE_TOO_LARGE,
    KafkaError.RECORD_LIST_TOO_LARGE,
    KafkaError.INVALID_RECORD,
    KafkaError.INVALID_MSG,
    KafkaError.INVALID_TIMESTAMP,
    KafkaError.POLICY_VIOLATION,
    KafkaError.TOPIC_EXCEPTION,
    KafkaError.OFFSET_METADATA_TOO_LARGE,
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
    KafkaError.UNSUPPORTED_VERSION,
    KafkaError._UNSUPPORTED_FEATURE,
)


class _NoMemberError(SetbackError):
    """The group has gone on without the one who commits."""


class Output(NamedTuple):
    """Without a partition, the key chooses one."""

    topic: str
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]] | None = None
    partition: int = -1


@dataclass
class Update:
    """What changes in one changelog partition, and how far its input partition is done."""

    source: Partition
    done: int = 0
    progress: bytes = b""
    rows: dict[bytes, bytes | None] = field(default_factory=dict)


Offsets = Mapping[Partition, tuple[int, str]]


class Membership(Protocol):
    """A place in the consumer group. The broker refuses commits from one that has lapsed."""

    def group_metadata(self) -> bytes: ...

    def commit(self, offsets: Offsets) -> None: ...


def group_metadata(group: str, generation: int, member_id: str) -> bytes:
    """What `Consumer.consumer_group_metadata` gives, for a member that is not librdkafka's."""
    names = b"".join(name.encode() + b"\0" for name in (group, member_id))
    no_instance_id = b"\1"
    return b"CGMDv2:" + generation.to_bytes(4, sys.byteorder, signed=True) + names + no_instance_id


class Writer:
    """At least once: outputs, then rows, then offsets, each acknowledged before the next.

    `keep_waiting` is called every second; it may raise to end a wait.
    """

    def __init__(
        self,
        settings: Settings,
        membership: Membership,
        keep_waiting: Callable[[], None],
        config: Mapping[str, Any],
    ) -> None:
        self._kafka = settings.kafka
        self._membership = membership
        self._keep_waiting = keep_waiting
        self._patience_seconds = settings.worker.session_timeout
        self._failures: list[tuple[KafkaError, str]] = []
        self._committed: dict[Partition, tuple[int, str]] = {}
        tuning = {
            "compression.type": "lz4",
            "message.max.bytes": 100 << 20,  # each topic's own limit applies
            "message.timeout.ms": int(self._patience_seconds * 1000),
            "retry.backoff.ms": 10,
            "linger.ms": 20,  # a commit does not wait for it
        }
        self._producer = Producer(
            producer_config(settings.kafka) | UNLOGGED | tuning | dict(config)
        )

    def start(self, topics: Iterable[str]) -> None:
        """Look the topics up now, so that the first event does not wait for that."""
        for topic in topics:
            self._call(f"look up {topic}", partial(self._producer.list_topics, topic))

    def write(
        self, outputs: Iterable[Output], updates: Mapping[Partition, Update]
    ) -> dict[Partition, int]:
        """Return the last offset of each changelog partition that received rows."""
        self._send(outputs, self._note_failure)
        self._flush()
        # The broker refuses this from a worker that has been replaced, before it harms the rows.
        if self._committed:
            self._membership.commit(dict([next(iter(self._committed.items()))]))
        ends = self._send_rows(updates, self._note_failure)
        self._flush()
        self._committed = _offsets(updates)
        self._membership.commit(self._committed)
        return ends

    def check_fencing(self, partition: Partition) -> None:
        """Without transactions there is none."""

    def close(self) -> None:
        """Drop whatever is not yet written."""
        with suppress(KafkaException):  # a fenced producer raises at every call
            self._producer.purge(blocking=False)
            self._producer.poll(0)

    def _send(self, outputs: Iterable[Output], on_delivery: Callable[..., None] | None) -> None:
        options: dict[str, Any] = {} if on_delivery is None else {"on_delivery": on_delivery}
        produce: Callable[..., None] = self._producer.produce
        for topic, key, value, headers, partition in outputs:
            while True:
                try:
                    produce(topic, value, key, partition, headers=headers, **options)
                    break
                except BufferError:
                    self._keep_waiting()
                    self._unsent_after(0.01)
                except KafkaException as error:
                    raise self._failure(error.args[0], f"write to {topic}") from None

    def _send_rows(
        self, updates: Mapping[Partition, Update], on_delivery: Callable[..., None] | None
    ) -> dict[Partition, int]:
        """The offsets arrive in the result as the deliveries are reported."""
        ends: dict[Partition, int] = {}

        def note_end(error: KafkaError | None, message: Message) -> None:
            self._note_failure(error, message)
            ends[Partition(str(message.topic()), message.partition() or 0)] = message.offset() or 0

        for (topic, number), update in updates.items():
            rows = (Output(topic, key, row, None, number) for key, row in update.rows.items())
            self._send(rows, on_delivery)
            progress = Output(topic, PROGRESS_KEY, update.progress, None, number)
            self._send([progress], note_end if update.rows else on_delivery)
        return ends

    def _note_failure(self, error: KafkaError | None, message: Message) -> None:
        if error is not None:
            self._failures.append((error, f"write to {message.topic()}"))

    def _flush(self) -> None:
        while self._unsent_after(_STEP_SECONDS):
            self._keep_waiting()
        if self._failures:
            raise self._failure(*self._failures[0])

    def _unsent_after(self, seconds: float) -> int:
        try:
            return self._producer.flush(seconds)
        except KafkaException as error:
            raise self._failure(error.args[0], "write") from None

    def _call(self, doing: str, call: Callable[[float], object]) -> None:
        """Each of these calls resumes where it timed out."""
        deadline = time.monotonic() + self._patience_seconds
        while True:
            try:
                call(_STEP_SECONDS)
                return
            except KafkaException as exception:
                error = exception.args[0]
            unanswered = error.code() in (KafkaError._TIMED_OUT, KafkaError._TRANSPORT)
            resumable = error.retriable() or (unanswered and not error.txn_requires_abort())
            if not resumable or error.fatal() or time.monotonic() > deadline:
                raise self._failure(error, doing)
            self._keep_waiting()

    def _failure(self, error: KafkaError, doing: str) -> Exception:
        message = f"Could not {doing}: {error.str().rstrip('.')}."
        if error.code() in (KafkaError.UNKNOWN_MEMBER_ID, KafkaError.ILLEGAL_GENERATION):
            return _NoMemberError(message)
        kind = FatalError if error.code() in _LASTING else SetbackError
        return refusal(error, self._kafka, doing) or kind(message)


class TransactionalWriter(Writer):
    """Exactly once. Every transaction includes offsets, so only a current member can commit it."""

    def start(self, topics: Iterable[str]) -> None:
        """This also settles whatever an earlier writer with the same id left open."""
        super().start(topics)
        try:
            self._call("start transactions", self._producer.init_transactions)
        except (SetbackError, FatalError) as error:
            raise type(error)(
                f"{error} A cluster of under three brokers needs a lower "
                "transaction.state.log.replication.factor; one without transactions needs "
                "--set guarantee=at-least-once."
            ) from None

    def write(
        self, outputs: Iterable[Output], updates: Mapping[Partition, Update]
    ) -> dict[Partition, int]:
        self._call("begin a transaction", lambda _: self._producer.begin_transaction())
        # A failed delivery fails the commit, so deliveries need no callbacks.
        self._send(outputs, None)
        ends = self._send_rows(updates, None)
        self._send_offsets(_offsets(updates))
        self._commit()
        return ends

    def check_fencing(self, partition: Partition) -> None:
        """A broker too old to fence says nothing, so offer it offsets from a stranger."""
        stranger = group_metadata(self._kafka.app_id, 2**31 - 1, "stranger")
        send = self._producer.send_offsets_to_transaction
        self._call("begin a transaction", lambda _: self._producer.begin_transaction())
        try:
            self._call("check fencing", partial(send, [TopicPartition(*partition, 0)], stranger))
        except _NoMemberError:
            self._call("abort a transaction", self._producer.abort_transaction)
            return
        raise UserError(
            "The broker accepts commits from outside the group, so it cannot fence a worker that "
            "was replaced. Use Apache Kafka 2.5 or later, or --set guarantee=at-least-once."
        )

    def close(self) -> None:
        """Readers wait behind an open transaction, so it is not left to time out."""
        try:
            self._producer.abort_transaction(1.0)
        except KafkaException:
            super().close()

    def _send_offsets(self, offsets: Offsets) -> None:
        entries = [TopicPartition(*partition, *entry) for partition, entry in offsets.items()]
        send = self._producer.send_offsets_to_transaction
        self._call("commit", partial(send, entries, self._membership.group_metadata()))

    def _commit(self) -> None:
        self._call("commit", self._producer.commit_transaction)


def new_writer(
    settings: Settings,
    membership: Membership,
    writer_id: str,
    record_limit: int,
    keep_waiting: Callable[[], None] = lambda: None,
) -> Writer:
    config: dict[str, Any] = {"batch.size": min(record_limit, 1_000_000) * 9 // 10}
    if settings.worker.guarantee == "at-least-once":
        # A broker without transactions may have no producer ids either.
        config |= {"enable.idempotence": False, "acks": "all", "max.in.flight": 1}
        return Writer(settings, membership, keep_waiting, config)
    config["transactional.id"] = f"{settings.kafka.app_id}.{writer_id}"
    config["transaction.timeout.ms"] = int(settings.worker.session_timeout * 1000)
    return TransactionalWriter(settings, membership, keep_waiting, config)


def _offsets(updates: Mapping[Partition, Update]) -> dict[Partition, tuple[int, str]]:
    return {
        update.source: (
            update.done,
            update.progress.decode() if len(update.progress) <= _LONGEST_NOTE else "",
        )
        for update in updates.values()
    }
