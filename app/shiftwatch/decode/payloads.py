"""Record values as documents: JSON, the Confluent wire format, or a binary number."""

import struct
from collections import defaultdict
from itertools import repeat
from typing import Any, Final, NamedTuple

import orjson

from ..settings.decoding import DecodeSettings
from .errors import Faults, Reason, UnreadableError
from .framing import HEADER_BYTES, is_framed
from .json_text import parse_json
from .wire import WireReader

# Stands where a record has no document: it is a tombstone, or unreadable.
NOTHING: Final = object()
_BINARY_NUMBERS = {"double": struct.Struct(">d"), "long": struct.Struct(">q")}


class Parsed(NamedTuple):
    documents: list[Any]
    faults: Faults
    complete: bool  # no document is NOTHING


class PayloadReader:
    def __init__(self, settings: DecodeSettings, wire: WireReader) -> None:
        self._limit = settings.max_record_bytes
        self._number = _BINARY_NUMBERS.get(settings.format)
        self._wire = wire

    def read(self, payloads: list[Any]) -> Parsed:
        try:
            fits = self._number is None and max(map(len, payloads)) <= self._limit
        except (TypeError, ValueError):  # a tombstone, or no records
            fits = False
        documents = self._read_alike(payloads) if fits else None
        return self._read_mixed(payloads) if documents is None else Parsed(documents, {}, True)

    def _read_alike(self, payloads: list[bytes]) -> list[Any] | None:
        """None unless all are sound, and either JSON or of one schema."""
        header = payloads[0][:HEADER_BYTES]
        if not is_framed(header):
            try:
                return list(map(orjson.loads, payloads))
            except orjson.JSONDecodeError:
                return None
        if not all(map(bytes.startswith, payloads, repeat(header))):
            return None
        documents = self._wire.read(header, payloads)
        return None if UnreadableError in set(map(type, documents)) else documents

    def _read_mixed(self, payloads: list[bytes | None]) -> Parsed:
        documents: list[Any] = [NOTHING] * len(payloads)
        faults: Faults = {}
        framed: defaultdict[bytes, list[int]] = defaultdict(list)
        limit, number = self._limit, self._number
        for place, payload in enumerate(payloads):
            try:
                if payload is None:
                    continue
                if len(payload) > limit:
                    detail = f"the record has {len(payload)} bytes; max_record_bytes is {limit}"
                    raise UnreadableError(Reason.TOO_LARGE, detail)
                if number is not None:
                    documents[place] = _unpack(number, payload)
                elif is_framed(payload):
                    framed[payload[:HEADER_BYTES]].append(place)
                else:
                    documents[place] = parse_json(payload)
            except UnreadableError as fault:
                faults[place] = fault.with_traceback(None)
        for header, places in framed.items():
            results = self._wire.read(header, list(map(payloads.__getitem__, places)))
            for place, result in zip(places, results, strict=True):
                if type(result) is UnreadableError:
                    faults[place] = result
                else:
                    documents[place] = result
        return Parsed(documents, faults, not faults and None not in payloads)


def _unpack(number: struct.Struct, payload: bytes) -> float:
    if len(payload) != number.size:
        detail = f"a binary number has {number.size} bytes, not {len(payload)}"
        raise UnreadableError(Reason.MALFORMED, detail)
    return number.unpack(payload)[0]
