"""The names of the output topics, and looking topics up or creating them."""

import time
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

from ..errors import FatalError, UserError
from ..settings.kafka import KafkaSettings, check_topic_name
from .refusals import refusal

TIMEOUT_SECONDS = 30.0
_BROKER_DEFAULT = -1
_NOT_YET = (KafkaError.UNKNOWN_TOPIC_OR_PART, KafkaError.LEADER_NOT_AVAILABLE)
_WRONG_REQUESTS = (
    KafkaError.INVALID_REPLICATION_FACTOR,
    KafkaError.INVALID_PARTITIONS,
    KafkaError.INVALID_CONFIG,
    KafkaError.POLICY_VIOLATION,
    KafkaError.TOPIC_EXCEPTION,
)


class BrokerUnavailableError(FatalError):
    """A request got no usable answer. Trying again may help."""


class OutputTopics(NamedTuple):
    changepoints: str
    outliers: str
    dead_letters: str
    forecasts: str

    @classmethod
    def of(cls, settings: KafkaSettings) -> Self:
        return cls(
            settings.changepoints_topic or f"{settings.app_id}.changepoints",
            settings.outliers_topic or f"{settings.app_id}.outliers",
            settings.dead_letters_topic or f"{settings.app_id}.dead-letters",
            settings.forecasts_topic or f"{settings.app_id}.forecasts",
        )

    def for_event(self, event_type: str) -> str:
        """`silence` and `resumed` are changes of behaviour too."""
        if event_type == "outlier":
            return self.outliers
        return self.forecasts if event_type == "forecast" else self.changepoints


class TopicInfo(NamedTuple):
    name: str
    partitions: int
    id: str | None  # changes when the topic is recreated; None on brokers that have no ids


class Topics:
    """Blocking calls, on an admin client from `connect`."""

    def __init__(self, admin: AdminClient, settings: KafkaSettings) -> None:
        self._admin = admin
        self._settings = settings

    def describe(self, name: str) -> TopicInfo | None:
        """None if there is no such topic."""
        try:
            check_topic_name(name)
        except ValueError as error:
            raise UserError(f"{name!r} is no topic name: {error}.") from None
        request = self._admin.describe_topics(
            TopicCollection([name]), request_timeout=TIMEOUT_SECONDS
        )
        try:
            topic = request[name].result()
        except KafkaException as error:
            if error.args[0].code() in _NOT_YET:
                return None
            raise failure(error, self._settings, f"describe the topic {name}") from None
        identity = topic.topic_id
        has_id = identity.get_most_significant_bits() or identity.get_least_significant_bits()
        return TopicInfo(name, len(topic.partitions), str(identity) if has_id else None)

    def ensure(
        self, name: str, partitions: int | None = None, config: Mapping[str, str] | None = None
    ) -> TopicInfo:
        """Create the topic if it is missing. One that exists is left as it is."""
        if found := self.describe(name):
            return found
        self.create(name, partitions, config)
        # Metadata reaches the brokers a moment after the controller has answered.
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while (found := self.describe(name)) is None:
            if time.monotonic() > deadline:
                raise BrokerUnavailableError(f"The topic {name} was created but has not appeared.")
            time.sleep(0.02)
        return found

    def create(
        self,
        name: str,
        partitions: int | None = None,
        config: Mapping[str, str] | None = None,
        *,
        dry_run: bool = False,
    ) -> None:
        topic = NewTopic(
            name,
            partitions or self._settings.partitions or _BROKER_DEFAULT,
            self._settings.replication_factor or _BROKER_DEFAULT,
            config=dict(config or {}),
        )
        request = self._admin.create_topics(
            [topic], request_timeout=TIMEOUT_SECONDS, validate_only=dry_run
        )
        try:
            request[name].result()
        except KafkaException as error:
            code = error.args[0].code()
            if code in _WRONG_REQUESTS:
                raise UserError(
                    f"Kafka would not create the topic {name}: {error.args[0].str().rstrip('.')}. "
                    "Check partitions and replication_factor in [kafka], or create it yourself."
                ) from None
            if code != KafkaError.TOPIC_ALREADY_EXISTS:
                raise failure(error, self._settings, f"create the topic {name}") from None

    def names(self) -> Iterable[str]:
        """The topics that this client may see."""
        return self._metadata().topics

    def brokers(self) -> list[str]:
        return [f"{broker.host}:{broker.port}" for broker in self._metadata().brokers.values()]

    def _metadata(self) -> Any:
        try:
            return self._admin.list_topics(timeout=TIMEOUT_SECONDS)
        except KafkaException as error:
            raise failure(error, self._settings, "list the topics") from None


def failure(error: KafkaException | KafkaError, settings: KafkaSettings, doing: str) -> Exception:
    """What to raise when an attempt to do something, such as "read the topic loads", failed."""
    cause = error.args[0] if isinstance(error, KafkaException) else error
    return refusal(cause, settings, doing) or BrokerUnavailableError(
        f"Could not {doing}: {cause.str().rstrip('.')}."
    )
