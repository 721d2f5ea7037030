"""What a changelog holds: each key's row, and in each partition one row of progress."""

import re
import secrets
from dataclasses import dataclass, field
from typing import Self

import orjson

from ..errors import UserError

PROGRESS_KEY = b"progress"
ANY_SETTINGS = ""  # the fingerprint of a monitor that has just been reset
_VERSION = 1
_ROW_PREFIX = re.compile(rb'"(?:[^"\\]|\\.)*"')


def row_prefix(monitor: str) -> bytes:
    """A row's key is its monitor's name as a JSON string, then the record key as it came."""
    return orjson.dumps(monitor)


def split_row_key(key: bytes) -> tuple[str, bytes] | None:
    """The monitor and the record key; None if it is no row's key."""
    match = _ROW_PREFIX.match(key)
    return None if match is None else (orjson.loads(match[0]), key[match.end() :])


@dataclass(slots=True)
class Cursor:
    """How far one monitor has come in one partition. The offsets are those of its input.

    Attributes:
        first: Where its state began.
        saved: Every record before this is in the stored rows. A new owner reads from here.
        done: Whatever the records before this gave rise to is committed. A new owner puts those
            from `saved` to here into the state again, and sends nothing for them.
        keys: The rows that it has in this partition of the changelog.
    """

    fingerprint: str
    first: int
    saved: int
    done: int
    keys: int = 0

    @classmethod
    def at(cls, offset: int, fingerprint: str) -> Self:
        return cls(fingerprint, offset, offset, offset)


@dataclass(slots=True)
class Progress:
    """Written with every change to its partition, and copied beside the group's offset.

    Attributes:
        topic_id, partitions: Of the input topic that the offsets belong to.
        lineage: Tells this history from that of another cluster or application.
        serial: Rises with every write.
    """

    topic_id: str | None
    partitions: int
    cursors: dict[str, Cursor] = field(default_factory=dict)
    lineage: str = field(default_factory=lambda: secrets.token_hex(6))
    serial: int = 0

    def is_behind(self, other: "Progress") -> bool:
        return self.lineage == other.lineage and self.serial < other.serial

    def encode(self) -> bytes:
        cursors = {
            name: (cursor.fingerprint, cursor.first, cursor.saved, cursor.done, cursor.keys)
            for name, cursor in self.cursors.items()
        }
        return orjson.dumps(
            {
                "shiftwatch": _VERSION,
                "lineage": self.lineage,
                "serial": self.serial,
                "topic_id": self.topic_id,
                "partitions": self.partitions,
                "cursors": cursors,
            }
        )

    @classmethod
    def decode(cls, stored: bytes | str | None) -> Self | None:
        """None if it is absent, or is something else, as the note beside an offset may be."""
        try:
            fields = orjson.loads(stored or b"")
            version = fields["shiftwatch"]
        except (ValueError, KeyError, TypeError):
            return None
        if version != _VERSION:
            raise UserError("The stored state was written by a later release of Shiftwatch.")
        cursors = {name: Cursor(*entry) for name, entry in fields["cursors"].items()}
        return cls(
            fields["topic_id"], fields["partitions"], cursors, fields["lineage"], fields["serial"]
        )
