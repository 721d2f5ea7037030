"""What the readers of the Confluent wire format share."""

from collections.abc import Callable
from typing import Any

from .errors import Reason, UnreadableError

# A zero byte, then the schema's id as a big-endian 32-bit integer.
HEADER_BYTES = 5
# The field under which Avro and Protobuf records show their type's full name, if it is asked for.
TYPE_FIELD = "@type"
_LONGEST_VARINT = 10

# Takes whole payloads of one schema; gives a document or an UnreadableError for each.
Reader = Callable[[list[bytes]], list[Any]]


def is_framed(payload: bytes) -> bool:
    return len(payload) >= HEADER_BYTES and not payload[0]


def header_for(schema_id: int) -> bytes:
    return schema_id.to_bytes(HEADER_BYTES)


def one_by_one(read: Callable[[bytes], Any], format_name: str) -> Reader:
    def attempt(payload: bytes) -> Any:
        try:
            return read(payload)
        except UnreadableError as fault:
            return fault.with_traceback(None)
        except RecursionError:
            return UnreadableError(Reason.TOO_LARGE, f"the {format_name} is nested too deep")
        except Exception as error:  # damaged bytes fail in a library in any number of ways
            cause = str(error)[:100] or type(error).__name__
            detail = f"not {format_name} of the schema that it names: {cause}"
            return UnreadableError(Reason.MALFORMED, detail)

    return lambda payloads: list(map(attempt, payloads))


def read_index(payload: bytes, start: int) -> tuple[int, int]:
    """A zigzag varint that must not be negative, and where it ends."""
    number = 0
    for count, byte in enumerate(payload[start : start + _LONGEST_VARINT]):
        number |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            if number & 1:
                break
            return number >> 1, start + count + 1
    raise ValueError("no valid index after the header")
