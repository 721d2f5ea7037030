"""Avro records, read with the writer's schema."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any

import fastavro
from fastavro import _read_py

from .avro_columns import FlatRecord
from .avro_schema import NamedTypes, is_recursive, parse, resolve
from .framing import HEADER_BYTES, TYPE_FIELD, one_by_one, read_index

# Below this many records, numpy's fixed costs outweigh what it saves.
_LEAST_FOR_COLUMNS = 128


class AvroReader:
    """A `framing.Reader`. A union at the top is a topic with several types of message."""

    def __init__(
        self, text: str, references: Mapping[str, str], names: frozenset[str] | None
    ) -> None:
        named: NamedTypes = {}
        for reference in references.values():
            parse(reference, named, names)
        schema = parse(text, named, names)
        self._is_union = isinstance(schema, list)
        self._shows_type = names is not None and TYPE_FIELD in names
        branches = [resolve(branch, named) for branch in (schema if self._is_union else [schema])]
        self._branches = [_standalone(branch, named) for branch in branches]
        # The compiled reader has no limit on its depth, so it could overflow the stack.
        module = _read_py if is_recursive(named) else fastavro
        self._read_value = module.schemaless_reader
        self._read_each = one_by_one(self._read, "Avro")
        self._flat = FlatRecord.of(schema, named, names)

    def __call__(self, payloads: list[bytes]) -> list[Any]:
        if self._flat is not None and len(payloads) >= _LEAST_FOR_COLUMNS:
            documents = self._flat.read(payloads)
            if documents is not None:
                return documents
        return self._read_each(payloads)

    def _read(self, payload: bytes) -> Any:
        index, start = read_index(payload, HEADER_BYTES) if self._is_union else (0, HEADER_BYTES)
        schema = self._branches[index]
        stream = BytesIO(payload)
        stream.seek(start)
        document = self._read_value(stream, schema, None, handle_unicode_errors="replace")
        if stream.tell() != len(payload):
            raise ValueError("bytes are left over")
        if schema["name"] is None:
            return document["content"]
        if self._shows_type:
            document[TYPE_FIELD] = schema["name"]
        return document


def _standalone(schema: Any, named: NamedTypes) -> dict[str, Any]:
    """fastavro takes only a record as already parsed, so anything else is put in a nameless one."""
    if not (isinstance(schema, dict) and "fields" in schema):
        schema = {"type": "record", "name": None, "fields": [{"name": "content", "type": schema}]}
    return {**schema, "__fastavro_parsed": True, "__named_schemas": named}
