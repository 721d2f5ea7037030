"""The records of a by-key topic. They outlive an upgrade, so this format is kept for ever.

A pack holds decoded readings: a header, a table of little-endian float64 words, then the keys.
A mark says up to what time one input partition has been forwarded.
"""

import struct
import zlib
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers

from ..columns import Columns
from ..errors import UserError

READINGS_PER_PACK = 64
_PACK_TAG, _MARK_TAG = b"P1", b"M1"  # a kind and a version
_PACK = struct.Struct("<2sH")
_MARK = struct.Struct("<2sIId")
_ORIGIN, _TIME, _FOLD, _FILTERED, _KEY_LENGTH, _VALUES = range(6)
# An origin, the input's partition and offset, is one whole number that a float64 holds exactly.
_OFFSETS = 1 << 40


class Mark(NamedTuple):
    sender: int
    senders: int
    time: float

    def encode(self) -> bytes:
        return _MARK.pack(_MARK_TAG, *self)


def target_partitions(keys: Sequence[bytes], partitions: int) -> Integers:
    return np.fromiter(map(zlib.crc32, keys), np.int64) % partitions


def split_origin(origin: int) -> tuple[int, int]:
    return divmod(origin, _OFFSETS)


def to_table(columns: Columns, partitions: Integers) -> Floats:
    table = np.zeros((len(columns), _VALUES + columns.values.shape[1]), "<f8")
    table[:, _ORIGIN] = partitions * _OFFSETS + columns.positions
    table[:, _TIME] = columns.times
    if columns.folds is not None:
        table[:, _FOLD] = columns.folds
    if columns.filtered is not None:
        table[:, _FILTERED] = columns.filtered
    table[:, _KEY_LENGTH] = list(map(len, columns.keys))
    table[:, _VALUES:] = columns.values
    return table


def pack(table: Floats, keys: Sequence[bytes]) -> bytes:
    return b"".join([_PACK.pack(_PACK_TAG, len(table)), table.data, *keys])


class Unpacked(NamedTuple):
    """`counts` has the readings of each record, and `marks` are by their record's place."""

    columns: Columns
    origins: Integers
    counts: list[int]
    marks: dict[int, Mark]


def unpack(payloads: Sequence[bytes | None], offsets: Integers, fields: int) -> Unpacked:
    """The readings' positions are the offsets of their packs."""
    words, names, counts, marks = [], [], [], {}
    for place, payload in enumerate(payloads):
        count = 0
        if payload and payload.startswith(_PACK_TAG):
            _, count = _PACK.unpack_from(payload)
            keys_start = _PACK.size + 8 * (_VALUES + fields) * count
            words.append(payload[_PACK.size : keys_start])
            names.append(payload[keys_start:])
        elif payload and payload.startswith(_MARK_TAG):
            marks[place] = Mark(*_MARK.unpack(payload)[1:])
        else:
            raise UserError(
                f"Offset {offsets[place]} of a by-key topic was written by a later release of "
                "Shiftwatch, or by another program. Upgrade this one, or reset the monitor."
            )
        counts.append(count)
    table = np.frombuffer(b"".join(words), "<f8").reshape(-1, _VALUES + fields)
    keys, lengths = b"".join(names), table[:, _KEY_LENGTH].astype(np.int64).tolist()
    columns = Columns(
        [keys[start:stop] for start, stop in pairwise(accumulate(lengths, initial=0))],
        np.repeat(offsets, counts),
        table[:, _TIME].copy(),
        table[:, _VALUES:].copy(),
        table[:, _FOLD].copy(),
        table[:, _FILTERED] > 0,
    )
    return Unpacked(columns, table[:, _ORIGIN].astype(np.int64), counts, marks)
