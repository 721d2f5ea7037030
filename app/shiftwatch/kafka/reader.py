"""Reading committed records without joining a group, so that no worker is disturbed."""

import time
from collections.abc import Callable
from typing import Self

from confluent_kafka import (
    OFFSET_BEGINNING,
    OFFSET_END,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)

from ..settings.kafka import KafkaSettings
from .clients import reader_config
from .refusals import refusal
from .topics import TIMEOUT_SECONDS, BrokerUnavailableError, TopicInfo, failure

_BATCH = 10_000
_POLL_SECONDS = 0.1


class TopicReader:
    def __init__(self, settings: KafkaSettings, notify: Callable[[str], None]) -> None:
        self._settings = settings
        self._notify = notify
        self._errors: list[KafkaError] = []
        self._consumer = Consumer(reader_config(settings) | {"error_cb": self._errors.append})
        self._assigned: set[tuple[str, int]] = set()
        self._behind: set[tuple[str | None, int | None]] = set()
        self._progressed_at = time.monotonic()
        self._is_cut_off = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._consumer.close()

    @property
    def caught_up(self) -> bool:
        """Whether every partition has been read to its end at least once."""
        return not self._behind

    def add(self, topic: TopicInfo, last: int | None = None) -> None:
        """Read the partitions not yet being read: from the start, or only their `last` offsets."""
        new = [n for n in range(topic.partitions) if (topic.name, n) not in self._assigned]
        if not new:
            return
        starts = [TopicPartition(topic.name, n, self._start(topic.name, n, last)) for n in new]
        self._consumer.incremental_assign(starts)
        self._assigned.update((topic.name, number) for number in new)
        self._behind.update((topic.name, number) for number in new)
        self._progressed_at = time.monotonic()

    def poll(self) -> list[Message]:
        records = []
        messages = self._consumer.consume(_BATCH, _POLL_SECONDS)
        for message in messages:
            error = message.error()
            if error is None:
                records.append(message)
            elif error.code() == KafkaError._PARTITION_EOF:
                self._behind.discard((message.topic(), message.partition()))
            elif error.code() != KafkaError.GROUP_AUTHORIZATION_FAILED:  # the group is not used
                raise failure(error, self._settings, f"read the topic {message.topic()}")
        if messages:
            self._progressed_at, self._is_cut_off = time.monotonic(), False
        self._read_errors()
        return records

    def check_progress(self) -> None:
        """For a caller that is waiting for the end."""
        if self._behind and time.monotonic() - self._progressed_at > TIMEOUT_SECONDS:
            raise BrokerUnavailableError(
                f"Kafka at {self._settings.broker} has sent nothing for {TIMEOUT_SECONDS:.0f} s."
            )

    def _start(self, topic: str, partition: int, last: int | None) -> int:
        if last is None:
            return OFFSET_BEGINNING
        try:
            ends = self._consumer.get_watermark_offsets(
                TopicPartition(topic, partition), TIMEOUT_SECONDS
            )
        except KafkaException as error:
            raise failure(error, self._settings, f"find the end of the topic {topic}") from None
        return max(ends[0], ends[1] - last) if ends else OFFSET_END

    def _read_errors(self) -> None:
        while self._errors:
            error = self._errors.pop(0)
            if error.code() == KafkaError._ALL_BROKERS_DOWN and not self._is_cut_off:
                self._is_cut_off = True
                self._notify(f"Waiting for Kafka at {self._settings.broker}, which has gone away.")
            elif error.code() == KafkaError._AUTHENTICATION and (
                refused := refusal(error, self._settings)
            ):
                raise refused
