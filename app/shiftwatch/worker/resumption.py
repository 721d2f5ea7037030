"""Where each monitor takes up a partition, and every reason why it may not."""

import logging
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..errors import UserError
from ..kafka.topics import TopicInfo
from ..settings.worker import WorkerSettings
from .cluster import Bounds
from .progress import ANY_SETTINGS, Cursor, Progress
from .provisioning import partitions_changed
from .recovery import Recovery
from .sources import Source

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Resumption:
    """One source's.

    Attributes:
        fingerprints: Of its monitors' settings, by name.
        notify: Told of a partition, and of something about it that the user should know.
    """

    source: Source
    topic: TopicInfo
    fingerprints: Mapping[str, str]
    settings: WorkerSettings
    notify: Callable[[int, str], None]

    def progress(self, recovery: Recovery, bounds: Bounds) -> Progress:
        """`bounds` are those of the input partition."""
        number = recovery.replica.partition.number
        stored = recovery.replica.progress
        progress = stored or recovery.committed.progress
        progress = progress or Progress(self.topic.id, self.topic.partitions)
        self._check_topic(progress)
        rebuilt = self._make_good(progress, recovery, bounds, is_stored=stored is not None)
        self._add_new_monitors(progress, recovery, bounds)
        for name, cursor in progress.cursors.items():
            if name in self.fingerprints:
                self._check_settings(name, cursor)
                self._check_input(name, cursor, number, bounds, is_rebuilt=name in rebuilt)
            elif cursor.fingerprint != ANY_SETTINGS:
                self.notify(
                    number,
                    f"Monitor {name!r} is no longer in the settings. Its state is kept until "
                    f"{self._reset(name)}.",
                )
        return progress

    def _check_topic(self, progress: Progress) -> None:
        if progress.topic_id and self.topic.id and progress.topic_id != self.topic.id:
            raise UserError(
                f"The topic {self.topic.name} was deleted and created again, so the stored offsets "
                f"mean nothing in it. Discard its state with {self._reset()}."
            )
        if progress.partitions != self.topic.partitions:
            raise partitions_changed(self.source, progress.partitions, self.topic.partitions)
        progress.topic_id = self.topic.id

    def _make_good(
        self, progress: Progress, recovery: Recovery, bounds: Bounds, *, is_stored: bool
    ) -> set[str]:
        """Where the changelog has lost rows, have them rebuilt from the input; say whose."""
        number, noted = recovery.replica.partition.number, recovery.committed.progress
        if noted is not None and progress.is_behind(noted):
            progress.serial = noted.serial
            for name in progress.cursors.keys() & noted.cursors.keys():
                progress.cursors[name].done = max(
                    progress.cursors[name].done, noted.cursors[name].done
                )
        usual_offsets = (None, *(cursor.done for cursor in progress.cursors.values()))
        if noted is None and recovery.committed.offset not in usual_offsets:
            self.notify(
                number,
                "The group's offsets were moved, which has no effect: offsets are kept with the "
                f"state. To read elsewhere, use {self._reset(more='--from earliest')}.",
            )
        rebuilt = set()
        # Without transactions, a crash can also part tombstones from the progress that counts them.
        is_sure = self.settings.guarantee == "exactly-once" or not is_stored or recovery.bounds.low
        for name, cursor in progress.cursors.items():
            found = recovery.counts.get(name, 0)
            is_short, cursor.keys = found < cursor.keys, found
            if is_short and (is_sure or cursor.first >= bounds.low):
                cursor.saved = cursor.first
                rebuilt.add(name)
            elif is_short:
                self.notify(number, f"Some keys of monitor {name!r} are gone, and will start anew.")
        if rebuilt:
            self.notify(
                number,
                f"The changelog {self.source.changelog} has lost state. It is rebuilt from the "
                "input, without sending events again.",
            )
        return rebuilt

    def _add_new_monitors(self, progress: Progress, recovery: Recovery, bounds: Bounds) -> None:
        others = [
            cursor.done for name, cursor in progress.cursors.items() if name in self.fingerprints
        ]
        if progress.cursors and not others:  # as after a monitor is renamed
            others = [max(cursor.done for cursor in progress.cursors.values())]
        for name in [name for name in self.fingerprints if name not in progress.cursors]:
            if others:
                start = max(min(others), bounds.low)
                self.notify(
                    recovery.replica.partition.number,
                    f"Monitor {name!r} is new, and starts where the others had come to. "
                    f"To give it the history, use {self._reset(name, '--from earliest')}.",
                )
            elif self.source.filled_from is not None:
                start = bounds.low
            elif recovery.committed.offset is not None:
                start = min(max(recovery.committed.offset, bounds.low), bounds.high)
            else:
                start = bounds.low if self.settings.start == "earliest" else bounds.high
            progress.cursors[name] = Cursor.at(start, self.fingerprints[name])

    def _check_settings(self, name: str, cursor: Cursor) -> None:
        if cursor.fingerprint not in (self.fingerprints[name], ANY_SETTINGS):
            raise UserError(
                f"The stored state of monitor {name!r} on {self.source.input_topic} was built with "
                "other fields, filters, transforms or detector settings. Put them back, give the "
                f"monitor a new name, or discard its state with {self._reset(name)}."
            )
        cursor.fingerprint = self.fingerprints[name]

    def _check_input(
        self, name: str, cursor: Cursor, number: int, bounds: Bounds, *, is_rebuilt: bool
    ) -> None:
        place = f"{self.topic.name} partition {number}"
        if cursor.done > bounds.high:
            raise UserError(
                f"Monitor {name!r} has read {place} up to offset {cursor.done}, but it now ends at "
                f"{bounds.high}: the topic was recreated or has lost records. "
                f"Discard its state with {self._reset()}."
            )
        if cursor.saved >= bounds.low:
            return
        offsets = f"ffsets {cursor.saved} to {bounds.low - 1} of {place}"
        if is_rebuilt:
            loss = (
                f"The changelog {self.source.changelog} has lost state of monitor {name!r}, and "
                f"o{offsets}, which could rebuild it, have expired."
            )
        else:
            loss = f"O{offsets} expired before they were in the state of monitor {name!r}."
        if self.settings.on_lost_input == "stop":
            raise UserError(
                f"{loss} To go on without them, start once with --set on_lost_input=continue; "
                f"to start afresh, use {self._reset(name)}."
            )
        _log.warning("%s Going on without them.", loss)
        cursor.saved = bounds.low
        cursor.done = max(cursor.done, bounds.low)

    def _reset(self, monitor: str | None = None, more: str = "") -> str:
        words = ["shiftwatch state reset --topic", self.source.input_topic]
        if monitor is not None:
            words += ["--monitor", shlex.quote(monitor)]
        return f"`{' '.join([*words, more]).strip()}`"
