"""Events as the bytes that are written to Kafka, and back."""

from collections.abc import Iterable
from io import BytesIO
from typing import Any

import orjson

from ..decode.errors import Reason, UnreadableError
from ..decode.framing import HEADER_BYTES, header_for, is_framed
from ..decode.json_text import parse_json
from ..decode.registry import Registry, missing_extra
from ..decode.wire import WireReader
from ..errors import UserError
from ..events.summary import summarise
from ..settings.kafka import KafkaSettings
from . import event_avro

_COMMON_FIELDS = {"id", "type", "monitor", "key", "index", "time", "detected_time", "source"}


class EventEncoder:
    def __init__(self, settings: KafkaSettings) -> None:
        self._avro = _AvroEncoder(settings) if settings.event_format == "avro" else None

    def prepare(self, topics: Iterable[str]) -> None:
        """Register the schema, if any, for these topics, so that `encode` never has to wait.

        Raises RegistryUnavailableError.
        """
        if self._avro is not None:
            for topic in topics:
                self._avro.header(topic)

    def encode(self, topic: str, body: dict[str, Any]) -> bytes:
        return orjson.dumps(body) if self._avro is None else self._avro.encode(topic, body)


class _AvroEncoder:
    def __init__(self, settings: KafkaSettings) -> None:
        try:
            import fastavro
        except ImportError:
            raise missing_extra() from None
        self._write = fastavro.schemaless_writer
        self._schema = fastavro.parse_schema(event_avro.SCHEMA)
        self._registry = Registry(settings.registry)
        self._headers: dict[str, bytes] = {}

    def header(self, topic: str) -> bytes:
        if topic not in self._headers:
            text = orjson.dumps(event_avro.SCHEMA).decode()
            self._headers[topic] = header_for(self._registry.register_avro(f"{topic}-value", text))
        return self._headers[topic]

    def encode(self, topic: str, body: dict[str, Any]) -> bytes:
        stream = BytesIO()
        stream.write(self.header(topic))
        self._write(stream, self._schema, event_avro.to_record(body))
        return stream.getvalue()


class EventReader:
    """Tells JSON from Avro by each record, since a topic may have had both."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._wire = WireReader(Registry(settings.registry) if settings.registry.url else None)

    def read(self, payload: bytes) -> dict[str, Any]:
        """Raises UnreadableError if it is no event, and RegistryUnavailableError."""
        try:
            body = self._read_avro(payload) if is_framed(payload) else parse_json(payload)
            if body.keys() >= _COMMON_FIELDS and isinstance(body["type"], str):
                summarise(body)  # which reads the fields of its type
                return body
        except (LookupError, TypeError, AttributeError, ValueError):
            pass
        raise UnreadableError(Reason.MALFORMED, "it is not an event")

    def _read_avro(self, payload: bytes) -> dict[str, Any]:
        if not self._wire.has_registry:
            raise UserError("The events are written as Avro; set kafka.registry.url to read them.")
        (record,) = self._wire.read(payload[:HEADER_BYTES], [payload])
        if isinstance(record, UnreadableError):
            raise record
        return event_avro.to_body(record)
