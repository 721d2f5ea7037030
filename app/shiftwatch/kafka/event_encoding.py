"""Events as the bytes that are written to Kafka."""

from typing import Any

import orjson

from ..settings.kafka import KafkaSettings


class EventEncoder:
    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings

    def prepare(self, topics: list[str]) -> None:
        """Register the schema, if any, for these topics, so that `encode` never has to wait."""

    def encode(self, topic: str, body: dict[str, Any]) -> bytes:
        return orjson.dumps(body)
