"""An application's state as its changelogs hold it, for commands that run beside no worker."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..decode.decoder import Decoder
from ..decode.errors import RegistryUnavailableError
from ..errors import FatalError, UserError
from ..kafka.connection import COMMAND_PATIENCE_SECONDS, connect
from ..monitor import admission as word
from ..monitor.monitor import Monitor
from ..monitor.rows import IncompatibleRowError, read_ledger
from ..settings.mistakes import nearest
from ..settings.monitor import MonitorSettings
from ..settings.root import Settings
from ..text import key_text
from ..times import SECOND, format_time
from .changelog import ChangelogReader
from .cluster import Cluster
from .progress import PROGRESS_KEY, Progress, split_row_key
from .sources import Source, by_key_source, input_source
from .status import Partition


@dataclass(frozen=True)
class Choice:
    """Which state a command is about. None stands for any; `key` is as events show it."""

    topic: str | None = None
    monitor: str | None = None
    key: str | None = None


class Contents(NamedTuple):
    """Of one changelog, by partition: its progress, and what was kept of the chosen rows."""

    source: Source
    progress: dict[int, Progress]
    rows: dict[int, dict[bytes, Any]]

    @property
    def monitors(self) -> set[str]:
        return {name for progress in self.progress.values() for name in progress.cursors}


# From the input topic, monitor, partition, record key and row to what is kept of them.
Keep = Callable[[str, str, int, bytes, bytes], Any]


class StoredState:
    """The monitors' settings are optional: they add warm-up, and the labels of encoded keys."""

    def __init__(self, settings: Settings, notify: Callable[[str], None]) -> None:
        self.settings = settings
        admin = connect(settings.kafka, patience_seconds=COMMAND_PATIENCE_SECONDS, notify=notify)
        self.cluster = Cluster(admin, settings.kafka)
        self._monitors: dict[tuple[str, str], Monitor | None] = {}

    def keys(self, choice: Choice) -> Iterator[list[dict[str, Any]]]:
        """The chosen keys' descriptions, sorted, a changelog at a time."""
        for contents in self.read(choice, self._describe):
            found = [each for rows in contents.rows.values() for each in rows.values()]
            yield sorted(found, key=lambda each: (each["monitor"], each["key"], each["partition"]))

    def read(self, choice: Choice, keep: Keep) -> Iterator[Contents]:
        """The changelog of each chosen topic, followed by those of its chosen by-key topics."""
        app_id, known = self.settings.kafka.app_id, set[str]()
        for topic in self.topics(choice):
            contents = self._read(input_source(app_id, topic), choice, keep)
            yield contents
            known |= contents.monitors
            known |= {each.label for each in self.settings.monitor if each.topic == topic}
            for name in sorted(contents.monitors):
                source = by_key_source(app_id, topic, name)
                if choice.monitor in (None, name) and self.cluster.describe(source.changelog):
                    yield self._read(source, choice, keep)
        if choice.monitor is not None and choice.monitor not in known:
            raise UserError(
                f"There is no monitor {choice.monitor!r}. {nearest(choice.monitor, known)}"
                f"Application {app_id} has: {', '.join(map(repr, sorted(known))) or 'none'}."
            )

    def topics(self, choice: Choice) -> list[str]:
        """The chosen input topics: of those in the settings, and those that have a changelog."""
        app_id = self.settings.kafka.app_id
        prefix = input_source(app_id, "").changelog
        names = set(self.cluster.names())
        known = {name.removeprefix(prefix) for name in names if name.startswith(prefix)}
        known |= {monitor.topic for monitor in self.settings.monitor if monitor.topic}
        if choice.topic is not None and input_source(app_id, choice.topic).changelog in names:
            return [choice.topic]
        if not known:
            raise UserError(f"Application {app_id} has no stored state here; check --app-id.")
        if choice.topic is not None and choice.topic not in known:
            raise UserError(
                f"Application {app_id} has no state of a topic {choice.topic!r}. "
                f"It has that of: {', '.join(sorted(known))}."
            )
        return sorted(topic for topic in known if choice.topic in (None, topic))

    def _read(self, source: Source, choice: Choice, keep: Keep) -> Contents:
        changelog = self.cluster.describe(source.changelog)
        numbers = range(changelog.partitions if changelog else 0)
        contents = Contents(source, {}, {number: {} for number in numbers})
        bounds = self.cluster.bounds([Partition(source.changelog, number) for number in numbers])
        starts = {partition: low for partition, (low, _) in bounds.items()}
        ends = {partition: high for partition, (_, high) in bounds.items()}
        topic = source.input_topic
        with ChangelogReader(self.settings.kafka) as reader:
            for (_, number), rows, _ in reader.read(starts, ends):
                if progress := Progress.decode(rows.get(PROGRESS_KEY)):
                    contents.progress[number] = progress
                for key, row in rows.items():
                    if row is None:
                        contents.rows[number].pop(key, None)
                    elif (parts := split_row_key(key)) and self._is_chosen(choice, topic, *parts):
                        contents.rows[number][key] = keep(topic, parts[0], number, parts[1], row)
            if lacking := [
                Partition(source.topic, n) for n in numbers if n not in contents.progress
            ]:
                _add_noted_progress(contents, reader, lacking)
        return contents

    def _is_chosen(self, choice: Choice, topic: str, name: str, key: bytes) -> bool:
        if choice.monitor not in (None, name):
            return False
        return choice.key is None or choice.key in (key_text(key), self._label(topic, name, key))

    def _describe(
        self, topic: str, name: str, partition: int, key: bytes, row: bytes
    ) -> dict[str, Any]:
        ledger = read_ledger(row).tolist()
        description = {
            "topic": topic,
            "monitor": name,
            "key": self._label(topic, name, key),
            "partition": partition,
            "records": int(ledger[word.RECORDS]),
            "next_offset": int(ledger[word.NEXT_POSITION]),
            "last_time": format_time(ledger[word.LAST_TIME]) if ledger[word.HAS_TIME] else None,
            "last_seen": format_time(int(ledger[word.SEEN_AT]) * SECOND),
            "silent": bool(ledger[word.SILENT]),
            "warm_up": None,
            "warm_up_remaining": None,
            "bytes": len(row),
        }
        if monitor := self._monitor(topic, name):
            states = monitor.new_states(1)
            try:
                known = monitor.describe(states, states.add(key, partition, row))
            except IncompatibleRowError:
                return description
            description |= {field: known[field] for field in ("warm_up", "warm_up_remaining")}
        return description

    def _label(self, topic: str, name: str, key: bytes) -> str:
        monitor = self._monitor(topic, name)
        return monitor.key_label(key) if monitor else key_text(key)

    def _monitor(self, topic: str, name: str) -> Monitor | None:
        if (topic, name) not in self._monitors:
            self._monitors[topic, name] = None
            for settings in self.settings.monitor:
                if settings.label == name and settings.topic in (None, topic):
                    self._monitors[topic, name] = self._build(settings)
        return self._monitors[topic, name]

    def _build(self, settings: MonitorSettings) -> Monitor:
        decoder = Decoder(settings, self.settings.kafka)

        def label(key: bytes) -> str:
            try:
                decoder.fetch_key_schemas([key])
            except RegistryUnavailableError as error:
                raise FatalError(f"Keys cannot be read without the registry. {error}") from None
            return decoder.key_label(key)

        return Monitor(settings, label)


def _add_noted_progress(
    contents: Contents, reader: ChangelogReader, partitions: list[Partition]
) -> None:
    """Where a changelog was emptied, the group still knows how far the monitors had come."""
    for (_, number), (_, noted) in reader.committed(partitions).items():
        if noted is not None:
            for cursor in noted.cursors.values():
                cursor.saved = cursor.first  # their rows are gone
            contents.progress[number] = noted
