"""A thread that commits what the monitors have finished, while they go on."""

import math
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .progress import PROGRESS_KEY
from .replica import Replica
from .status import MonitorStatus, Partition, Status
from .writer import Output, Update, Writer

_TRANSACTION_BYTES = 8 << 20
_BACKLOG_BYTES = 16 << 20
_WAIT_SECONDS = 0.1


@dataclass
class Parcel:
    """Writes that stand or fall together. `updates` are by changelog partition."""

    outputs: list[Output] = field(default_factory=list)
    updates: dict[Partition, Update] = field(default_factory=dict)
    events: list[tuple[MonitorStatus, dict[str, Any]]] = field(default_factory=list)
    dead_letters: list[tuple[MonitorStatus, str]] = field(default_factory=list)
    size: int = 0

    def absorb(self, later: "Parcel") -> None:
        self.outputs += later.outputs
        self.events += later.events
        self.dead_letters += later.dead_letters
        self.size += later.size
        for partition, update in later.updates.items():
            if earlier := self.updates.get(partition):
                earlier.rows |= update.rows
                update.rows = earlier.rows
            self.updates[partition] = update


class Committer:
    """Parcels commit in the order given. After a failure, nothing more does."""

    def __init__(
        self,
        writer: Writer,
        replicas: Mapping[Partition, Replica],
        status: Status,
        on_failure: Callable[[BaseException], None],
    ) -> None:
        self.backlog_bytes = 0
        self.busy_since = math.inf
        self._writer = writer
        self._replicas = replicas
        self._status = status
        self._on_failure = on_failure
        self._waiting: deque[Parcel] = deque()
        self._unfinished = 0
        self._changed = threading.Condition()
        self._is_closed = False
        self._thread = threading.Thread(target=self._run, name="committer", daemon=True)
        self._thread.start()

    def submit(self, parcel: Parcel, keep_waiting: Callable[[], None]) -> None:
        """Blocks while too much is waiting, which holds back the input."""
        with self._changed:
            self._wait(lambda: self.backlog_bytes < _BACKLOG_BYTES, keep_waiting)
            self._waiting.append(parcel)
            self._unfinished += 1
            self.backlog_bytes += parcel.size
            self._changed.notify_all()

    def drain(self, keep_waiting: Callable[[], None]) -> None:
        with self._changed:
            self._wait(lambda: not self._unfinished, keep_waiting)

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._thread.join()

    def _wait(self, is_over: Callable[[], bool], keep_waiting: Callable[[], None]) -> None:
        while not is_over():
            keep_waiting()
            self._changed.wait(_WAIT_SECONDS)

    def _run(self) -> None:
        try:
            while taken := self._take():
                parcel, count = taken
                self.busy_since = time.monotonic()
                self._commit(parcel)
                self.busy_since = math.inf
                with self._changed:
                    self._unfinished -= count
                    self.backlog_bytes -= parcel.size
                    self._changed.notify_all()
        except BaseException as error:
            self._on_failure(error)

    def _take(self) -> tuple[Parcel, int] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._is_closed)
            if self._is_closed:
                return None
            parcel, count = self._waiting.popleft(), 1
            while self._waiting and parcel.size < _TRANSACTION_BYTES:
                parcel.absorb(self._waiting.popleft())
                count += 1
            return parcel, count

    def _commit(self, parcel: Parcel) -> None:
        ends = self._writer.write(parcel.outputs, parcel.updates)
        self._report(parcel)
        for partition, update in parcel.updates.items():
            update.rows[PROGRESS_KEY] = update.progress
            self._replicas[partition].apply(update.rows, ends.get(partition))
            self._status.changelog_bytes += sum(
                len(key) + len(row or b"") for key, row in update.rows.items()
            )

    def _report(self, parcel: Parcel) -> None:
        for monitor in self._status.monitors:
            if types := [body["type"] for owner, body in parcel.events if owner is monitor]:
                monitor.events = Counter(monitor.events) + Counter(types)
            if reasons := [reason for owner, reason in parcel.dead_letters if owner is monitor]:
                monitor.dead_letters = Counter(monitor.dead_letters) + Counter(reasons)
        if parcel.events:
            for listener in self._status.listeners:
                listener.on_committed([body for _, body in parcel.events])
