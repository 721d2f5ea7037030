"""Kafka records in, columns out. What becomes of a record never depends on its batch."""

import math
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from shiftwatch_detectors._arrays import Booleans, Floats, Integers

from ..columns import NO_KEY, Columns
from ..settings.kafka import KafkaSettings
from ..settings.monitor import MonitorSettings
from ..settings.paths import path
from ..text import key_text
from .cells import KEY_SEPARATOR, read_key_parts, read_matches, read_numbers
from .envelopes import ENVELOPE_NAMES
from .errors import Faults, Reason, UnreadableError
from .keys import MAX_KEY_BYTES, KeyLabels
from .moments import read_times, record_times
from .payloads import PayloadReader
from .readings import Spreader
from .registry import Registry
from .wire import WireReader


class Reject(NamedTuple):
    """`record` is its place in the input, and `reason` the value of a `Reason`."""

    record: int
    reason: str
    detail: str


class Decoded(NamedTuple):
    """`records` has each reading's place in the input, or is None if they are one to one.

    `tombstones` counts records without a value, and Debezium's deletions.
    """

    columns: Columns
    records: Integers | None
    rejects: list[Reject]
    tombstones: int


class Decoder:
    """Reads one monitor's fields. A record is used whole or rejected whole."""

    def __init__(self, monitor: MonitorSettings, kafka: KafkaSettings) -> None:
        self._monitor = monitor
        self._conditions = monitor.conditions
        self._numeric_fields = monitor.numeric_fields
        fields = [
            *self._numeric_fields,
            *monitor.key,
            *(condition.field for condition in self._conditions),
            *filter(None, (monitor.time, monitor.decode.readings)),
        ]
        names = frozenset(name for field in fields for name in path(field).names())
        registry = Registry(kafka.registry) if kafka.registry.url else None
        self._payloads = PayloadReader(monitor.decode, WireReader(registry, names | ENVELOPE_NAMES))
        self._spreader = Spreader(monitor, names)
        # Integer keys look like schema ids; asking after each again and again would be slow.
        self._labels = KeyLabels(monitor.decode, WireReader(registry, recheck_seconds=math.inf))

    def decode(
        self,
        keys: list[bytes | None],
        payloads: list[bytes | None],
        offsets: Integers,
        timestamps_ms: Integers,
    ) -> Decoded:
        """Raises RegistryUnavailableError, after which the same records can be tried again."""
        parsed = self._payloads.read(payloads)
        documents, records, tombstones = self._spreader.spread(parsed)
        if records is not None:
            keys = list(map(keys.__getitem__, records.tolist()))
            offsets, timestamps_ms = offsets[records], timestamps_ms[records]

        key_faults: Faults = {}
        faults: Faults = {}
        series = self._keys(documents, keys, key_faults)
        values = self._values(documents, faults)
        times, folds = self._times(documents, timestamps_ms, faults)
        columns = Columns(series, offsets, times, values, folds, self._filtered(documents))

        if columns.filtered is not None:
            unwanted = columns.filtered.tolist()
            faults = {row: fault for row, fault in faults.items() if not unwanted[row]}
        if faults or key_faults:
            columns, records = _set_aside(columns, records, faults | key_faults, parsed.faults)
        rejects = [
            Reject(record, fault.reason.value, fault.detail)
            for record, fault in sorted(parsed.faults.items())
        ]
        return Decoded(columns, records, rejects, tombstones)

    def key_label(self, key: bytes) -> str:
        return key_text(key) if self._monitor.key else self._labels.label(key)

    def fetch_key_schemas(self, keys: list[bytes]) -> None:
        """For stored keys: raise RegistryUnavailableError where a label would be the raw bytes."""
        if not self._monitor.key:
            self._labels.fetch_schemas(keys)

    def _keys(self, documents: list[Any], keys: list[Any], faults: Faults) -> list[bytes]:
        if fields := self._monitor.key:
            parts = [read_key_parts(path(name).column(documents), name, faults) for name in fields]
            texts = (
                parts[0] if len(parts) == 1 else map(KEY_SEPARATOR.join, zip(*parts, strict=True))
            )
            keys = list(map(str.encode, texts))
        try:
            longest = max(map(len, keys), default=0)
        except TypeError:
            keys = [key or NO_KEY for key in keys]
            longest = max(map(len, keys))
        if longest > MAX_KEY_BYTES:
            for row, key in enumerate(keys):
                if len(key) > MAX_KEY_BYTES:
                    detail = f"the key has {len(key)} bytes; the limit is {MAX_KEY_BYTES}"
                    faults.setdefault(row, UnreadableError(Reason.TOO_LARGE, detail))
        if not fields:
            self._labels.fetch_schemas(keys)
        return keys

    def _values(self, documents: list[Any], faults: Faults) -> Floats:
        scales = self._monitor.decode.decimal_scales
        values = np.empty((len(documents), len(self._numeric_fields)))
        for column, field in enumerate(self._numeric_fields):
            cells = path(field).column(documents)
            values[:, column] = read_numbers(cells, field, scales.get(field), faults)
        values[np.isinf(values)] = np.nan
        return values

    def _times(
        self, documents: list[Any], timestamps_ms: Integers, faults: Faults
    ) -> tuple[Floats, Floats | None]:
        if self._monitor.time is None:
            return record_times(timestamps_ms), None
        return read_times(path(self._monitor.time).column(documents), self._monitor, faults)

    def _filtered(self, documents: list[Any]) -> Booleans | None:
        if not self._conditions:
            return None
        wanted = np.ones(len(documents), np.bool_)
        for condition in self._conditions:
            wanted &= read_matches(path(condition.field).column(documents), condition)
        return ~wanted


def _set_aside(
    columns: Columns, records: Integers | None, faults: Faults, rejected: Faults
) -> tuple[Columns, Integers]:
    """Drop the readings at fault. Unless `where` turned one down, its record joins `rejected`."""
    if records is None:
        records = np.arange(len(columns))
    kept = np.ones(len(columns), np.bool_)
    for row in sorted(faults):
        kept[row] = False
        if columns.filtered is None or not columns.filtered[row]:
            rejected.setdefault(int(records[row]), faults[row])
    kept &= ~np.isin(records, list(rejected))
    remaining = Columns(
        list(compress(columns.keys, kept.tolist())),
        columns.positions[kept],
        columns.times[kept],
        columns.values[kept],
        None if columns.folds is None else columns.folds[kept],
        None if columns.filtered is None else columns.filtered[kept],
    )
    return remaining, records[kept]
