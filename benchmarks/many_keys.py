"""A worker's memory and recovery time with very many keys, at its default settings.

python -m benchmarks.many_keys [--keys 100000 1000000] [--readings 3] [--broker HOST:PORT]
"""

import argparse
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from benchmarks.scoring import Figure, print_figures
from shiftwatch.kafka.local_broker import LocalBroker
from shiftwatch.worker.status import Partition
from tests.kafka.fixtures import Cluster
from tests.worker.fleet import Fleet, WorkerProcess

MOST_RESIDENT_MB = 1000


def readings(keys: int, each: int) -> Iterator[tuple[bytes, bytes]]:
    """Round after round, so that a key has always left memory before its next reading."""
    random = np.random.default_rng(0)
    for _ in range(each):
        for key, value in enumerate(random.normal(size=keys).tolist()):
            yield b"meter-%d" % key, b'{"value":%.4f}' % value


class Meter:
    """Follows one worker process."""

    def __init__(self, worker: WorkerProcess) -> None:
        self.worker = worker
        self.peak_mb = 0
        self._process = psutil.Process(worker.process.pid)

    @property
    def cpu_seconds(self) -> float:
        return sum(self._process.cpu_times()[:2])

    def until(self, figure: str, goal: int) -> dict:
        """Its status, once it is ready and its monitor's figure has reached the goal."""
        while True:
            assert self.worker.is_alive, self.worker.log
            self.peak_mb = max(self.peak_mb, self._process.memory_info().rss // 10**6)
            status = self.worker.status
            if status.get("ready") and status["monitors"][0][figure] >= goal:
                return status
            time.sleep(0.05)


def measure(broker: Cluster, directory: Path, keys: int, each: int) -> list[Figure]:
    topic = broker.new_topic(partitions=4)
    broker.produce(topic, readings(keys, each))
    with Fleet(broker, directory, [{"topic": topic}]) as fleet:
        fleet.worker = {}
        first = Meter(fleet.start())
        status = first.until("records", keys * each)
        microseconds = first.cpu_seconds / (keys * each) * 1e6
        first.worker.stop()

        restarted = Meter(fleet.start())
        with_directory = restarted.until("keys", keys)["recovery_seconds"]
        restarted.worker.stop()
        shutil.rmtree(restarted.worker.state_dir)

        emptied = Meter(fleet.start())
        without_directory = emptied.until("keys", keys)["recovery_seconds"]
        recovery_cpu = emptied.cpu_seconds
        emptied.worker.stop()
        disk = sum(file.stat().st_size for file in emptied.worker.state_dir.rglob("*"))

        (source,) = fleet.sources
        changelog = [Partition(source.changelog, number) for number in range(4)]
        rows = sum(high for _, high in fleet.cluster.bounds(changelog).values())
        for name in (topic, source.changelog):
            fleet.cluster.delete(name)
    return [
        Figure("Peak resident MB, processing", first.peak_mb, at_most=MOST_RESIDENT_MB),
        Figure("Peak resident MB, recovering", emptied.peak_mb, at_most=MOST_RESIDENT_MB),
        Figure("Keys in memory", status["monitors"][0]["hot_keys"]),
        Figure("CPU per record, µs", microseconds),
        Figure("Recovery with the state directory, s", with_directory),
        Figure("Recovery without it, s", without_directory),
        Figure("Recovery without it, CPU s", recovery_cpu),
        Figure("Changelog rows written", rows),
        Figure("State directory, MB", disk // 10**6),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keys", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--readings", type=int, default=3, help="for each key")
    parser.add_argument("--broker", help="by default one is started")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        address = arguments.broker or stack.enter_context(LocalBroker(scratch / "broker")).address
        met = [
            print_figures(
                f"{keys:,} keys", measure(Cluster(address), scratch, keys, arguments.readings)
            )
            for keys in arguments.keys
        ]
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
