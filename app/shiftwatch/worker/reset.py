"""Discarding stored state, at a time when no worker can be using it."""

import time
from collections.abc import Callable, Collection
from typing import Literal, Self

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from ..errors import FatalError, UserError
from ..kafka.clients import reader_config
from ..kafka.refusals import refusal
from ..kafka.topics import TopicInfo, failure
from ..settings.root import Settings
from .cluster import Bounds
from .progress import ANY_SETTINGS, Cursor, Progress, split_row_key
from .provisioning import USUAL_RECORD_LIMIT, ensure_changelog
from .setbacks import SetbackError
from .status import Partition
from .stored_state import Choice, Contents, StoredState
from .writer import Offsets, Update, new_writer

Start = Literal["current", "earliest", "latest"]

_JOIN_SECONDS = 60.0
_TRANSACTION_SECONDS = 300.0


class GroupLock:
    """Membership of the workers' group, by a protocol that Kafka will not mix with theirs.

    So it cannot be had while a worker runs, and a worker that starts meanwhile waits.
    """

    def __init__(
        self, settings: Settings, topics: Collection[str], notify: Callable[[str], None]
    ) -> None:
        self._settings = settings
        self._topics = topics
        self._notify = notify
        tuning = {
            "session.timeout.ms": 10_000,
            "max.poll.interval.ms": 3_600_000,
            "auto.offset.reset": "latest",
        }
        self._consumer = Consumer(reader_config(settings.kafka) | tuning)

    def __enter__(self) -> Self:
        try:
            self._join()
        except BaseException:
            self._consumer.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._consumer.close()

    def group_metadata(self) -> bytes:
        return self._consumer.consumer_group_metadata()

    def commit(self, offsets: Offsets) -> None:
        entries = [TopicPartition(*partition, *entry) for partition, entry in offsets.items()]
        try:
            self._consumer.commit(offsets=entries, asynchronous=False)
        except KafkaException as error:
            raise failure(error, self._settings.kafka, "commit offsets") from None

    def _join(self) -> None:
        kafka, is_taken = self._settings.kafka, False
        deadline = time.monotonic() + _JOIN_SECONDS
        self._consumer.subscribe(list(self._topics))
        while not self._consumer.assignment():
            message = self._consumer.poll(0.05)
            error = None if message is None else message.error()
            if error is not None and (refused := refusal(error, kafka)):
                raise refused
            if error and error.code() == KafkaError.INCONSISTENT_GROUP_PROTOCOL and not is_taken:
                is_taken, seconds = True, self._settings.worker.session_timeout + 3
                deadline = time.monotonic() + seconds
                self._notify(
                    f"A worker is in the group; waiting {seconds:g} s in case it has died."
                )
            if time.monotonic() > deadline:
                if is_taken:
                    raise UserError(
                        f"Workers of {kafka.app_id} are running, and would write the state back. "
                        "Stop them all, reset, and start them again. Nothing was changed."
                    )
                raise FatalError(f"Could not join the group {kafka.app_id}. Nothing was changed.")
        self._consumer.pause(self._consumer.assignment())


def reset_state(
    state: StoredState, choice: Choice, start: Start, notify: Callable[[str], None]
) -> int:
    """Return how many keys were discarded. With a key chosen, `start` is not used."""
    topics = {topic: state.cluster.describe(topic) for topic in state.topics(choice)}
    if missing := [topic for topic, found in topics.items() if found is None]:
        if choice.topic is not None or len(missing) == len(topics):
            raise UserError(f"The topic {missing[0]} does not exist. Create it, and then reset.")
        notify(f"Leaving the state of topics that do not exist: {', '.join(missing)}.")
    with GroupLock(state.settings, topics.keys() - missing, notify) as lock:
        everything = list(state.read(choice, lambda *_: None))
        changes = [
            _Change(state, contents, topic, choice)
            for contents in everything
            if contents.source.input_topic not in missing
            and (topic := state.cluster.describe(contents.source.topic))
        ]
        updates: dict[Partition, Update] = {}
        for change in changes:
            updates |= change.of_keys() if choice.key is not None else change.of_monitors(start)
        if choice.key is not None and any(change.leaves_replay for change in changes):
            notify(
                "The last worker ended without a checkpoint, so the next will put the key's latest "
                "records into its state again. To be rid of those too, start and stop a worker, "
                "and reset again."
            )
        if updates:
            _write(state.settings, lock, updates)
    return sum(len(rows) for change in changes for rows in change.contents.rows.values())


class _Change:
    """What one changelog needs. Creating it checks that it may be done, and alters nothing."""

    def __init__(
        self, state: StoredState, contents: Contents, topic: TopicInfo, choice: Choice
    ) -> None:
        self.contents = contents
        self._cluster = state.cluster
        self._topic = topic
        partitions = [Partition(topic.name, number) for number in range(topic.partitions)]
        self._bounds = {
            each.number: ends for each, ends in state.cluster.bounds(partitions).items()
        }
        configured = {each.label for each in state.settings.monitor if each.topic == topic.name}
        self._names = {
            name for name in contents.monitors | configured if choice.monitor in (None, name)
        }
        self._is_recreated = any(map(self._is_of_another_topic, contents.progress))
        self._is_resized = len(contents.rows) not in (0, topic.partitions) or any(
            progress.partitions != topic.partitions for progress in contents.progress.values()
        )
        in_use = {
            name
            for progress in contents.progress.values()
            for name, cursor in progress.cursors.items()
            if cursor.fingerprint != ANY_SETTINGS
        }
        is_partial = choice.key is not None or in_use - self._names
        if (self._is_recreated or self._is_resized) and self._names and is_partial:
            raise UserError(
                f"The topic {topic.name} was recreated or has other partitions now, so all its "
                "state must go: use "
                f"`shiftwatch state reset --topic {contents.source.input_topic}`."
            )

    @property
    def leaves_replay(self) -> bool:
        return any(
            cursor.saved < cursor.done
            for number, progress in self.contents.progress.items()
            for cursor in progress.cursors.values()
            if self.contents.rows[number]
        )

    def of_keys(self) -> dict[Partition, Update]:
        updates: dict[Partition, Update] = {}
        for number, rows in self.contents.rows.items():
            if rows and (progress := self.contents.progress.get(number)):
                for name, _ in filter(None, map(split_row_key, rows)):
                    progress.cursors[name].keys -= 1
                updates |= self._update(number, progress)
        return updates

    def of_monitors(self, start: Start) -> dict[Partition, Update]:
        if not self._names:
            return {}
        source, topic = self.contents.source, self._topic
        if len(self.contents.rows) not in (0, topic.partitions):
            self._cluster.delete(source.changelog)
        ensure_changelog(self._cluster, source, topic.partitions, 0)
        updates: dict[Partition, Update] = {}
        for number, bounds in self._bounds.items():
            former = self.contents.progress.get(number)
            progress = former or Progress(topic.id, topic.partitions)
            offsets = {name: self._start(progress, name, bounds, start) for name in self._names}
            if self._is_recreated or self._is_resized:
                progress = Progress(topic.id, topic.partitions)
            progress.cursors |= {name: Cursor.at(at, ANY_SETTINGS) for name, at in offsets.items()}
            updates |= self._update(number, progress)
        return updates

    def _is_of_another_topic(self, number: int) -> bool:
        progress = self.contents.progress[number]
        if progress.topic_id and self._topic.id and progress.topic_id != self._topic.id:
            return True
        high = self._bounds[number].high if number in self._bounds else -1
        return any(cursor.done > high for cursor in progress.cursors.values())

    def _start(self, progress: Progress, name: str, bounds: Bounds, start: Start) -> int:
        # What waits in a by-key topic is of the state that is discarded, and of its settings.
        if start == "latest" or self.contents.source.filled_from is not None:
            return bounds.high
        if start == "earliest" or self._is_recreated or not progress.cursors:
            return bounds.low
        cursors = (
            [progress.cursors[name]] if name in progress.cursors else progress.cursors.values()
        )
        return max(max(cursor.done for cursor in cursors), bounds.low)

    def _update(self, number: int, progress: Progress) -> dict[Partition, Update]:
        progress.serial += 1
        done = min(cursor.done for cursor in progress.cursors.values())
        tombstones: dict[bytes, bytes | None] = dict.fromkeys(self.contents.rows.get(number, ()))
        update = Update(Partition(self._topic.name, number), done, progress.encode(), tombstones)
        return {Partition(self.contents.source.changelog, number): update}


def _write(settings: Settings, lock: GroupLock, updates: dict[Partition, Update]) -> None:
    patient = settings.worker.model_copy(update={"session_timeout": _TRANSACTION_SECONDS})
    writer = new_writer(
        settings.model_copy(update={"worker": patient}), lock, "reset", USUAL_RECORD_LIMIT
    )
    try:
        writer.start({partition.topic for partition in updates})
        writer.write([], updates)
    except SetbackError as error:
        raise FatalError(f"{error} Run the reset again.") from None
    finally:
        writer.close()
