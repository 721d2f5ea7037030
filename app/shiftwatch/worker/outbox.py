"""Where monitors put what is to be written, until it is posted to the committer."""

from collections.abc import Callable

from ..events.event import Event
from ..kafka.event_encoding import EventEncoder
from ..kafka.topics import OutputTopics
from .committer import Parcel
from .shard import Shard
from .status import MonitorStatus
from .writer import Output, Update

_OVERHEAD_BYTES = 200  # of a record, held in memory


class Outbox:
    """It may be posted whenever the cursors are true of what it holds and what went before."""

    def __init__(
        self, topics: OutputTopics, encoder: EventEncoder, submit: Callable[[Parcel], None]
    ) -> None:
        self.topics = topics
        self._encoder = encoder
        self._submit = submit
        self._parcel = Parcel()
        self._touched: dict[Shard, Update] = {}

    @property
    def size(self) -> int:
        return self._parcel.size

    def touch(self, shard: Shard) -> Update:
        """Have the shard's progress written with the next post."""
        if (update := self._touched.get(shard)) is None:
            update = self._touched[shard] = Update(shard.partition)
        return update

    def add_output(self, shard: Shard, output: Output) -> None:
        self.touch(shard)
        self._parcel.outputs.append(output)
        parts = [output.key, output.value, *(value for _, value in output.headers or ())]
        self._parcel.size += sum(len(part or b"") for part in parts) + _OVERHEAD_BYTES

    def add_event(self, shard: Shard, monitor: MonitorStatus, event: Event) -> None:
        topic = self.topics.for_event(event.body["type"])
        self.add_output(shard, Output(topic, event.key, self._encoder.encode(topic, event.body)))
        self._parcel.events.append((monitor, event.body))

    def add_dead_letter(
        self, shard: Shard, monitor: MonitorStatus, reason: str, letter: Output
    ) -> None:
        self.add_output(shard, letter)
        self._parcel.dead_letters.append((monitor, reason))

    def add_row(self, shard: Shard, key: bytes, row: bytes | None) -> None:
        self.touch(shard).rows[key] = row
        self._parcel.size += len(key) + len(row or b"") + _OVERHEAD_BYTES

    def post(self) -> None:
        if not self._touched:
            return
        parcel, self._parcel = self._parcel, Parcel()
        for shard, update in self._touched.items():
            shard.progress.serial += 1
            update.done, update.progress = shard.done, shard.progress.encode()
            parcel.updates[shard.replica.partition] = update
        self._touched = {}
        self._submit(parcel)
