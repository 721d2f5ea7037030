"""Record keys as events show them. A key's identity is always its bytes."""

from typing import Any

from ..settings.decoding import DecodeSettings
from ..text import key_text
from .cells import KEY_SEPARATOR, key_part
from .envelopes import connect_payload, is_connect_envelope
from .errors import RegistryUnavailableError, UnreadableError
from .framing import HEADER_BYTES, is_framed
from .json_text import parse_json
from .wire import WireReader

MAX_KEY_BYTES = 4096
_INTEGER_SIZES = (4, 8)
_MOST_MISSES = 50


class KeyLabels:
    def __init__(self, settings: DecodeSettings, wire: WireReader) -> None:
        self._format = settings.key_format
        self._wire = wire

    def fetch_schemas(self, keys: list[bytes]) -> None:
        """So that an outage is met before the keys' records count as consumed."""
        if self._format == "auto" and self._wire.has_registry:
            examples = {key[:HEADER_BYTES]: key for key in set(keys)}
            for key in filter(self._may_be_framed, examples.values()):
                self._wire.read(key[:HEADER_BYTES], [])

    def label(self, key: bytes) -> str:
        if self._format == "hex":
            return key.hex()
        if self._format == "integer" and 0 < len(key) <= max(_INTEGER_SIZES):
            return _integer(key)
        return self._recognise(key) if self._format == "auto" else key_text(key)

    def _recognise(self, key: bytes) -> str:
        try:
            if self._may_be_framed(key):
                (document,) = self._wire.read(key[:HEADER_BYTES], [key])
                if not isinstance(document, UnreadableError):
                    return _joined(document)
            elif key.startswith(b'{"schema"') and is_connect_envelope(envelope := parse_json(key)):
                return _joined(connect_payload(envelope))
        except (UnreadableError, RegistryUnavailableError, RecursionError):
            pass
        # No text starts with these bytes, and all but the largest integers do.
        if len(key) in _INTEGER_SIZES and key[0] in (0x00, 0xFF):
            return _integer(key)
        return key_text(key)

    def _may_be_framed(self, key: bytes) -> bool:
        """A 64-bit integer looks the same, with a schema id of 0 or one that does not exist."""
        if len(key) == max(_INTEGER_SIZES) and self._wire.misses > _MOST_MISSES:
            return False
        return is_framed(key) and any(key[1:HEADER_BYTES])


def _integer(key: bytes) -> str:
    return str(int.from_bytes(key, signed=True))


def _joined(document: Any) -> str:
    if isinstance(document, dict):
        document = list(document.values())
    if isinstance(document, list):
        return KEY_SEPARATOR.join(map(_joined, document))
    return key_part(document)
