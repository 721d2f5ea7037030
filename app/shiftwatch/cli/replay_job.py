"""The work of `shiftwatch replay`."""

import math
import shlex
import time
from collections.abc import Iterable
from pathlib import Path

from ..errors import UserError
from ..files.source import open_source
from ..kafka.connection import COMMAND_PATIENCE_SECONDS, connect
from ..kafka.topics import Topics
from ..kafka.writer import TopicWriter
from ..settings.monitor import MonitorSettings
from ..settings.root import Settings
from ..text import counted
from .output import notify


def replay_file(path: Path, settings: Settings, rate: float | None) -> None:
    if rate is not None and not 0 < rate < math.inf:
        raise UserError(f"--rate is {rate:g}; give a number of records a second above 0.")
    monitor, topic = settings.monitor[0], _only_topic(settings)
    with open_source(path, monitor, settings.file, notify, needs_value=False) as source:
        admin = connect(settings.kafka, patience_seconds=COMMAND_PATIENCE_SECONDS, notify=notify)
        Topics(admin, settings.kafka).ensure(topic)
        writer = TopicWriter(settings.kafka, topic)
        try:
            _write(source.records(), writer, rate)
        finally:
            # Also when the file turns out to be damaged, so that it is known what the topic has.
            writer.finish()
            notify(f"Wrote {counted(writer.delivered, 'record')} to {topic}.")
    if source.monitor.value:
        notify(f"To watch it: {_run_command(settings, source.monitor, topic)}")


def _only_topic(settings: Settings) -> str:
    topics = sorted({monitor.topic for monitor in settings.monitor if monitor.topic})
    if len(topics) != 1:
        choice = f" (the monitors have {', '.join(topics)})" if topics else ""
        raise UserError(f"Say which topic to write to with --topic{choice}.")
    return topics[0]


def _write(records: Iterable[tuple[bytes, bytes]], writer: TopicWriter, rate: float | None) -> None:
    started = None
    for count, (key, value) in enumerate(records):
        if rate is not None:
            started = started or time.monotonic()
            while (early := started + count / rate - time.monotonic()) > 0.001:
                writer.wait(min(early, 0.2))
        writer.write(key, value)


def _run_command(settings: Settings, monitor: MonitorSettings, topic: str) -> str:
    words = ["shiftwatch", "run", "--broker", settings.kafka.broker or "", "--topic", topic]
    for field in monitor.value:
        words += ["--value", field]
    if monitor.time:
        words += ["--time", monitor.time]
    if monitor.timezone != "UTC":
        words += ["--timezone", monitor.timezone]
    return shlex.join(words)
