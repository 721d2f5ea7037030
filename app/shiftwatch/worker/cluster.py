"""What a worker asks of the cluster, apart from reading and writing records."""

import logging
import time
from collections.abc import Collection, Mapping
from typing import NamedTuple

from confluent_kafka import IsolationLevel, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    AdminClient,
    ConfigResource,
    OffsetSpec,
    ResourceType,
)

from ..kafka.clients import confluent_config
from ..kafka.permissions import Permissions
from ..kafka.refusals import refusal
from ..kafka.topics import TopicInfo, Topics, failure
from ..settings.kafka import KafkaSettings
from .status import Partition

# For clients whose every failure is raised, and said once. librdkafka calls being fenced fatal.
UNLOGGED = {"log_level": 0, "logger": logging.Logger("unlogged", logging.CRITICAL + 1)}
_TIMEOUT_SECONDS = 10.0


class Bounds(NamedTuple):
    """A partition's first offset, and the one after its last, open transactions included."""

    low: int
    high: int


class Cluster(Topics):
    def __init__(self, admin: AdminClient, settings: KafkaSettings) -> None:
        super().__init__(admin, settings)
        self.admin = admin
        self.settings = settings

    def answers(self, topic: str, seconds: float) -> bool:
        try:
            self.admin.list_topics(topic, timeout=seconds)
        except KafkaException:
            return False
        finally:
            self.admin.poll(0)  # its log would otherwise pile up
        return True

    def bounds(self, partitions: Collection[Partition]) -> dict[Partition, Bounds]:
        if not partitions:
            return {}
        lows = self._offsets(partitions, OffsetSpec.earliest())
        highs = self._offsets(partitions, OffsetSpec.latest())
        return {partition: Bounds(lows[partition], highs[partition]) for partition in partitions}

    def config(self, topic: str) -> dict[str, str]:
        """A topic's settings; none if they may not be read, since they only refine checks."""
        resource = ConfigResource(ResourceType.TOPIC, topic)
        request = self.admin.describe_configs([resource], request_timeout=_TIMEOUT_SECONDS)
        try:
            return {name: entry.value for name, entry in request[resource].result().items()}
        except KafkaException:
            return {}

    def require(self, topic: str, *operations: str) -> None:
        """Raise now if an ACL is missing, and not at the first event or the first recovery."""
        Permissions(self.admin, self.settings).require_on_topic(topic, *operations)

    def delete(self, topic: str) -> None:
        try:
            self.admin.delete_topics([topic], request_timeout=_TIMEOUT_SECONDS)[topic].result()
        except KafkaException as error:
            raise failure(error, self.settings, f"delete the topic {topic}") from None
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        while self.describe(topic) and time.monotonic() < deadline:
            time.sleep(0.05)

    def _offsets(self, partitions: Collection[Partition], spec: OffsetSpec) -> dict[Partition, int]:
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        while True:
            requests = self.admin.list_offsets(
                {TopicPartition(*partition): spec for partition in partitions},
                isolation_level=IsolationLevel.READ_UNCOMMITTED,
                request_timeout=_TIMEOUT_SECONDS,
            )
            try:
                return {
                    Partition(asked.topic, asked.partition): request.result().offset
                    for asked, request in requests.items()
                }
            except KafkaException as error:
                # A new partition takes a moment to have a leader.
                if refusal(error, self.settings) or time.monotonic() > deadline:
                    raise failure(error, self.settings, "look up offsets") from None
            time.sleep(0.05)


class EmbeddedCluster(Cluster):
    """librdkafka's mock cluster. It has no controller, and makes any topic that is asked about."""

    def __init__(self, admin: AdminClient, settings: KafkaSettings) -> None:
        super().__init__(admin, settings)
        self._asker = Producer(confluent_config(settings) | {"allow.auto.create.topics": True})

    def describe(self, name: str) -> TopicInfo | None:
        topic = self._asker.list_topics(name, timeout=_TIMEOUT_SECONDS).topics[name]
        return TopicInfo(name, len(topic.partitions), None) if topic.partitions else None

    def config(self, topic: str) -> dict[str, str]:
        return {}

    def require(self, topic: str, *operations: str) -> None:
        """It has no ACLs."""

    def create(
        self,
        name: str,
        partitions: int | None = None,
        config: Mapping[str, str] | None = None,
        *,
        dry_run: bool = False,
    ) -> None:
        self.describe(name)
