"""A worker's memory and recovery time with very many keys, at its default settings.

python -m benchmarks.many_keys [--keys 100000 1000000] [--broker HOST:PORT]
"""

import argparse
import multiprocessing
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.scoring import Figure, print_figures
from shiftwatch.columns import Columns
from shiftwatch.kafka.local_broker import LocalBroker
from shiftwatch.monitor.admission import NEXT_POSITION, SEEN_AT
from shiftwatch.monitor.monitor import Monitor
from shiftwatch.worker.progress import ANY_SETTINGS, PROGRESS_KEY, Cursor, Progress, row_prefix
from shiftwatch.worker.provisioning import ensure_changelog
from tests.kafka.fixtures import Cluster
from tests.worker.fleet import Fleet, WorkerProcess

MOST_RESIDENT_MB = 1000
PARTITIONS = 4
_DISTINCT_ROWS = 1000


def warm_rows(monitor: Monitor) -> list[bytes]:
    """Of keys past warm-up. A new key's row is mostly zeros, and would flatter every figure."""
    states = monitor.new_states(_DISTINCT_ROWS)
    slots = np.tile([states.add(b"") for _ in range(_DISTINCT_ROWS)], 300)
    values = np.random.default_rng(0).normal(size=(len(slots), 1))
    places = np.arange(len(slots))
    monitor.process(states, slots, Columns([b""] * len(slots), places, places * 1.0, values))
    states.ledgers[:, NEXT_POSITION], states.ledgers[:, SEEN_AT] = 0, time.time()
    return [states.dump(slot) for slot in range(_DISTINCT_ROWS)]


def changelog_records(fleet: Fleet, keys: int) -> Iterator[tuple]:
    """What workers would have left after watching that many keys."""
    monitor = Monitor(fleet.settings.monitor[0])
    rows, name = warm_rows(monitor), monitor.settings.label
    for key in range(keys):
        row_key = row_prefix(name) + b"meter-%d" % key
        yield row_key, rows[key // PARTITIONS % len(rows)], {"partition": key % PARTITIONS}
    for number in range(PARTITIONS):
        cursor = Cursor(ANY_SETTINGS, 0, 0, 0, len(range(number, keys, PARTITIONS)))
        progress = Progress(None, PARTITIONS, {name: cursor})
        yield PROGRESS_KEY, progress.encode(), {"partition": number}


def readings(keys: int) -> Iterator[tuple]:
    """One for each key, in no order, so that every record finds its key in RocksDB."""
    random = np.random.default_rng(1)
    for key, value in zip(random.permutation(keys).tolist(), random.normal(size=keys), strict=True):
        yield b"meter-%d" % key, b'{"value":%.4f}' % value, {"partition": key % PARTITIONS}


class Meter:
    """Follows one worker process."""

    def __init__(self, worker: WorkerProcess) -> None:
        self.worker = worker
        self.peak_mb = 0
        self._process = psutil.Process(worker.process.pid)
        threading.Thread(target=self._sample, daemon=True).start()

    @property
    def cpu_seconds(self) -> float:
        return sum(self._process.cpu_times()[:2])

    def until(self, figure: str, goal: int) -> dict:
        """Its status, once it is ready and its monitor's figure has reached the goal."""
        while (
            not (status := self.worker.status).get("ready") or status["monitors"][0][figure] < goal
        ):
            assert self.worker.is_alive, self.worker.log
            time.sleep(0.1)
        return status

    def _sample(self) -> None:
        with suppress(psutil.NoSuchProcess):
            while True:
                self.peak_mb = max(self.peak_mb, self._process.memory_info().rss // 10**6)
                time.sleep(0.05)


def measure(broker: Cluster, directory: Path, keys: int) -> list[Figure]:
    topic = broker.new_topic(PARTITIONS)
    with Fleet(broker, directory, [{"topic": topic}]) as fleet:
        fleet.worker = {}
        changelog = ensure_changelog(fleet.cluster, fleet.sources[0], PARTITIONS, 0).name
        broker.produce(changelog, changelog_records(fleet, keys), {"compression.type": "lz4"})

        first = Meter(fleet.start(str(keys)))
        cold_seconds = first.until("keys", keys)["recovery_seconds"]
        recovery_cpu, recovery_mb = first.cpu_seconds, first.peak_mb
        disk = sum(file.stat().st_size for file in first.worker.state_dir.rglob("*"))
        broker.produce(topic, readings(keys))
        (monitor,) = first.until("records", keys)["monitors"]
        microseconds = (first.cpu_seconds - recovery_cpu) / keys * 1e6
        assert monitor["keys"] == keys
        first.worker.stop()

        second = Meter(fleet.start(str(keys)))
        warm_seconds = second.until("keys", keys)["recovery_seconds"]
        second.worker.stop()
        for name in (topic, changelog):
            fleet.cluster.delete(name)
    return [
        Figure("Recovery into an empty state directory, s", cold_seconds),
        Figure("Its CPU time, s", recovery_cpu),
        Figure("Its peak resident MB", recovery_mb, at_most=MOST_RESIDENT_MB),
        Figure("State directory, MB", disk // 10**6),
        Figure(
            "Peak resident MB over a record for each key", first.peak_mb, at_most=MOST_RESIDENT_MB
        ),
        Figure("Keys then in memory", monitor["hot_keys"]),
        Figure("CPU per record, every key coming from RocksDB, µs", microseconds),
        Figure("Recovery with the state directory, s", warm_seconds),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keys", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--broker", help="by default one is started")
    arguments = parser.parse_args()
    # Each worker process imports this module, and should find that quick.
    multiprocessing.set_forkserver_preload(["benchmarks.scoring", "tests.worker.fleet"])
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        address = arguments.broker or stack.enter_context(LocalBroker(scratch / "broker")).address
        met = [
            print_figures(f"{keys:,} keys", measure(Cluster(address), scratch, keys))
            for keys in arguments.keys
        ]
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
