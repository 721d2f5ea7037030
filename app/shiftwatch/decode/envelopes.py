"""Kafka Connect's schema-and-payload envelope, and Debezium's change events."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

from ..settings.paths import any_has
from .decimals import unscaled_decimal
from .errors import Reason, UnreadableError
from .payloads import NOTHING

# What a reader that skips unwanted fields must keep, for an envelope to be seen and opened.
ENVELOPE_NAMES = frozenset({"op", "before", "after", "source", "scale", "value"})

_DECIMAL = "org.apache.kafka.connect.data.Decimal"
_INSTANT, _DAY = datetime(1970, 1, 1, tzinfo=UTC), date(1970, 1, 1)
# Each type's origin, and the nanoseconds in one of its units.
_TIME_TYPES: dict[str, tuple[date, int]] = {
    "org.apache.kafka.connect.data.Date": (_DAY, 86_400 * 10**9),
    "org.apache.kafka.connect.data.Timestamp": (_INSTANT, 10**6),
    "io.debezium.time.Date": (_DAY, 86_400 * 10**9),
    "io.debezium.time.Timestamp": (_INSTANT, 10**6),
    "io.debezium.time.MicroTimestamp": (_INSTANT, 10**3),
    "io.debezium.time.NanoTimestamp": (_INSTANT, 1),
}
_ROW_OPERATIONS = ("c", "r", "u")
_OTHER_OPERATIONS = ("d", "t", "m")


def are_plain_objects(documents: list[Any]) -> bool:
    """True only if each is a dict that `unwrap` would leave as it is."""
    try:
        return not (any_has(documents, "schema") or any_has(documents, "op"))
    except TypeError:
        return False


def unwrap(document: Any) -> Any:
    """The row inside, with the envelope's own fields beside it; NOTHING for a deletion."""
    outer = {}
    if is_connect_envelope(document):
        document = connect_payload(document)
        if document is None:
            return NOTHING
        outer = {"payload": document}
    if type(document) is not dict:
        return document
    if "source" in document and ("after" in document or "before" in document):
        operation, row = document.get("op"), document.get("after")
        if operation in _OTHER_OPERATIONS:
            return NOTHING
        if operation in _ROW_OPERATIONS and type(row) is dict:
            return outer | document | row
    return outer | document if outer else document


def is_connect_envelope(document: Any) -> bool:
    return (
        type(document) is dict
        and document.keys() == {"schema", "payload"}
        and isinstance(document["schema"], dict | None)
    )


def connect_payload(envelope: dict[str, Any]) -> Any:
    try:
        return _typed(envelope["payload"], envelope["schema"] or {})
    except (ValueError, TypeError, AttributeError, KeyError, RecursionError):
        detail = "the payload does not fit the Kafka Connect schema beside it"
        raise UnreadableError(Reason.MALFORMED, detail) from None


def _typed(value: Any, schema: dict[str, Any]) -> Any:
    """Give decimals and times their meaning, which only the schema has."""
    kind = type(value)
    if kind is dict and "fields" in schema:
        if type(schema["fields"]) is list:  # indexed once, however long an array of them is
            schema["fields"] = {part["field"]: part for part in schema["fields"]}
        parts = schema["fields"]
        return {name: _typed(inner, parts.get(name, {})) for name, inner in value.items()}
    if kind is list and "items" in schema:
        return [_typed(inner, schema["items"]) for inner in value]
    if kind is str and schema.get("name") == _DECIMAL:
        return unscaled_decimal(value, schema["parameters"]["scale"])
    if kind is int and schema.get("name") in _TIME_TYPES:
        origin, nanoseconds = _TIME_TYPES[schema["name"]]
        try:
            return origin + timedelta(microseconds=value * nanoseconds // 1000)
        except OverflowError:  # PostgreSQL's "infinity"
            return None
    return value
