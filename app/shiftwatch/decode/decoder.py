"""Kafka records in, columns out."""

from typing import NamedTuple

import numpy as np
import orjson

from shiftwatch_detectors._arrays import Integers

from ..columns import NO_KEY, Columns
from ..settings.kafka import KafkaSettings
from ..settings.monitor import MonitorSettings
from ..text import key_text


class Reject(NamedTuple):
    record: int
    reason: str
    detail: str


class Decoded(NamedTuple):
    columns: Columns
    records: Integers | None
    rejects: list[Reject]
    tombstones: int


class Decoder:
    def __init__(self, monitor: MonitorSettings, kafka: KafkaSettings) -> None:
        self._fields = monitor.numeric_fields

    def decode(self, keys, payloads, offsets, timestamps_ms) -> Decoded:
        rows, values, rejects = [], [], []
        for record, payload in enumerate(payloads):
            if payload is not None:
                try:
                    body = orjson.loads(payload)
                    body = body if isinstance(body, dict) else {"value": body}
                    values.append([float(body[field]) for field in self._fields])
                    rows.append(record)
                except (ValueError, KeyError, TypeError) as error:
                    rejects.append(Reject(record, "malformed", str(error)))
        places = np.array(rows, np.int64)
        columns = Columns(
            [keys[row] or NO_KEY for row in rows],
            offsets[places],
            timestamps_ms[places] * 1000.0,
            np.array(values).reshape(-1, len(self._fields)),
        )
        whole = len(rows) == len(payloads)
        return Decoded(columns, None if whole else places, rejects, payloads.count(None))

    def key_label(self, key: bytes) -> str:
        return key_text(key)
