"""Records that a monitor cannot use, as they go to the dead-letter topic."""

import hashlib

import orjson

from ..decode.decoder import Reject
from .fetches import Record
from .status import Partition
from .writer import Output

_LONGEST_DETAIL = 1000
_FRAMING_BYTES = 256
_HEADER_FRAMING_BYTES = 10
_TRUNCATED = "shiftwatch.truncated"

Headers = list[tuple[str, bytes | None]]


def dead_letter(
    topic: str, limit: int, monitor: str, origin: Partition, record: Record, reject: Reject
) -> Output:
    """The record as it came, with headers that say why and from where.

    One that would not fit within `limit` bytes loses the end of its value, and if need be its own
    headers and the end of its key. Its origin still says where to find it whole.
    """
    identity = orjson.dumps([monitor, origin.topic, origin.number, record.offset])
    notes = {
        "reason": reject.reason,
        "detail": reject.detail[:_LONGEST_DETAIL],
        "monitor": monitor,
        "topic": origin.topic,
        "partition": str(origin.number),
        "offset": str(record.offset),
        "id": hashlib.blake2b(identity, digest_size=16).hexdigest(),
    }
    ours: Headers = [
        (f"shiftwatch.{name}", text.encode(errors="backslashreplace"))
        for name, text in notes.items()
    ]
    key, value, theirs = record.key, record.value, list(record.headers)
    room = limit - _FRAMING_BYTES - _size(ours)
    size = len(key or b"") + len(value or b"") + _size(theirs)
    if size > room:
        ours.append((_TRUNCATED, b"%d" % size))
        # Half is left free, since compression can make random bytes larger.
        quarter = max(room // 4, 0)
        key = key and key[: quarter // 2]
        theirs = theirs if _size(theirs) <= quarter // 2 else []
        value = value and value[:quarter]
    return Output(topic, key, value, theirs + ours)


def _size(headers: Headers) -> int:
    return sum(
        len(name.encode()) + len(value or b"") + _HEADER_FRAMING_BYTES for name, value in headers
    )
