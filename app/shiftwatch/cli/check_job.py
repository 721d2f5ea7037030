"""The work of `shiftwatch check`: settings, connection, topics and permissions."""

import difflib
import math
import os
import sys
from pathlib import Path

from confluent_kafka import Message

from ..decode.registry import Registry
from ..errors import UserError
from ..kafka.connection import COMMAND_PATIENCE_SECONDS, connect
from ..kafka.permissions import Permissions
from ..kafka.reader import TopicReader
from ..kafka.topics import OutputTopics, TopicInfo, Topics
from ..monitor.monitor import Monitor
from ..settings.kafka import KafkaSettings
from ..settings.root import Settings
from ..text import counted
from ..worker.provisioning import event_topics, partitions_changed
from ..worker.sources import Source, sources_of
from .check_sample import check_sample
from .checklist import Checklist
from .output import notify

_MOST_SAMPLE_BYTES = 256 << 20


def check_everything(settings: Settings, sample_size: int, *, as_json: bool) -> None:
    checklist = Checklist(as_json=as_json)
    _check_settings(settings, checklist)
    if not checklist.problems:
        _check_cluster(settings, sample_size, checklist)
    if problems := checklist.problems:
        # Whoever redirects the list still has to learn what is wrong.
        repeated = [] if sys.stdout.isatty() else problems
        raise UserError("\n".join([f"Found {counted(len(problems), 'problem')}.", *repeated]))
    notify("Ready to run.")


def _check_settings(settings: Settings, checklist: Checklist) -> None:
    for monitor in settings.monitor:
        with checklist.about("settings"):
            Monitor(monitor)
            if monitor.topic is None:
                raise UserError(f"The monitor {monitor.label!r} has no topic; give --topic.")
            if monitor.topic in OutputTopics.of(settings.kafka):
                raise UserError(f"{monitor.topic} is both an input and an output; rename one.")
            checklist.ok(f"{monitor.label} on {monitor.topic}, with {monitor.detector}.")
    with checklist.about("settings"):
        _check_state_dir(settings.worker.state_dir)


def _check_state_dir(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise UserError(f"Cannot write the state to {folder}; give another --state-dir.")


def _check_cluster(settings: Settings, sample_size: int, checklist: Checklist) -> None:
    kafka = settings.kafka
    with checklist.about("connection"):
        admin = connect(kafka, patience_seconds=COMMAND_PATIENCE_SECONDS, notify=notify)
        topics, permissions = Topics(admin, kafka), Permissions(admin, kafka)
        brokers = counted(len(topics.brokers()), "broker")
        checklist.ok(f"{brokers} at {kafka.broker}{_security(kafka)}.")
        if kafka.sasl.mechanism in ("PLAIN", "OAUTHBEARER") and not kafka.tls.in_use:
            checklist.warning("The credentials travel unencrypted; set kafka.tls.enabled.")
    if checklist.problems:
        return
    if kafka.registry.url:
        with checklist.about("registry"):
            Registry(kafka.registry).check_access()
            checklist.ok(f"{kafka.registry.url} answers.")
    _check_outputs(settings, topics, permissions, checklist)
    for source in sources_of(settings):
        if source.filled_from is None:
            _check_input(source, kafka, topics, sample_size, checklist)


def _check_input(
    source: Source, kafka: KafkaSettings, topics: Topics, sample_size: int, checklist: Checklist
) -> None:
    with checklist.about("input"):
        topic = _find_input(topics, source.topic)
        messages = _latest_records(kafka, topic, sample_size)
        checklist.ok(f"{topic.name} has {counted(topic.partitions, 'partition')} and can be read.")
        for monitor in source.monitors:
            with checklist.about("records"):
                check_sample(monitor, kafka, messages, checklist)
        with checklist.about("state"):
            changelog = topics.describe(source.changelog)
            if changelog is not None and changelog.partitions != topic.partitions:
                raise partitions_changed(source, changelog.partitions, topic.partitions)


def _security(kafka: KafkaSettings) -> str:
    tls = "mutual TLS" if kafka.tls.certificate_file else "TLS"
    parts = filter(None, (kafka.tls.in_use and tls, kafka.sasl.mechanism))
    return "".join(f", {part}" for part in parts)


def _check_outputs(
    settings: Settings, topics: Topics, permissions: Permissions, checklist: Checklist
) -> None:
    dead_letters = OutputTopics.of(settings.kafka).dead_letters
    sources = sources_of(settings)
    internal = [source.changelog for source in sources]
    internal += [source.topic for source in sources if source.filled_from]
    for name in dict.fromkeys([*event_topics(settings), dead_letters, *internal]):
        with checklist.about("state" if name in internal else "output"):
            if topics.describe(name) is None:
                topics.create(name, dry_run=True)
                checklist.ok(f"{name} will be created.")
            else:
                permissions.require_on_topic(name, "WRITE", *["READ"] * (name in internal))
                checklist.ok(f"{name} can be written.")
    with checklist.about("group"):
        members = permissions.group_members(settings.kafka.app_id)
        checklist.ok(f"{settings.kafka.app_id} has {counted(members, 'running worker')}.")
    if settings.worker.guarantee == "exactly-once":
        with checklist.about("guarantee"):
            permissions.require_transactions(f"{settings.kafka.app_id}.check")
            checklist.ok("Transactions are available.")


def _find_input(topics: Topics, name: str) -> TopicInfo:
    if found := topics.describe(name):
        return found
    similar = difflib.get_close_matches(name, topics.names(), 3)
    advice = f"Did you mean {' or '.join(similar)}?" if similar else "Create it, or check --topic."
    raise UserError(f"There is no topic {name}. {advice}")


def _latest_records(kafka: KafkaSettings, topic: TopicInfo, count: int) -> list[Message]:
    messages: list[Message] = []
    size = 0
    with TopicReader(kafka, notify) as reader:
        reader.add(topic, last=math.ceil(count / topic.partitions))
        # A busy topic may never be caught up with.
        while not reader.caught_up and len(messages) < 2 * count and size < _MOST_SAMPLE_BYTES:
            reader.check_progress()
            fresh = reader.poll()
            size += sum(map(len, fresh))
            messages += fresh
    return messages
