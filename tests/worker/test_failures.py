"""What cannot be outlived ends the process, and a later worker still gets everything right."""

import resource
import time
from typing import NamedTuple

from aiokafka.consumer.fetcher import Fetcher

from shiftwatch.worker.setbacks import SetbackError
from shiftwatch.worker.writer import TransactionalWriter
from tests.worker.faults import Constant, Trap, crash
from tests.worker.oracle import assert_exact


def fill_disk(_):
    """No file may grow, as far as this process is concerned, beyond what a log needs."""
    # Python ignores SIGXFSZ, so writes fail as they do on a full disk
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))


def hang(_):
    time.sleep(600)


class Unfetchable(NamedTuple):
    """These partitions have no leader, as far as the consumer knows."""

    numbers: set

    def set(self, _):
        find = Fetcher._select_read_replica
        Fetcher._select_read_replica = lambda fetcher, partition: (
            None if partition.partition in self.numbers else find(fetcher, partition)
        )


class FailingCommits:
    def set(self, _):
        def time_out(_):
            raise SetbackError("A planted timeout.")

        TransactionalWriter._commit = time_out


def test_error_in_an_agent_or_a_stuck_one_ends_the_process(fleet, feed):
    feed.send(3000)
    # After the first monitor has taken a slice, and after the second has changed its state.
    worker = fleet.start("a", Trap("watcher.Watcher._publish", crash, nth=3))
    assert worker.wait_for_exit() == 1
    assert "a planted bug" in worker.log

    worker = fleet.start(
        "a", Trap("lane.Lane.advance", hang, nth=2), Constant("worker.STUCK_SECONDS", 3)
    )
    assert worker.wait_for_exit() == 1
    assert "stuck" in worker.log
    fleet.run_through()
    assert_exact(fleet)


def test_partition_that_cannot_be_fetched_is_named_and_a_stalled_topic_ends_the_process(
    fleet, feed
):
    worker = fleet.start("a", Unfetchable({1}), Constant("lane.UNANSWERED_SECONDS", 1))
    worker.wait_for_log("partition 1, which cannot be fetched")
    worker.wait_for(lambda: not worker.status["ready"])
    worker.stop()

    haste = Constant("sentinel._QUIET_SECONDS", 1), Constant("sentinel.STUCK_SECONDS", 2)
    worker = fleet.start("a", Unfetchable({0, 1, 2}), *haste)
    assert worker.wait_for_exit() == 1
    assert "has been stuck" in worker.log


def test_commits_that_keep_failing_end_the_process(fleet):
    worker = fleet.start("a", FailingCommits(), Constant("ownership._RETRY_SECONDS", 0))
    assert worker.wait_for_exit() == 1
    assert "A planted timeout. Giving up after 8 attempts" in worker.log


def test_refused_write_ends_the_process_with_nothing_committed_past_it(broker, fleet, feed):
    outliers = f"{fleet.app_id}.outliers"
    broker.topics.ensure(outliers, 1, {"max.message.bytes": "100"})
    feed.send(3000)
    worker = fleet.start()
    assert worker.wait_for_exit() == 1
    assert "too large" in worker.log
    assert sum(fleet.offsets().values()) < 3000
    fleet.configure(outliers, {"max.message.bytes": "1000000"})
    fleet.run_through()
    assert_exact(fleet)


def test_full_disk_ends_the_process(fleet, feed):
    with feed.flowing():
        limit = Trap("lane.Lane.advance", fill_disk)
        worker = fleet.start("a", limit, memory_mb=1, checkpoint_interval=0.01)
        fleet.broker.produce(
            feed.topic, [(b"new-%d" % n, {"value": n / 7, "other": 1}) for n in range(6000)]
        )
        assert worker.wait_for_exit() == 1
    assert "Cannot keep" in worker.log
    fleet.run_through()
    assert_exact(fleet)
