"""A key's state as bytes: the format of the changelog and of RocksDB.

A row is a header and then three runs of little-endian float64 words: the monitor's ledger, the
transforms' state and the detector's state.
"""

import struct
import zlib
from dataclasses import dataclass

import numpy as np

from shiftwatch_detectors._arrays import Floats

from ..errors import UserError
from .admission import LEDGER_WORDS

FORMAT_VERSION = 1
_MAGIC = b"SW"
# Magic, format version, transform version, detector version, fingerprint, CRC-32 of the words.
_HEADER = struct.Struct("<2sHHH4sI")


class UnreadableRowError(UserError):
    """A stored row is damaged, or comes from a later release."""


class IncompatibleRowError(UserError):
    """A stored row was shaped by other settings."""


@dataclass(frozen=True)
class RowLayout:
    """What one monitor's rows must look like."""

    monitor: str
    fingerprint: bytes
    chain_version: int
    engine_version: int
    chain_words: int
    engine_words: int

    def encode(self, words: bytes) -> bytes:
        versions = (FORMAT_VERSION, self.chain_version, self.engine_version)
        return _HEADER.pack(_MAGIC, *versions, self.fingerprint, zlib.crc32(words)) + words

    def decode(self, row: bytes) -> Floats:
        """The row's words, if it is whole and was shaped by the same settings."""
        words = _checked_words(row)
        _, _, chain_version, engine_version, fingerprint, _ = _HEADER.unpack_from(row)
        if fingerprint != self.fingerprint:
            raise IncompatibleRowError(
                f"The stored state of monitor {self.monitor!r} was built with other fields, "
                "filters, transforms or detector settings. Put them back, give the monitor a new "
                "name, or discard its state with `shiftwatch state reset`."
            )
        if (chain_version, engine_version) != (self.chain_version, self.engine_version):
            raise _from_later_release()
        if len(words) != LEDGER_WORDS + self.chain_words + self.engine_words:
            raise _damaged("its length is wrong")
        return words


def read_ledger(row: bytes) -> Floats:
    """A row's ledger, whatever settings shaped the rest."""
    return _checked_words(row)[:LEDGER_WORDS]


def _checked_words(row: bytes) -> Floats:
    if len(row) < _HEADER.size or not row.startswith(_MAGIC):
        raise _damaged("it has no header")
    _, version, _, _, _, checksum = _HEADER.unpack_from(row)
    if version != FORMAT_VERSION:
        raise _from_later_release()
    body = memoryview(row)[_HEADER.size :]
    if zlib.crc32(body) != checksum or len(body) % 8 or len(body) < 8 * LEDGER_WORDS:
        raise _damaged("its checksum is wrong")
    return np.frombuffer(body, "<f8")


def _damaged(reason: str) -> UnreadableRowError:
    return UnreadableRowError(
        f"A stored state row is damaged: {reason}. Delete the state directory, "
        "and the worker rebuilds it from the changelog."
    )


def _from_later_release() -> UnreadableRowError:
    return UnreadableRowError(
        "A stored state row was written by a later release of Shiftwatch. Upgrade this one."
    )
