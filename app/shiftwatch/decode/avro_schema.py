"""Avro schemas from a registry, made ready for reading."""

from collections.abc import Iterator
from typing import Any

import fastavro
import fastavro.read
import orjson

from .decimals import unscaled_decimal

# Like "decimal", but an absurdly long one is refused at once.
DECIMAL = "bounded-decimal"


def _read_decimal(unscaled: Any, schema: Any, _reader_schema: Any) -> Any:
    return unscaled_decimal(unscaled, schema.get("scale", 0))


for _carrier in ("bytes", "fixed"):
    fastavro.read.LOGICAL_READERS[f"{_carrier}-{DECIMAL}"] = _read_decimal

# Every named type of a schema and its references, by full name.
NamedTypes = dict[str, Any]


def parse(text: str, named: NamedTypes, names: frozenset[str] | None) -> Any:
    """Adds to `named`. Fields not in `names` lose their logical types.

    That saves converting them, and a date out of range in one cannot spoil the record.
    """
    return fastavro.parse_schema(_adapt(orjson.loads(text), names, wanted=True), named)


def resolve(schema: Any, named: NamedTypes) -> Any:
    return named.get(schema, schema) if isinstance(schema, str) else schema


def is_recursive(named: NamedTypes) -> bool:
    uses = {name: set(_names_in(schema)) & named.keys() for name, schema in named.items()}
    while leaves := {name for name, used in uses.items() if not used}:
        uses = {name: used - leaves for name, used in uses.items() if name not in leaves}
    return bool(uses)


def _adapt(schema: Any, names: frozenset[str] | None, *, wanted: bool) -> Any:
    if isinstance(schema, list):
        return [_adapt(branch, names, wanted=wanted) for branch in schema]
    if not isinstance(schema, dict):
        return schema
    for part in ("items", "values"):
        if part in schema:
            schema[part] = _adapt(schema[part], names, wanted=wanted)
    for field in schema.get("fields", ()):
        field["type"] = _adapt(field["type"], names, wanted=names is None or field["name"] in names)
        field.pop("default", None)  # unused in reading, and often of the wrong type
    if "items" in schema and _takes_no_bytes(schema["items"]):
        # A damaged count of such items would never reach the end of the record.
        schema["items"] = "boolean"
    if schema.get("connect.name") == "io.debezium.time.Date":
        schema["logicalType"] = "date"
    if not wanted and "name" not in schema:  # a named type may be used again where it is wanted
        schema.pop("logicalType", None)
    elif schema.get("logicalType") == "decimal":
        schema["logicalType"] = DECIMAL
    return schema


def _takes_no_bytes(schema: Any) -> bool:
    if isinstance(schema, dict) and "fields" in schema:
        return all(_takes_no_bytes(field["type"]) for field in schema["fields"])
    return (schema["type"] if isinstance(schema, dict) else schema) == "null"


def _names_in(schema: Any) -> Iterator[str]:
    if isinstance(schema, str):
        yield schema
    elif isinstance(schema, list):
        for branch in schema:
            yield from _names_in(branch)
    elif schema is not None:
        for inner in (schema.get("items"), schema.get("values")):
            yield from _names_in(inner)
        for field in schema.get("fields", ()):
            yield from _names_in(field["type"])
