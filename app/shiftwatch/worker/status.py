"""What a worker says of itself. Any thread may read it at any time, without stalling the worker.

The worker replaces a mapping here rather than adding keys to it, so readers may iterate freely.
"""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from ..monitor.monitor import Monitor, Outcome
    from ..monitor.states import KeyStates


class Phase(StrEnum):
    STARTING = "starting"
    WAITING_FOR_BROKER = "waiting for broker"
    WAITING_FOR_TOPIC = "waiting for topic"
    JOINING = "joining"
    RECOVERING = "recovering"
    RUNNING = "running"
    WAITING_FOR_REGISTRY = "waiting for registry"
    STOPPING = "stopping"
    FAILED = "failed"


class Partition(NamedTuple):
    topic: str
    number: int


def describe_partitions(partitions: Iterable[Partition]) -> str:
    phrases = []
    for topic, group in groupby(sorted(partitions), key=lambda partition: partition.topic):
        numbers = [str(partition.number) for partition in group]
        phrases.append(f"{topic} partition{'s' * (len(numbers) > 1)} {', '.join(numbers)}")
    return "; ".join(phrases)


@dataclass
class MonitorStatus:
    """Counts are of this process since it started; keys are those of its partitions now.

    Attributes:
        records: Kafka records read, replays after a restart left out.
        readings: By what became of them; see `Monitor.tally`.
        events: Committed, by type.
        dead_letters: Committed, by reason.
    """

    topic: str
    name: str
    detector: str
    records: int = 0
    tombstones: int = 0
    readings: Mapping[str, int] = field(default_factory=dict)
    events: Mapping[str, int] = field(default_factory=dict)
    dead_letters: Mapping[str, int] = field(default_factory=dict)
    hot_keys: int = 0
    keys: int = 0
    expired_keys: int = 0


class Listener(Protocol):
    """Called on the worker's own threads, so it must be quick. An error in it ends the worker."""

    def on_batch(self, monitor: "Monitor", states: "KeyStates", outcome: "Outcome") -> None:
        """A slot may belong to another key by the next call; `states.keys` says whose it is."""

    def on_committed(self, events: Sequence[dict[str, Any]]) -> None:
        """These events have become readable."""


def _no_keys(text: str, limit: int) -> list[dict[str, Any]]:
    return []


@dataclass
class Status:
    """
    Attributes:
        heartbeat: `time.monotonic()` when the worker last showed that it is not stuck. It goes on
            during start-up, recovery and waits for a broker.
        lag: Records not yet processed, for each partition that this worker reads.
        unanswered: Those of them about which the broker has long answered no fetch.
        owners: The advertised name of the worker that has each partition of the whole group.
        state_bytes: On disk, standby copies included.
        changelog_bytes: Keys and rows committed to changelogs, before compression.
        setbacks: Times that uncommitted work was dropped and done again.
        search_keys: (text, limit) to `Monitor.describe` rows, with `topic`, of this worker's keys
            that contain the text. It may block its caller for a few seconds. Among very many
            keys it is sure to find only those that begin with the text.
    """

    monitors: Sequence[MonitorStatus] = ()
    name: str = ""
    phase: Phase = Phase.STARTING
    heartbeat: float = field(default_factory=time.monotonic)
    broker_reachable: bool = False
    lag: Mapping[Partition, int] = field(default_factory=dict)
    unanswered: Sequence[Partition] = ()
    owners: Mapping[Partition, str] = field(default_factory=dict)
    checkpoints: int = 0
    checkpoint_seconds: float | None = None
    recovery_seconds: float | None = None
    state_bytes: int = 0
    changelog_bytes: int = 0
    setbacks: int = 0
    listeners: list[Listener] = field(default_factory=list)
    search_keys: Callable[[str, int], list[dict[str, Any]]] = _no_keys

    @property
    def is_ready(self) -> bool:
        return self.phase is Phase.RUNNING and self.broker_reachable and not self.unanswered

    @property
    def seconds_since_heartbeat(self) -> float:
        return time.monotonic() - self.heartbeat

    def beat(self) -> None:
        self.heartbeat = time.monotonic()
