"""CPU and latency on a feed that arrives as it is consumed."""

import threading
import time
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import NamedTuple

import numpy as np
import orjson
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from benchmarks.scoring import Figure, print_table
from shiftwatch.kafka.clients import reader_config

from .arena import Arena, as_json, readings, spread

_WARM_UP_RECORDS_PER_KEY = 50
_SETTLE_SECONDS = 6
_SECONDS = 20
_TICK_SECONDS = 0.005
_FOR_EVER = 10**12


class Case(NamedTuple):
    contender: str
    rate: int = 20_000
    partitions: int = 4
    keys: int = 1000
    linger_ms: int = 5  # of the feed's producer; it counts in the latency
    spikes_in: int = 1000
    checkpoint_seconds: int | None = None


class Measured(NamedTuple):
    core_share: float
    events: int
    median_ms: float
    p99_ms: float


_CASES = {
    "Shiftwatch": Case("ours"),
    "Quix Streams": Case("quix"),
    "Shiftwatch, checkpoint every 5 s": Case("ours", keys=10_000, checkpoint_seconds=5),
    # At 5 ms the feed's requests, one for each partition, swamp a lone broker by themselves.
    "Shiftwatch, wide": Case("ours", partitions=64, linger_ms=50),
    "Shiftwatch, slow": Case("ours", rate=500, spikes_in=200),
}


def on_a_live_feed(arena: Arena, rounds: int) -> list[Figure]:
    results = [[_measure(arena, case) for case in _CASES.values()] for _ in range(rounds)]
    table = [Measured(*figures) for figures in np.array(results).transpose(1, 2, 0)]
    feed = ("Records/s", "Partitions", "Keys", "Linger ms")
    print_table(
        f"Live feed, {_SECONDS} s a round: median (range) of {rounds} rounds",
        ("Contender", *feed, "Share of a core", "Events", "p50 ms", "p99 ms"),
        [
            (label, *case[1:5], *(spread(list(column)) for column in measured))
            for (label, case), measured in zip(_CASES.items(), table, strict=True)
        ],
    )
    ours, quix, saving, wide, slow = table
    share = np.median(ours.core_share / quix.core_share)
    return [
        Figure("Live CPU / Quix Streams", share, at_most=1 / 3),
        Figure("Live p99 ms, 4 partitions", np.median(ours.p99_ms), at_most=200),
        Figure("Live p99 ms, with large checkpoints", np.median(saving.p99_ms), at_most=200),
        Figure("Live p99 ms, 64 partitions", np.median(wide.p99_ms), at_most=500),
        Figure("Share of a core at 500/s", np.median(slow.core_share), at_most=0.1),
        Figure("Live p99 ms at 500/s", np.median(slow.p99_ms), at_most=1000),
    ]


def _measure(arena: Arena, case: Case) -> Measured:
    topic, feed = arena.new_topic(case.partitions), readings(case.keys, case.spikes_in)
    producer = arena.producer(linger_ms=case.linger_ms)
    for _ in range(_WARM_UP_RECORDS_PER_KEY):
        _send(producer, topic, feed, case.keys)
        producer.flush()
    interval = {"checkpoint_interval": case.checkpoint_seconds}
    with arena.running(case.contender, topic, _FOR_EVER, **interval) as contender:
        contender.wait_until_started()
        with _Listener(arena, f"{contender.app_id}.outliers") as listener:
            _send_steadily(producer, topic, feed, case.rate, _SETTLE_SECONDS)
            cpu, start = contender.cpu_seconds(), time.time()
            _send_steadily(producer, topic, feed, case.rate, _SECONDS)
            share = (contender.cpu_seconds() - cpu) / (time.time() - start)
            producer.flush()
            time.sleep(3)
    delays = [1000 * (read - sent) for sent, read in listener.times if sent >= start]
    return Measured(share, len(delays), *np.percentile(delays, [50, 99]))


def _send(producer: Producer, topic: str, feed: Iterator[tuple[bytes, float]], count: int) -> None:
    now = int(1000 * time.time())
    for key, value in islice(feed, count):
        producer.produce(topic, as_json(now, value), key)
    producer.poll(0)


def _send_steadily(
    producer: Producer, topic: str, feed: Iterator[tuple[bytes, float]], rate: int, seconds: float
) -> None:
    start, sent = time.monotonic(), 0
    while (elapsed := time.monotonic() - start) < seconds:
        due = int(rate * elapsed) - sent
        _send(producer, topic, feed, due)
        sent += due
        time.sleep(_TICK_SECONDS)


class _Listener:
    """Notes, for each event, when its deciding record was made and when it could be read."""

    def __init__(self, arena: Arena, topic: str) -> None:
        self.times: list[tuple[float, float]] = []
        self._consumer = Consumer(reader_config(arena.settings) | {"enable.partition.eof": False})
        partitions = range(arena.topics.ensure(topic).partitions)
        self._consumer.assign(
            [TopicPartition(topic, each, OFFSET_BEGINNING) for each in partitions]
        )
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._listen)

    def __enter__(self) -> "_Listener":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        self._consumer.close()

    def _listen(self) -> None:
        while not self._done.is_set():
            if (message := self._consumer.poll(0.1)) is not None:
                read, sent = time.time(), orjson.loads(message.value())["detected_time"]
                is_text = isinstance(sent, str)
                self.times.append(
                    (datetime.fromisoformat(sent).timestamp() if is_text else sent / 1000, read)
                )
