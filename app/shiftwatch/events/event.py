"""The event contract, as schemas/ publishes it."""

import hashlib
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson

from shiftwatch_detectors._arrays import Floats
from shiftwatch_detectors._results import Changepoint, Outlier, Segment

from ..settings.monitor import MonitorSettings
from ..times import SECOND, format_time

SCHEMA_VERSION = 1


class Event(NamedTuple):
    """`body` is what users receive; the rest says where it goes and whose state it follows from."""

    slot: int
    key: bytes
    partition: int | None
    body: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Stamp:
    index: int
    time: float


class Origin(NamedTuple):
    """The record that gave rise to an event."""

    slot: int
    key: bytes
    key_label: str
    partition: int | None
    position: int
    stamp: Stamp


class EventWriter:
    """Builds one monitor's events."""

    def __init__(self, settings: MonitorSettings) -> None:
        self._settings = settings
        self._fields = settings.value_fields

    def finding(self, origin: Origin, result: Changepoint | Outlier, time: float) -> Event:
        details = _outlier(result) if isinstance(result, Outlier) else _changepoint(result)
        if len(self._fields) > 1:
            details["fields"] = [self._fields[field] for field in result.fields]
        return self._event(result.type, origin, Stamp(result.index, time), origin.stamp, details)

    def silence(self, last: Origin) -> Event:
        """Built from the last record alone, so it is the same whenever the silence is noticed."""
        seconds = self._settings.alerts.silence_after or 0.0
        deadline = Stamp(last.stamp.index, last.stamp.time + seconds * SECOND)
        return self._event("silence", last, last.stamp, deadline, {"silent_seconds": seconds})

    def resumed(self, origin: Origin, last: Stamp) -> Event:
        details = {"silent_seconds": _number((origin.stamp.time - last.time) / SECOND)}
        return self._event("resumed", origin, origin.stamp, origin.stamp, details)

    def forecast(self, origin: Origin, values: Floats, forecasts: Floats) -> Event:
        entries = [
            {
                "field": field,
                "value": value,
                "expected": _number(expected),
                "low": _number(low),
                "high": _number(high),
            }
            for field, value, (expected, low, high) in zip(
                self._fields, values.tolist(), forecasts.tolist(), strict=True
            )
        ]
        return self._event("forecast", origin, origin.stamp, origin.stamp, {"forecasts": entries})

    def _event(
        self, kind: str, origin: Origin, onset: Stamp, detected: Stamp, details: dict[str, Any]
    ) -> Event:
        monitor = self._settings.label
        topic = None if origin.partition is None else self._settings.topic
        # One record can reveal several outliers, so the index is part of the identity.
        identity = [monitor, origin.key.hex(), kind, topic, origin.partition, origin.position]
        digest = hashlib.blake2b(orjson.dumps([*identity, onset.index]), digest_size=16)
        body = {
            "schema_version": SCHEMA_VERSION,
            "id": digest.hexdigest(),
            "type": kind,
            "monitor": monitor,
            "key": origin.key_label,
            "detector": self._settings.detector,
            "index": onset.index,
            "time": format_time(onset.time),
            "detected_index": detected.index,
            "detected_time": format_time(detected.time),
            **details,
            "source": {"topic": topic, "partition": origin.partition, "offset": origin.position},
        }
        return Event(origin.slot, origin.key, origin.partition, body)


def _changepoint(result: Changepoint) -> dict[str, Any]:
    details: dict[str, Any] = {
        "change": result.change,
        "direction": result.direction,
        "before": _segment(result.before),
        "after": _segment(result.after),
    }
    if result.regime is not None:
        details["regime"] = result.regime
        details["previous_regime"] = result.previous_regime
        details["seen_before"] = result.seen_before
    return details


def _outlier(result: Outlier) -> dict[str, Any]:
    return {
        "value": _number(result.value),
        "expected": _number(result.expected),
        "score": _number(result.score),
    }


def _segment(segment: Segment) -> dict[str, float | None]:
    figures = {"mean": _number(segment.mean), "sd": _number(segment.sd)}
    if segment.slope is not None:
        figures["slope"] = _number(segment.slope)
    return figures


def _number(figure: float) -> float | None:
    return figure if math.isfinite(figure) else None
