"""A broker, topics full of records, and a way to start contenders on them."""

import json
import os
import subprocess
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import psutil
from confluent_kafka import Producer

from benchmarks.peers import peer_python
from shiftwatch.kafka.clients import producer_config
from shiftwatch.kafka.connection import connect
from shiftwatch.kafka.topics import Topics
from shiftwatch.settings.kafka import KafkaSettings

from .contenders.harness import Job

ROOT = Path(__file__).parents[2]
QUIX = ("quixstreams==3.28.1", "numba", "scipy", "orjson")
_CHUNK = 100_000
_FIRST_MILLISECOND = 1_700_000_000_000

Encoder = Callable[[int, float], bytes]


def as_json(time: int, value: float) -> bytes:
    return orjson.dumps({"time": time, "value": value})


def readings(
    keys: int, spikes_in: int = 10_000, *, prices: bool = False
) -> Iterator[tuple[bytes, float]]:
    """Keys in random order. Values are noise with rare spikes, or else prices in cents."""
    random = np.random.default_rng(0)
    names = [b"key-%07d" % number for number in range(keys)]
    cents = [10_000] * keys
    while True:
        chosen = random.integers(keys, size=_CHUNK).tolist()
        if prices:
            for key, move in zip(
                chosen, random.choice([-1, 0, 0, 1], _CHUNK).tolist(), strict=True
            ):
                cents[key] += move
                yield names[key], cents[key] / 100
        else:
            values = random.normal(100, 1, _CHUNK) + 30 * (random.random(_CHUNK) < 1 / spikes_in)
            yield from zip(map(names.__getitem__, chosen), values.round(3).tolist(), strict=True)


class Contender:
    def __init__(self, process: subprocess.Popen[str], app_id: str) -> None:
        self.process = process
        self.app_id = app_id

    def wait_until_started(self) -> None:
        if "started\n" not in iter(self.process.stdout.readline, ""):
            sys.exit(f"{self.process.args[2]} ended before its first record.")

    def cpu_seconds(self) -> float:
        times = psutil.Process(self.process.pid).cpu_times()
        return times.user + times.system

    def result(self) -> dict[str, Any]:
        output = self.process.stdout.read()
        if self.process.wait():
            sys.exit(f"{self.process.args[2]} failed.")
        return json.loads(output.splitlines()[-1])


class Arena:
    def __init__(self, broker: str, folder: Path) -> None:
        self.settings = KafkaSettings(broker=broker)
        self.admin = connect(self.settings)
        self.topics = Topics(self.admin, self.settings)
        self._folder = folder

    def new_topic(self, partitions: int = 4) -> str:
        return self.topics.ensure(_unique("input"), partitions).name

    def producer(self, batch: int = 10_000, linger_ms: int = 100, **further: Any) -> Producer:
        sizes = {"batch.num.messages": batch, "linger.ms": linger_ms}
        room = {"queue.buffering.max.messages": 2 * _CHUNK}
        return Producer(producer_config(self.settings) | sizes | room | further)

    def backlog(
        self,
        records: int,
        feed: Iterator[tuple[bytes, float]],
        batch: int = 10_000,
        encode: Encoder = as_json,
    ) -> str:
        topic, producer = self.new_topic(), self.producer(batch)
        for number, (key, value) in enumerate(islice(feed, records)):
            producer.produce(topic, encode(_FIRST_MILLISECOND + number, value), key)
            if number % _CHUNK == 0:
                producer.flush()
        producer.flush()
        return topic

    @contextmanager
    def running(
        self, name: str, topic: str, records: int, app_id: str = "", **settings: Any
    ) -> Iterator[Contender]:
        app_id = app_id or _unique(name)
        folder = str(self._folder / _unique(name))
        job = Job(str(self.settings.broker), topic, app_id, folder, records, settings)
        python = peer_python(QUIX) if name == "quix" else sys.executable
        command = [python, "-m", f"{__package__}.contenders.{name}", json.dumps(job._asdict())]
        variables = {"OPENBLAS_NUM_THREADS": "1"}
        if name == "quix":  # its numba may be another version, so it gets a cache of its own
            variables["PYTHONPATH"] = str(ROOT / "detectors")
            variables["NUMBA_CACHE_DIR"] = str(self._folder / "kernels")
        with subprocess.Popen(
            command, cwd=ROOT, env=os.environ | variables, stdout=subprocess.PIPE, text=True
        ) as process:
            try:
                yield Contender(process, app_id)
            finally:
                process.kill()

    def run(self, name: str, topic: str, records: int, **settings: Any) -> dict[str, Any]:
        with self.running(name, topic, records, **settings) as contender:
            result = contender.result()
        return result | {"microseconds": 1e6 * result["cpu_seconds"] / result["records"]}


def spread(figures: list[float]) -> str:
    """The median and the range."""
    if len(figures) == 1:
        return f"{figures[0]:.3g}"
    return f"{np.median(figures):.3g} ({min(figures):.3g} to {max(figures):.3g})"


def _unique(prefix: str) -> str:
    return f"{prefix}-{uuid.uuid4().hex[:8]}"
