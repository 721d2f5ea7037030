"""Flat Avro records read a field at a time for a whole batch, several times quicker than singly.

Whatever is out of the ordinary, in a schema or in a batch, is left to fastavro.
"""

from datetime import UTC, datetime, timedelta
from itertools import repeat
from operator import add
from typing import Any, NamedTuple, Self

import numpy as np

from shiftwatch_detectors._arrays import Integers

from .avro_schema import DECIMAL, NamedTypes, resolve
from .decimals import unscaled_decimal
from .framing import HEADER_BYTES, TYPE_FIELD

_WIDTHS = {"boolean": 1, "float": 4, "double": 8}
_NUMPY_TYPES = {"boolean": "u1", "float": "<f4", "double": "<f8"}
_SIMPLE_TYPES = {*_WIDTHS, "int", "long", "enum", "string", "bytes", "fixed"}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TIME_UNITS = {"timestamp-millis": "m8[ms]", "timestamp-micros": "m8[us]"}
_LATEST = {"timestamp-millis": 10**14, "timestamp-micros": 10**17}
_LONGEST_VARINT = 9  # a tenth byte would overflow


class _Field(NamedTuple):
    name: str
    schema: dict[str, Any]
    null_branch: int | None
    wanted: bool


class _Cursor:
    """Where each record of a batch has been read up to. Raises ValueError on damage."""

    def __init__(self, payloads: list[bytes]) -> None:
        sizes = np.fromiter(map(len, payloads), np.int64, len(payloads))
        self.content = b"".join(payloads)
        self.bytes = np.frombuffer(self.content, np.uint8)
        self.ends = np.cumsum(sizes)
        self.at = self.ends - sizes + HEADER_BYTES

    def skip(self, rows: Any, sizes: Integers | int) -> Integers:
        """Returns where the skipped bytes start."""
        starts = self.at[rows].copy()
        if np.any((sizes < 0) | (sizes > self.ends[rows] - starts)):
            raise ValueError
        self.at[rows] += sizes
        return starts

    def varints(self, rows: Any) -> Integers:
        starts = self.at[rows]
        byte = self.bytes.take(starts, mode="clip")
        numbers = (byte & 0x7F).astype(np.int64)
        going = byte >= 0x80
        sizes = np.ones(len(starts), np.int64)
        for place in range(1, _LONGEST_VARINT + 1):
            if not going.any():
                self.skip(rows, sizes)
                return (numbers >> 1) ^ -(numbers & 1)
            byte = self.bytes.take(starts + place, mode="clip") * going
            numbers |= (byte & 0x7F).astype(np.int64) << (7 * place)
            sizes += going
            going = byte >= 0x80
        raise ValueError


class FlatRecord:
    def __init__(self, fields: list[_Field], constants: dict[str, str]) -> None:
        self._fields = fields
        self._constants = constants

    @classmethod
    def of(cls, schema: Any, named: NamedTypes, names: frozenset[str] | None) -> Self | None:
        """None unless every field is of a simple type, or of one and null."""
        if names is None or not isinstance(schema, dict) or "fields" not in schema:
            return None
        fields = []
        for field in schema["fields"]:
            kind, null_branch = field["type"], None
            if isinstance(kind, list) and len(kind) == 2 and "null" in kind:
                null_branch = kind.index("null")
                kind = kind[1 - null_branch]
            kind = resolve(kind, named)
            kind = kind if isinstance(kind, dict) else {"type": kind}
            if not isinstance(kind["type"], str) or kind["type"] not in _SIMPLE_TYPES:
                return None
            logical = kind["type"], kind.get("logicalType")
            is_time = logical[0] == "long" and logical[1] in _TIME_UNITS
            if logical[1] and not is_time and logical != ("bytes", DECIMAL):
                return None
            fields.append(_Field(field["name"], kind, null_branch, field["name"] in names))
        return cls(fields, {TYPE_FIELD: schema["name"]} if TYPE_FIELD in names else {})

    def read(self, payloads: list[bytes]) -> list[Any] | None:
        """Documents with just the wanted fields; None if any record is out of the ordinary."""
        cursor = _Cursor(payloads)
        documents: list[Any] = list(map(dict.copy, repeat(self._constants, len(payloads))))
        try:
            for field in self._fields:
                cells = _read_field(cursor, field)
                if field.wanted:
                    name = field.name
                    for document, cell in zip(documents, cells, strict=True):
                        document[name] = cell
        except ValueError:
            return None
        return documents if np.array_equal(cursor.at, cursor.ends) else None


def _read_field(cursor: _Cursor, field: _Field) -> list[Any]:
    everyone = slice(None)
    if field.null_branch is None:
        return _read_values(cursor, everyone, field)
    branches = cursor.varints(everyone)
    if np.any((branches < 0) | (branches > 1)):
        raise ValueError
    present = branches != field.null_branch
    if present.all():
        return _read_values(cursor, everyone, field)
    values = iter(_read_values(cursor, np.flatnonzero(present), field))
    return [next(values) if has else None for has in present.tolist()] if field.wanted else []


def _read_values(cursor: _Cursor, rows: Any, field: _Field) -> list[Any]:
    """Empty if the field is not wanted."""
    schema = field.schema
    kind = schema["type"]
    if kind in _WIDTHS:
        starts = cursor.skip(rows, _WIDTHS[kind])
        if not field.wanted:
            return []
        octets = cursor.bytes[starts[:, None] + np.arange(_WIDTHS[kind])]
        numbers = octets.view(_NUMPY_TYPES[kind]).ravel()
        return (numbers != 0 if kind == "boolean" else numbers).tolist()
    if kind in ("string", "bytes", "fixed"):
        sizes = schema["size"] if kind == "fixed" else cursor.varints(rows)
        starts = cursor.skip(rows, sizes)
        if not field.wanted:
            return []
        spans = map(slice, starts.tolist(), (starts + sizes).tolist())
        pieces = map(cursor.content.__getitem__, spans)
        if "logicalType" in schema:
            return list(map(unscaled_decimal, pieces, repeat(schema.get("scale", 0))))
        return list(map(bytes.decode, pieces) if kind == "string" else pieces)
    integers = cursor.varints(rows)
    if kind == "enum" and np.any((integers < 0) | (integers >= len(schema["symbols"]))):
        raise ValueError
    return _integer_cells(integers, schema) if field.wanted else []


def _integer_cells(integers: Integers, schema: dict[str, Any]) -> list[Any]:
    if schema["type"] == "enum":
        return list(map(schema["symbols"].__getitem__, integers.tolist()))
    if logical := schema.get("logicalType"):
        if np.any((integers < 0) | (integers > _LATEST[logical])):
            raise ValueError
        elapsed: list[timedelta] = integers.astype(_TIME_UNITS[logical]).tolist()
        return list(map(add, repeat(_EPOCH), elapsed))
    return integers.tolist()
