"""Events as Avro. One record type serves every kind of event, and so any topic."""

from datetime import UTC, datetime, timedelta
from typing import Any

from ..times import format_time

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TIME_FIELDS = ("time", "detected_time")
_TIME = {"type": "long", "logicalType": "timestamp-micros"}
# Optional fields that events of these types have even when they are null.
_ALWAYS = {"outlier": ("value", "expected", "score"), "resumed": ("silent_seconds",)}


def _record(name: str, **fields: Any) -> dict[str, Any]:
    """A type given as a list of one is nullable."""
    entries = [
        {"name": field, "type": ["null", *kind], "default": None}
        if isinstance(kind, list)
        else {"name": field, "type": kind}
        for field, kind in fields.items()
    ]
    return {"type": "record", "name": name, "namespace": "shiftwatch", "fields": entries}


# Strings rather than enums, so that a later release can add a type without breaking a reader.
SCHEMA = _record(
    "Event",
    schema_version="int",
    id="string",
    type="string",
    monitor="string",
    key="string",
    detector="string",
    index="long",
    time=[_TIME],
    detected_index="long",
    detected_time=[_TIME],
    change=["string"],
    direction=["string"],
    before=[_record("Segment", mean=["double"], sd=["double"], slope=["double"])],
    after=["shiftwatch.Segment"],
    regime=["long"],
    previous_regime=["long"],
    seen_before=["boolean"],
    value=["double"],
    expected=["double"],
    score=["double"],
    silent_seconds=["double"],
    forecasts=[
        {
            "type": "array",
            "items": _record(
                "Forecast",
                field="string",
                value="double",
                expected=["double"],
                low=["double"],
                high=["double"],
            ),
        }
    ],
    fields=[{"type": "array", "items": "string"}],
    source=_record("Source", topic=["string"], partition=["int"], offset="long"),
)


def to_record(body: dict[str, Any]) -> dict[str, Any]:
    return body | {name: _microseconds(body[name]) for name in _TIME_FIELDS if body[name]}


def to_body(record: dict[str, Any]) -> dict[str, Any]:
    """The event as JSON would have had it."""
    kept = (*_TIME_FIELDS, *_ALWAYS.get(record["type"], ()))
    body = {name: value for name, value in record.items() if value is not None or name in kept}
    for name in _TIME_FIELDS:
        if body[name] is not None:
            body[name] = format_time((body[name] - _EPOCH) // timedelta(microseconds=1))
    for name in ("before", "after"):
        if name in body and body[name]["slope"] is None:
            del body[name]["slope"]
    return body


def _microseconds(text: str) -> int:
    return (datetime.fromisoformat(text) - _EPOCH) // timedelta(microseconds=1)
