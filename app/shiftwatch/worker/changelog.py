"""Reading changelogs, and the notes beside the group's offsets."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Self

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from ..kafka.clients import reader_config
from ..kafka.refusals import refusal
from ..kafka.topics import BrokerUnavailableError, failure
from ..settings.kafka import KafkaSettings
from .cluster import UNLOGGED
from .progress import Progress
from .status import Partition

Rows = Mapping[bytes, bytes | None]  # None is a tombstone

_log = logging.getLogger(__name__)
_MESSAGES_AT_ONCE = 1024
_POLL_SECONDS = 0.05
_NOTICE_SECONDS = 10.0
# Longer than a transaction of a worker or of a reset lasts, unless `session_timeout` is huge.
_PATIENCE_SECONDS = 360.0


class LongWaitError(BrokerUnavailableError):
    """Only an absent broker excuses it."""


class Committed(NamedTuple):
    """The group's offset in an input partition, and the progress noted beside it."""

    offset: int | None
    progress: Progress | None


class Chunk(NamedTuple):
    partition: Partition
    rows: Rows
    last_offset: int


class ChangelogReader:
    """`keep_waiting` is called several times a second; it may raise to end a wait."""

    def __init__(
        self, settings: KafkaSettings, keep_waiting: Callable[[], None] = lambda: None
    ) -> None:
        self._settings = settings
        self._keep_waiting = keep_waiting
        tuning = {
            "auto.offset.reset": "error",
            "fetch.max.bytes": 4 << 20,
            "queued.max.messages.kbytes": 16 << 10,
            "fetch.queue.backoff.ms": 5,
        }
        self._consumer = Consumer(reader_config(settings) | UNLOGGED | tuning)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._consumer.close()

    def committed(self, partitions: Collection[Partition]) -> dict[Partition, Committed]:
        """Waits until no former owner has a transaction that may yet commit."""
        if not partitions:
            return {}
        patience = _Patience("the group's offsets")
        while True:
            self._keep_waiting()
            try:
                found = self._consumer.committed([TopicPartition(*each) for each in partitions], 2)
                errors = [entry.error for entry in found if entry.error]
            except KafkaException as error:
                errors = [error.args[0]]
            if not errors:
                break
            if refused := refusal(errors[0], self._settings):
                raise refused
            patience.wear()
            time.sleep(_POLL_SECONDS)
        return {
            Partition(entry.topic, entry.partition): Committed(
                entry.offset if entry.offset >= 0 else None, Progress.decode(entry.metadata)
            )
            for entry in found
        }

    def read(
        self, starts: Mapping[Partition, int], ends: Mapping[Partition, int]
    ) -> Iterator[Chunk]:
        """Committed rows, at least up to each end, waiting for transactions that are still open."""
        unread = {partition for partition, start in starts.items() if start < ends[partition]}
        self._assign({partition: starts[partition] for partition in unread})
        patience = _Patience("the end of the changelog")
        while unread:
            chunks, reached = self._poll()
            yield from chunks
            unread -= {partition for partition, end in reached.items() if end >= ends[partition]}
            if chunks:
                patience.renew()
            else:
                patience.wear()

    def follow(self, starts: Mapping[Partition, int]) -> Iterator[Chunk]:
        self._assign(starts)
        while True:
            yield from self._poll()[0]

    def _assign(self, starts: Mapping[Partition, int]) -> None:
        for topic in {partition.topic for partition in starts}:
            # Left to itself, librdkafka would find the leaders a second later.
            with suppress(KafkaException):
                self._consumer.list_topics(topic, 2)
        self._consumer.assign([TopicPartition(*each, start) for each, start in starts.items()])

    def _poll(self) -> tuple[list[Chunk], dict[Partition, int]]:
        self._keep_waiting()
        rows: dict[tuple[str, int], dict[bytes, bytes | None]] = defaultdict(dict)
        offsets, reached = {}, {}
        messages: list[Any] = self._consumer.consume(_MESSAGES_AT_ONCE, _POLL_SECONDS)
        for message in messages:
            place = (message.topic(), message.partition())
            if (error := message.error()) is None:
                rows[place][message.key() or b""] = message.value()
                offsets[place] = message.offset()
            elif error.code() == KafkaError._PARTITION_EOF:
                reached[Partition(*place)] = message.offset()
            else:
                raise failure(error, self._settings, f"read the changelog {message.topic()}")
        return [Chunk(Partition(*place), rows[place], offsets[place]) for place in rows], reached


class _Patience:
    def __init__(self, awaited: str) -> None:
        self._awaited = awaited
        self.renew()

    def renew(self) -> None:
        self._since = self._noticed = time.monotonic()

    def wear(self) -> None:
        now = time.monotonic()
        if now - self._since > _PATIENCE_SECONDS:
            raise LongWaitError(
                f"Gave up waiting for {self._awaited}. If the broker is up, a transaction hangs on "
                "it: see `kafka-transactions.sh find-hanging`."
            )
        if now - self._noticed > _NOTICE_SECONDS:
            self._noticed = now
            _log.warning(
                "Waiting for %s: the broker is away, or a former owner's transaction is open.",
                self._awaited,
            )
