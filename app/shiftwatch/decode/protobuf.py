"""Protobuf messages, read from the registry's descriptors with no generated classes."""

import base64
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, timedelta
from importlib import import_module
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory
from google.protobuf.message import DecodeError

from ..errors import UserError
from .decimals import unscaled_decimal
from .framing import HEADER_BYTES, TYPE_FIELD, one_by_one, read_index

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DEEPEST_NESTING = 100
_WRAPPERS = ("Double", "Float", "Int64", "UInt64", "Int32", "UInt32", "Bool", "String", "Bytes")

Convert = Callable[[Any], Any]

# Messages that stand for one value.
_WELL_KNOWN: dict[str, Convert] = {
    **{f"google.protobuf.{name}Value": lambda wrapper: wrapper.value for name in _WRAPPERS},
    **{f"google.protobuf.{name}": json_format.MessageToDict for name in ("Struct", "Value")},
    "google.protobuf.Timestamp": lambda time: (
        _EPOCH + timedelta(seconds=time.seconds, microseconds=time.nanos // 1000)
    ),
    "google.protobuf.Duration": lambda duration: duration.seconds + duration.nanos / 1e9,
    "google.type.Date": lambda day: date(day.year, day.month, day.day) if day.day else None,
    "google.type.Decimal": lambda decimal: decimal.value,
    "google.type.Money": lambda money: money.units + money.nanos / 1e9,
    "confluent.type.Decimal": lambda decimal: unscaled_decimal(decimal.value, decimal.scale),
}
# Where the files are that a registry takes for granted, and so never lists as references.
_BUILT_IN_PACKAGES = {"google/": "", "confluent/": "confluent_kafka.schema_registry."}


class ProtobufReader:
    """A `framing.Reader`. Indexes after the header say which of the file's messages each is."""

    def __init__(
        self, text: str, references: Mapping[str, str], names: frozenset[str] | None
    ) -> None:
        self._names = names
        self._pool = descriptor_pool.DescriptorPool()
        self._added: set[str] = set()
        for name, reference in references.items():
            self._add(_file(name, reference))
        self._file = _file("the schema itself", text)
        self._add(self._file)
        self._classes: dict[tuple[int, ...], Any] = {}
        self._plans: dict[str, list[tuple[str, bool, Convert | None]]] = {}
        self._read_each = one_by_one(self._read, "Protobuf")

    def __call__(self, payloads: list[bytes]) -> list[Any]:
        return self._read_each(payloads)

    def _add(self, file: Any) -> None:
        if file.name in self._added:
            return
        self._added.add(file.name)
        for dependency in file.dependency:
            if dependency not in self._added:
                self._add(_built_in(dependency))
        self._pool.Add(file)

    def _read(self, payload: bytes) -> Any:
        indexes, start = _message_indexes(payload)
        if indexes not in self._classes:
            self._classes[indexes] = self._class_at(indexes)
        message = self._classes[indexes].FromString(payload[start:])
        document = self._document(message)
        if self._names is not None and TYPE_FIELD in self._names:
            document[TYPE_FIELD] = message.DESCRIPTOR.full_name
        return document

    def _class_at(self, indexes: tuple[int, ...]) -> Any:
        full_name, choices = self._file.package, self._file.message_type
        for index in indexes:
            full_name, choices = f"{full_name}.{choices[index].name}", choices[index].nested_type
        descriptor = self._pool.FindMessageTypeByName(full_name.lstrip("."))
        return message_factory.GetMessageClass(descriptor)

    def _document(self, message: Any) -> dict[str, Any]:
        """An unset field is null if it can tell that it is unset, and otherwise its default."""
        descriptor = message.DESCRIPTOR
        plan = self._plans.get(descriptor.full_name)
        if plan is None:
            plan = self._plans[descriptor.full_name] = [
                (field.name, field.has_presence, self._converter(field))
                for field in descriptor.fields
                if self._names is None or field.name in self._names
            ]
        document: dict[str, Any] = {}
        for name, has_presence, convert in plan:
            if has_presence and not message.HasField(name):
                document[name] = None
            else:
                value = getattr(message, name)
                document[name] = value if convert is None else convert(value)
        return document

    def _converter(self, field: Any) -> Convert | None:
        kind = field.message_type
        if kind is not None and kind.GetOptions().map_entry:
            convert = self._item_converter(kind.fields_by_name["value"]) or _unchanged
            return lambda entries: {str(key): convert(entries[key]) for key in entries}
        convert_item = self._item_converter(field)
        if field.is_repeated:
            return lambda items: list(map(convert_item or _unchanged, items))
        return convert_item

    def _item_converter(self, field: Any) -> Convert | None:
        if field.message_type is not None:
            return _WELL_KNOWN.get(field.message_type.full_name, self._document)
        if field.enum_type is not None:
            symbols = {value.number: value.name for value in reversed(field.enum_type.values)}
            return lambda number: symbols.get(number, number)
        return None


def _unchanged(value: Any) -> Any:
    return value


def _message_indexes(payload: bytes) -> tuple[tuple[int, ...], int]:
    """The way down to the message's type, and where its bytes start."""
    if payload[HEADER_BYTES] == 0:  # short for the first message
        return (0,), HEADER_BYTES + 1
    count, at = read_index(payload, HEADER_BYTES)
    if not 0 < count <= _DEEPEST_NESTING:
        raise ValueError("no valid message indexes after the header")
    indexes = []
    for _ in range(count):
        index, at = read_index(payload, at)
        indexes.append(index)
    return tuple(indexes), at


def _file(name: str, text: str) -> Any:
    try:
        file = descriptor_pb2.FileDescriptorProto.FromString(base64.b64decode(text, validate=True))
    except (ValueError, DecodeError):
        raise UserError(
            "The Schema Registry sent a Protobuf schema as text. Reading Protobuf needs a registry "
            "that supports format=serialized."
        ) from None
    file.name = name
    return file


def _built_in(name: str) -> Any:
    for prefix, package in _BUILT_IN_PACKAGES.items():
        if name.startswith(prefix):
            module = package + name.removesuffix(".proto").replace("/", ".") + "_pb2"
            try:
                serialized = import_module(module).DESCRIPTOR.serialized_pb
            except ImportError:
                break
            return descriptor_pb2.FileDescriptorProto.FromString(serialized)
    raise ValueError(f"it imports {name}, which is not among its references")
