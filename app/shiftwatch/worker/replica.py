"""One partition of a table: the copy of its changelog that this worker keeps in RocksDB."""

import logging
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from rocksdict import WriteBatch

from ..errors import FatalError
from ..monitor.admission import LAST_COUNT, SEEN_AT, SILENT
from ..monitor.rows import read_ledger
from .changelog import Rows
from .faust_bridge.store import RowStore
from .progress import PROGRESS_KEY, Progress
from .setbacks import SetbackError
from .status import Partition

_log = logging.getLogger(__name__)
_CHANGELOG_ID_KEY = b"changelog-id"
# Beside each row is a small entry, so that idle keys are found without reading their rows.
_INDEX = b"index:"
_ENTRY = struct.Struct("<d?")
_DAMAGE = ("Corruption", "No such file")
_ENTRIES_AT_ONCE = 2048


class Activity(NamedTuple):
    key: bytes
    seen_at: float
    can_fall_silent: bool


class DamagedReplicaError(SetbackError):
    def __init__(self, replica: "Replica", cause: Exception) -> None:
        super().__init__(f"The local copy of {replica} is damaged ({cause}).")
        self.replica = replica


class Replica:
    """RocksDB receives only what is committed. Rows on their way there are `staged`."""

    def __init__(self, store: RowStore, partition: Partition) -> None:
        self.partition = partition
        self._store = store
        self._staged: dict[bytes, bytes | None] = {}
        self._staging = threading.Lock()
        try:
            with self._guard():
                self._database: Any = store.open(partition.number)
        except DamagedReplicaError as error:
            _log.warning("%s It will be rebuilt from the changelog.", error)
            self.wipe()

    def __str__(self) -> str:
        return f"{self.partition.topic} partition {self.partition.number}"

    @property
    def changelog_id(self) -> str | None:
        """Of the topic that this is a copy of; None if it is empty."""
        stored = self._get(_CHANGELOG_ID_KEY)
        return None if stored is None else stored.decode()

    @changelog_id.setter
    def changelog_id(self, identity: str) -> None:
        with self._guard():
            self._database.put(_CHANGELOG_ID_KEY, identity.encode())

    @property
    def last_offset(self) -> int | None:
        """The changelog is applied at least this far."""
        stored = self._get(self._store.offset_key)
        return None if stored is None else int(stored)

    @property
    def progress(self) -> Progress | None:
        return Progress.decode(self._get(PROGRESS_KEY))

    def row(self, key: bytes) -> bytes | None:
        try:
            return self._staged[key]
        except KeyError:
            return self._get(key)

    def stage(self, key: bytes, row: bytes | None) -> None:
        with self._staging:
            self._staged[key] = row

    def apply(self, rows: Rows, last_offset: int | None) -> None:
        """Store committed rows, all or none."""
        batch = WriteBatch(raw_mode=True)
        for key, row in rows.items():
            if row is None:
                batch.delete(key)
                batch.delete(_INDEX + key)
                continue
            batch.put(key, row)
            if key != PROGRESS_KEY:
                batch.put(_INDEX + key, _ENTRY.pack(*_activity(row)))
        if last_offset is not None:
            batch.put(self._store.offset_key, b"%d" % last_offset)
        with self._guard():
            self._database.write(batch)
        with self._staging:
            for key in rows.keys() & self._staged.keys():
                if self._staged[key] is rows[key]:
                    del self._staged[key]

    def activity(self, prefix: bytes) -> Iterator[list[Activity]]:
        """One monitor's keys, a few at a time; some twice, if they are staged."""
        with self._staging:
            staged = list(self._staged.items())
        yield [
            Activity(key[len(prefix) :], *_activity(row))
            for key, row in staged
            if row is not None and key.startswith(prefix)
        ]
        skipped = len(_INDEX + prefix)
        for entries in self._entries(prefix):
            yield [Activity(key[skipped:], *_ENTRY.unpack(entry)) for key, entry in entries]

    def row_keys(self, prefix: bytes) -> Iterator[bytes]:
        for entries in self._entries(prefix):
            yield from (key[len(_INDEX) :] for key, _ in entries)

    def first_keys(self, prefix: bytes, beginning: bytes, limit: int) -> list[bytes]:
        """Some of one monitor's keys that begin so."""
        start = _INDEX + prefix + beginning
        with self._guard():
            keys = list(islice(self._database.keys(from_key=start), limit))
        return [key.removeprefix(_INDEX + prefix) for key in keys if key.startswith(start)]

    def count(self, prefix: bytes) -> int:
        return sum(map(len, self._entries(prefix)))

    def wipe(self) -> None:
        self._staged.clear()
        with self._guard():
            self._store.destroy(self.partition.number)
            self._database = self._store.open(self.partition.number)

    def _get(self, key: bytes) -> bytes | None:
        try:
            return self._database.get(key)
        except Exception:
            with self._guard():
                raise

    def _entries(self, prefix: bytes) -> Iterator[list[tuple[bytes, bytes]]]:
        """No RocksDB iterator is held between steps: it would pin files and keep the lock."""
        start = _INDEX + prefix
        while True:
            with self._guard():
                entries = list(islice(self._database.items(from_key=start), _ENTRIES_AT_ONCE))
            if len(entries) < _ENTRIES_AT_ONCE or not entries[-1][0].startswith(_INDEX + prefix):
                yield [entry for entry in entries if entry[0].startswith(_INDEX + prefix)]
                return
            yield entries
            start = entries[-1][0] + b"\0"

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # rocksdict has no classes of its own
            if any(sign in str(error) for sign in _DAMAGE):
                raise DamagedReplicaError(self, error) from None
            raise FatalError(
                f"Cannot keep {self} in the state directory: {error}. Nothing is lost; make room "
                "or mend the disk, and start the worker again."
            ) from None


def _activity(row: bytes) -> tuple[float, bool]:
    ledger = read_ledger(row)
    return ledger[SEEN_AT], bool(ledger[LAST_COUNT] and not ledger[SILENT])
