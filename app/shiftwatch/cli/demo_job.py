"""The work of `shiftwatch demo`: feed a real worker, read its events back, and compare."""

import os
import secrets
import tempfile
import threading
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

import orjson
from rich import box
from rich.console import Console
from rich.table import Table

from ..demo import feeds
from ..demo.embedded import start_embedded_broker
from ..errors import FatalError
from ..events.summary import summarise
from ..kafka.connection import COMMAND_PATIENCE_SECONDS, connect
from ..kafka.reader import TopicReader
from ..kafka.topics import OutputTopics
from ..kafka.writer import TopicWriter
from ..observe.logs import set_up_logging
from ..observe.observed import observed_worker
from ..settings.loading import load_settings
from ..settings.root import Settings
from ..text import counted
from ..worker.cluster import Cluster, EmbeddedCluster
from ..worker.worker import Worker
from .compiling import announce_compiling
from .output import notify

_STEP_SECONDS = 0.05
_SETTLE_SECONDS = 1.5
_PATIENCE_SECONDS = 300
_CONSOLE_WIDTH = 130  # where there is no terminal to ask


def run_demo(broker: str | None, *, serve: bool) -> None:
    embedded = broker is None
    with tempfile.TemporaryDirectory(prefix="shiftwatch-demo-") as state_dir:
        settings = _settings(broker, state_dir, serve=serve)
        set_up_logging(settings.log)
        kafka, topic = settings.kafka, str(settings.monitor[0].topic)
        admin = connect(kafka, patience_seconds=COMMAND_PATIENCE_SECONDS, notify=notify)
        cluster = (EmbeddedCluster if embedded else Cluster)(admin, kafka)
        cluster.ensure(topic)
        kind = "an embedded broker" if embedded else "Kafka"
        notify(
            f"Sending {len(feeds.KEYS)} simulated feeds to {topic}, on {kind} at {kafka.broker}."
        )
        announce_compiling(notify)
        ended = threading.Event()
        with observed_worker(settings, embedded=embedded) as worker, ThreadPoolExecutor(1) as pool:
            show = pool.submit(_Show(worker, cluster, topic, ended).play, serve=serve)
            show.add_done_callback(lambda _: worker.stop())
            try:
                worker.run()  # on this thread, where it can catch Ctrl-C
            finally:
                ended.set()
            show.result()
    if not embedded:
        notify(f"The demo's topics, whose names begin with {kafka.app_id}, are yours to delete.")


def _settings(broker: str | None, state_dir: str, *, serve: bool) -> Settings:
    app_id = "demo" if broker is None else f"shiftwatch-demo-{secrets.token_hex(3)}"
    flags = {
        "broker": broker or start_embedded_broker(),
        "app_id": app_id,
        "state_dir": state_dir,
        "topic": f"{app_id}.readings",
        "name": "demo",
        "value": ["value"],
        "time": "time",
        "web.enabled": serve,
        "log.level": "warning",
    }
    # Variables meant for a real worker must not redirect the demo, but it needs their logins.
    wanted = ("WEB_", *(("TLS_", "SASL_", "KAFKA_TLS_", "KAFKA_SASL_") if broker else ()))
    prefixes = tuple(f"SHIFTWATCH_{name}" for name in wanted)
    variables = {name: text for name, text in os.environ.items() if name.startswith(prefixes)}
    return load_settings(flags=flags, environment=variables)


class _Show:
    def __init__(self, worker: Worker, cluster: Cluster, topic: str, ended: threading.Event):
        self._status = worker.status
        self._cluster = cluster
        self._ended = ended
        self._writer = TopicWriter(cluster.settings, topic)

    def play(self, *, serve: bool) -> None:
        steps = feeds.readings()
        start = time.time() - feeds.LENGTH * _STEP_SECONDS
        for number, step in enumerate(islice(steps, feeds.LENGTH)):
            self._send(step, start + number * _STEP_SECONDS)
        self._writer.finish()
        events = self._read_back()
        if self._ended.is_set():
            return
        _print_comparison(events, OutputTopics.of(self._cluster.settings))
        if serve:
            notify(f"The live page is at {self._status.name}/ until you press Ctrl-C.")
            while not self._ended.wait(_STEP_SECONDS):
                self._send(next(steps), time.time())

    def _send(self, step: Iterable[tuple[str, float]], seconds: float) -> None:
        for key, value in step:
            self._writer.write(key.encode(), orjson.dumps({"value": value, "time": seconds}))

    def _read_back(self) -> list[dict[str, Any]]:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        (monitor,) = self._status.monitors
        while monitor.records < feeds.LENGTH * len(feeds.KEYS):
            if self._ended.wait(0.1):
                return []
            if time.monotonic() > deadline:
                raise FatalError(f"The worker is still {self._status.phase}; giving up.")
        outputs = OutputTopics.of(self._cluster.settings)
        events: list[dict[str, Any]] = []
        with TopicReader(self._cluster.settings, notify) as reader:
            for name in (outputs.changepoints, outputs.outliers):
                reader.add(self._cluster.ensure(name))
            settled = time.monotonic() + _SETTLE_SECONDS
            while time.monotonic() < settled or len(events) < sum(monitor.events.values()):
                if self._ended.is_set() or time.monotonic() > deadline:
                    break
                events += [orjson.loads(message.value() or b"") for message in reader.poll()]
        return events


def _print_comparison(events: list[dict[str, Any]], outputs: OutputTopics) -> None:
    console = Console(highlight=False, markup=False)
    if not console.is_terminal:
        console.width = _CONSOLE_WIDTH
    table = Table("key", "planted", "read back from the output topics", box=box.SIMPLE_HEAD)
    unexplained, found = list(events), 0
    for key in feeds.KEYS:
        rows = []
        for plant in (plant for plant in feeds.PLANTS if plant.key == key):
            event = next(filter(plant.is_reported_by, unexplained), None)
            if event is not None:
                unexplained.remove(event)
                found += 1
            rows.append((f"{plant.index}: {plant.description}", _words(event, "MISSED")))
        rows += [("nothing", _words(event, "")) for event in unexplained if event["key"] == key]
        for row in rows or [("nothing", "nothing")]:
            table.add_row(key, *row)
    console.print(table)
    console.print(
        f"Found {found} of {len(feeds.PLANTS)} planted, with "
        f"{counted(len(unexplained), 'other event')}, in {feeds.LENGTH * len(feeds.KEYS):,} "
        f"simulated records. The events are in {outputs.changepoints} and {outputs.outliers}."
    )


def _words(event: dict[str, Any] | None, otherwise: str) -> str:
    return otherwise if event is None else f"{event['index']}: {event['type']}, {summarise(event)}"
