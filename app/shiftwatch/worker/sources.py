"""The topics that a worker reads, and the names of the topics that it keeps for itself."""

import hashlib
import re
from collections import defaultdict
from dataclasses import dataclass

from ..errors import UserError
from ..settings.monitor import MonitorSettings
from ..settings.root import Settings

# A changelog's name is also part of a directory's.
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Source:
    """A topic that is read, with the changelog of its monitors' state, partition for partition.

    A monitor with a `key` belongs to two: it forwards readings from its input topic to a by-key
    topic, and watches them there.

    Attributes:
        filled_from: The input topic, if this is a by-key topic.
    """

    topic: str
    changelog: str
    monitors: tuple[MonitorSettings, ...]
    filled_from: str | None = None

    @property
    def input_topic(self) -> str:
        return self.filled_from or self.topic

    def forwards(self, monitor: MonitorSettings) -> bool:
        return bool(monitor.key) and self.filled_from is None


def sources_of(settings: Settings) -> list[Source]:
    """Input topics first, then by-key topics."""
    app_id = settings.kafka.app_id
    by_topic: dict[str, list[MonitorSettings]] = defaultdict(list)
    for monitor in settings.monitor:
        if monitor.topic is None:
            raise UserError(
                f"Monitor {monitor.label!r} has no topic; give --topic, or topic in [[monitor]]."
            )
        by_topic[monitor.topic].append(monitor)
    inputs = [input_source(app_id, topic, *monitors) for topic, monitors in by_topic.items()]
    by_key = [
        by_key_source(app_id, source.topic, monitor.label, monitor)
        for source in inputs
        for monitor in source.monitors
        if monitor.key
    ]
    return inputs + by_key


def input_source(app_id: str, topic: str, *monitors: MonitorSettings) -> Source:
    return Source(topic, _topic_name(app_id, "state", topic), monitors)


def by_key_source(app_id: str, topic: str, label: str, *monitors: MonitorSettings) -> Source:
    changelog = _topic_name(app_id, "by-key-state", topic, label)
    return Source(_topic_name(app_id, "by-key", topic, label), changelog, monitors, topic)


def _topic_name(app_id: str, kind: str, topic: str, label: str | None = None) -> str:
    """Where the parts had to be altered to fit, a digest of them keeps names apart."""
    wanted = f"{app_id}.{kind}.{topic}"
    name = wanted
    if label is not None:
        wanted += f".{label}"
        name += "." + re.sub(r"[^A-Za-z0-9-]", "-", label)
    if name == wanted and len(name) <= _LONGEST_NAME:
        return name
    digest = hashlib.blake2b(repr((topic, label)).encode(), digest_size=4).hexdigest()
    return f"{name[: _LONGEST_NAME - len(digest) - 1]}-{digest}"
