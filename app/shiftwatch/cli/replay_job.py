"""The work of `shiftwatch replay`."""

import math
import shlex
import time
from collections.abc import Iterable
from pathlib import Path

from ..errors import UserError
from ..files.names import named_fields
from ..files.source import Source, open_source
from ..kafka.connection import COMMAND_PATIENCE_SECONDS, connect
from ..kafka.topics import Topics
from ..kafka.writer import TopicWriter
from ..settings.root import Settings
from ..text import counted
from .output import notify
from .paths import check_piped


def replay_file(path: Path, settings: Settings, rate: float | None, config: Path | None) -> None:
    if rate is not None and not 0 < rate < math.inf:
        raise UserError(f"--rate is {rate:g}; give a number of records a second above 0.")
    monitor, topic = settings.monitor[0], _only_topic(settings)
    spellings = [field for other in settings.monitor[1:] for field in named_fields(other)]
    check_piped(path, "replay FILE")
    with open_source(path, monitor, settings.file, notify, needs_value=False) as source:
        admin = connect(settings.kafka, patience_seconds=COMMAND_PATIENCE_SECONDS, notify=notify)
        Topics(admin, settings.kafka).ensure(topic)
        writer = TopicWriter(settings.kafka, topic)
        try:
            _write(source.records(spellings), writer, rate)
        finally:
            # Also when the file turns out to be damaged, so that it is known what the topic has.
            writer.finish()
            notify(f"Wrote {counted(writer.delivered, 'record')} to {topic}.")
    command = ["shiftwatch", "run", "--broker", settings.kafka.broker or "", "--topic", topic]
    command += ["--config", str(config)] if config else []
    if len(settings.monitor) == 1:
        command += _watching_flags(source)
    notify(f"To watch it: {shlex.join(command)}")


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


def _watching_flags(source: Source) -> list[str]:
    """With these, `run` gives what `detect` gives. The records' own keys do for --key."""
    monitor = source.monitor
    given = {
        "--value": monitor.value or [source.obvious_value() or "FIELD"],
        "--time": [monitor.time] if monitor.time else [],
        "--covariate": monitor.covariate,
        "--where": monitor.where,
        "--timezone": [monitor.timezone] if monitor.timezone != "UTC" else [],
        "--set": [f"time_unit={monitor.time_unit}"] if monitor.time_unit != "auto" else [],
    }
    return [word for flag, values in given.items() for value in values for word in (flag, value)]
