"""The cluster and the topics written to: `[kafka]`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from .base import Section
from .registry import RegistrySettings
from .security import SaslSettings, TlsSettings

_DEFAULT_PORT = 9092
_ADDRESS = re.compile(r"(?P<host>\[[0-9A-Fa-f:.]+]|[\w.-]+)(:(?P<port>\d{1,5}))?")


def check_topic_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name) or name in (".", ".."):
        raise ValueError("Kafka allows up to 249 letters, digits, dots, dashes and underscores")
    return name


TopicName = Annotated[str, AfterValidator(check_topic_name)]


class KafkaSettings(Section):
    broker: str | None = None
    # Leaves room for the suffixes of the topics named after it.
    app_id: TopicName = Field("shiftwatch", max_length=100)
    changepoints_topic: TopicName | None = None
    outliers_topic: TopicName | None = None
    dead_letters_topic: TopicName | None = None
    forecasts_topic: TopicName | None = None
    partitions: int | None = Field(None, ge=1, le=100_000)
    replication_factor: int | None = Field(None, ge=1, le=100)
    event_format: Literal["json", "avro"] = "json"
    tls: TlsSettings = TlsSettings()
    sasl: SaslSettings = SaslSettings()
    registry: RegistrySettings = RegistrySettings()

    @field_validator("broker", mode="before")
    @classmethod
    def _normalise_broker(cls, given: Any) -> Any:
        """HOST:PORT,HOST:PORT is the one spelling that both client libraries read."""
        if isinstance(given, list | tuple):
            given = ",".join(map(str, given))
        if not isinstance(given, str):
            return given
        return ",".join(map(_address, re.split(r"[,;\s]+", given.strip(",; \t\r\n"))))

    @model_validator(mode="after")
    def _check_avro_has_registry(self) -> Self:
        if self.event_format == "avro" and self.registry.url is None:
            raise ValueError('event_format = "avro" needs registry.url')
        return self


def _address(text: str) -> str:
    match = _ADDRESS.fullmatch(re.sub(r"(?i)^(kafka|plaintext)://", "", text))
    if match is None or not 0 < int(match["port"] or _DEFAULT_PORT) < 65536:
        hint = ", and the protocol in [kafka.tls] and [kafka.sasl]" if "://" in text else ""
        raise ValueError(f"give HOST:PORT, or several with commas between them{hint}")
    return f"{match['host']}:{match['port'] or _DEFAULT_PORT}"
