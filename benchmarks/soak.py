"""Random faults under load on Apache Kafka, judged against an uninterrupted run.

python -m benchmarks.soak [--faults 100] [--seed 0]
"""

import argparse
import multiprocessing
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.scoring import Figure, print_figures, print_table
from shiftwatch.kafka.local_broker import LocalBroker
from tests.kafka.fixtures import Cluster
from tests.worker.faults import COMMIT_STEPS, Trap, damage_files, die, freeze
from tests.worker.feed import Feed
from tests.worker.fleet import Fleet, WorkerProcess, wait_for
from tests.worker.oracle import Oracle

PLACES = "abc"
PARTITIONS = 6


class Soak:
    """Each fault is a method. Between faults, records are seen to flow again."""

    def __init__(self, fleet: Fleet, broker: LocalBroker, seed: int) -> None:
        self._fleet = fleet
        self._broker = broker
        self._chance = random.Random(seed)
        self._workers: dict[str, WorkerProcess] = {}
        self._weights = {
            self.kill_at_a_commit_step: 6,
            self.kill_at_a_random_time: 3,
            self.kill_during_recovery: 1,
            self.freeze_at_a_commit_step: 2,
            self.freeze_at_a_random_time: 1,
            self.join_or_leave: 3,
            self.delete_a_state_directory: 1,
            self.put_back_a_stale_state_directory: 1,
            self.corrupt_a_state_directory: 1,
            self.kill_the_broker: 0.7,
        }

    def run(self, count: int) -> Counter[str]:
        faults = self._chance.choices(list(self._weights), list(self._weights.values()), k=count)
        self._start("a")
        for number, fault in enumerate(faults, 1):
            self._settle()
            print(f"{number}/{count} {fault.__name__.replace('_', ' ')}", file=sys.stderr)
            fault(self._chance.choice(PLACES))
        self._settle()
        return Counter(fault.__name__.replace("_", " ") for fault in faults)

    def kill_at_a_commit_step(self, place: str) -> None:
        trapped = self._start(place, self._trap(die))
        assert trapped.wait_for_exit() == -signal.SIGKILL, trapped.log
        self._start(place)

    def kill_at_a_random_time(self, place: str) -> None:
        self._running(place)
        self._start(place)

    def kill_during_recovery(self, place: str) -> None:
        self._erase(place)
        trapped = self._start(place, Trap("replica.Replica.apply", die, armed_at_start=True))
        assert trapped.wait_for_exit() == -signal.SIGKILL, trapped.log
        self._start(place)

    def freeze_at_a_commit_step(self, place: str) -> None:
        self._running(self._other(place))
        self._start(place, self._trap(freeze)).wait_for_log("Trap sprung")
        self._wake_after_successor(place)

    def freeze_at_a_random_time(self, place: str) -> None:
        self._running(self._other(place))
        self._running(place).signal(signal.SIGSTOP)
        self._wake_after_successor(place)

    def join_or_leave(self, place: str) -> None:
        if place in self._workers and len(self._workers) > 1:
            self._workers.pop(place).stop()
        else:
            self._start(self._other(place) if place in self._workers else place)

    def delete_a_state_directory(self, place: str) -> None:
        self._running(place)
        self._erase(place)
        self._start(place)

    def put_back_a_stale_state_directory(self, place: str) -> None:
        directory, copy = self._fleet.directory / place, self._fleet.directory / "stale"
        self._running(place).stop()
        shutil.copytree(directory, copy)
        self._start(place).wait_for_records(200).stop()
        self._erase(place)
        copy.rename(directory)
        self._start(place)

    def corrupt_a_state_directory(self, place: str) -> None:
        self._running(place).stop()
        pattern = self._chance.choice(["MANIFEST-*", "*.sst", "*.blob"])
        damage_files(self._fleet.directory / place, pattern)
        self._start(place)

    def kill_the_broker(self, _: str) -> None:
        self._fleet.kill_broker(self._broker)
        self._broker.start()

    def _start(self, place: str, *faults: Trap) -> WorkerProcess:
        """Whichever worker had that place is killed."""
        self._kill(place)
        self._workers[place] = self._fleet.start(place, *faults)
        return self._workers[place]

    def _running(self, place: str) -> WorkerProcess:
        worker = self._workers.get(place) or self._start(place)
        worker.wait_for_records()
        time.sleep(self._chance.random())
        return worker

    def _kill(self, place: str) -> None:
        if worker := self._workers.pop(place, None):
            worker.kill()

    def _erase(self, place: str) -> None:
        self._kill(place)
        shutil.rmtree(self._fleet.directory / place, ignore_errors=True)

    def _other(self, place: str) -> str:
        return self._chance.choice(PLACES.replace(place, ""))

    def _trap(self, action: object) -> Trap:
        step = self._chance.choice(list(COMMIT_STEPS.values()))
        return Trap(step, action, nth=self._chance.randint(1, 4))

    def _wake_after_successor(self, place: str) -> None:
        frozen = self._workers.pop(place)
        self._settle()
        frozen.signal(signal.SIGCONT)
        self._workers[place] = frozen

    def _settle(self) -> None:
        """Until the workers share every partition, and each has processed more records."""

        def is_shared() -> bool:
            assert all(worker.is_alive for worker in self._workers.values()), self._logs()
            statuses = [worker.status for worker in self._workers.values()]
            is_whole = sum(len(status.get("lag", ())) for status in statuses) == 2 * PARTITIONS
            return is_whole and all(
                len(each.get("owners", ())) == len(statuses) for each in statuses
            )

        wait_for(is_shared, self._logs, seconds=180)
        for worker in self._workers.values():
            worker.wait_for_records()

    def _logs(self) -> str:
        return "\n".join(f"{worker.status}\n{worker.log}" for worker in self._workers.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    # Each worker process imports this module, and should find that quick.
    multiprocessing.set_forkserver_preload(["benchmarks.scoring", "tests.worker.fleet"])
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalBroker(Path(scratch, "broker")) as local,
    ):
        broker = Cluster(local.address)
        # More keys than a worker has room for, so that some are always only in RocksDB.
        feed = Feed(broker, broker.new_topic(PARTITIONS), keys=400, seed=arguments.seed)
        monitors = [
            {"topic": feed.topic, "value": "value"},
            {"topic": feed.topic, "value": "other", "key": "site"},
        ]
        tuning = {"standbys": 1, "memory_mb": 2, "checkpoint_interval": 2}
        with Fleet(broker, Path(scratch), monitors, **tuning) as fleet:
            with feed.flowing(200):
                faults = Soak(fleet, local, arguments.seed).run(arguments.faults)
            fleet.finish()
            verdict = Oracle(fleet).verdict()
    print_table("Faults", ("Fault", "Times"), faults.most_common())
    figures = [
        Figure("Faults", faults.total()),
        Figure("Records", feed.sent),
        Figure("Events and dead letters due", verdict.outputs),
        Figure("Lost", len(verdict.lost), at_most=0),
        Figure("Duplicated", len(verdict.duplicated), at_most=0),
        Figure("Unexpected", len(verdict.unexpected), at_most=0),
        Figure(
            f"Stored states that differ, of {verdict.keys}", len(verdict.wrong_states), at_most=0
        ),
    ]
    sys.exit(not print_figures(f"Soak, seed {arguments.seed}", figures))


if __name__ == "__main__":
    main()
