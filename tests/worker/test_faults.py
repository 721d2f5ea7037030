"""Each scenario ends with every output once and every stored state exact, whatever befell it."""

import random
import shutil
import signal
import time

import pytest
from confluent_kafka import Producer

from shiftwatch.kafka.clients import producer_config
from shiftwatch.kafka.local_broker import LocalBroker
from tests.kafka.fixtures import Cluster, unique
from tests.worker.faults import COMMIT_STEPS, Trap, damage_files, die, freeze, pause
from tests.worker.feed import Feed
from tests.worker.fleet import Fleet, wait_for
from tests.worker.oracle import Oracle, assert_exact

KILLED = -signal.SIGKILL


def test_kill_at_every_commit_step_and_at_random_times(fleet, feed):
    fleet.monitors[1] |= {"key": "site", "forecasts": True}
    chance = random.Random(1)
    with feed.flowing(300):
        for method in COMMIT_STEPS.values():
            assert fleet.start("a", Trap(method, die, nth=2)).wait_for_exit() == KILLED, fleet.logs
        for _ in range(2):
            worker = fleet.start().wait_for_records()
            time.sleep(chance.random() / 2)
            worker.kill()
    fleet.run_through()
    assert_exact(fleet)


@pytest.mark.parametrize(
    "method",
    [COMMIT_STEPS["rows written"], COMMIT_STEPS["offsets written"], "tenure.Tenure.advance"],
    ids=["before its offsets", "just before its commit", "outside a transaction"],
)
def test_frozen_worker_that_wakes_after_its_successor_commits_nothing(fleet, feed, method):
    with feed.flowing():
        frozen = fleet.start("a", Trap(method, freeze, nth=2))
        frozen.wait_for_log("Trap sprung")
        fleet.start("b").wait_until_ready(partitions=3).wait_for_records(300)
        frozen.signal(signal.SIGCONT)
        frozen.wait_for(lambda: len(frozen.status["owners"]) == 2)
        frozen.wait_until_ready().wait_for_records(50)
    fleet.finish()
    assert_exact(fleet)


def test_replaced_worker_is_fenced_by_the_group_even_in_a_fresh_transaction(fleet, feed):
    """No transaction is open, so no timeout can be what stops the stale write."""
    with feed.flowing():
        frozen = fleet.start("a", Trap("writer.TransactionalWriter.write", freeze, nth=2))
        frozen.wait_for_log("Trap sprung")
        fleet.start("b").wait_until_ready(partitions=3).wait_for_records(300)
        frozen.signal(signal.SIGCONT)
        frozen.wait_for_log("Unknown member")
    fleet.finish()
    assert_exact(fleet)


@pytest.mark.parametrize("standbys", [0, 1])
def test_workers_join_and_leave_under_load(fleet, feed, standbys):
    fleet.worker["standbys"] = standbys
    fleet.monitors[1]["key"] = "site"
    with feed.flowing():
        first = fleet.start("a").wait_for_records(200)
        second = fleet.start("b").wait_for_records(200)
        assert len(second.status["owners"]) == 2
        second.wait_until_ready()
        copies = 6 if standbys else len(second.status["lag"])
        second.wait_for(lambda: len(list(second.state_dir.glob("**/*.db"))) == copies)
        first.stop()
        third = fleet.start("b").wait_for_records(200)  # sharing a state_dir is allowed
        second.kill()
        third.wait_until_ready(partitions=6)
    fleet.finish()
    assert_exact(fleet)


def test_broker_absent_at_start_and_killed_later_is_waited_for(java, tmp_path):
    with LocalBroker(tmp_path / "broker") as local:
        broker = Cluster(local.address)
        feed = Feed(broker, broker.new_topic())
        with Fleet(broker, tmp_path, [{"topic": feed.topic}]) as fleet:
            with feed.flowing(300):
                early = fleet.start("a").wait_for_records(500)
                fleet.kill_broker(local)
                late, impatient = fleet.start("b"), fleet.start("c")
                for worker in (early, late, impatient):
                    worker.wait_for_log("Waiting for Kafka")
                early.wait_for(lambda: not early.status["ready"])
                assert late.status["phase"] == "waiting for broker"
                impatient.stop()
                local.start()
                for worker in (early, late):
                    worker.wait_until_ready(partitions=1).wait_for_records(50)
            fleet.finish()
            assert_exact(fleet)


def test_state_directory_deleted_stale_or_corrupt(fleet, feed):
    directory, old = fleet.directory / "a", fleet.directory / "old"

    def go_on():
        feed.send(1500)
        return fleet.run_through().log

    go_on()
    shutil.copytree(directory, old)
    shutil.rmtree(directory)
    go_on()
    shutil.rmtree(directory)
    shutil.copytree(old, directory)
    go_on()
    damage_files(directory, "MANIFEST-*")
    assert "damaged" in go_on()
    damage_files(directory, "*.blob")  # noticed only when a row is read
    assert "damaged" in go_on()
    assert_exact(fleet)


def test_changelog_compacted_emptied_or_deleted(broker, fleet, feed):
    changelog = fleet.sources[0].changelog
    eager = {"cleanup.policy": "compact", "segment.ms": "200", "min.cleanable.dirty.ratio": "0"}
    broker.topics.ensure(changelog, 3, eager)
    with feed.flowing():
        fleet.start("a")
        # The first row of progress is the first record to be superseded.
        wait_for(lambda: (rows := broker.read(changelog)) and rows[0].offset() > 10)
    fleet.finish()
    feed.send(1000)
    fleet.run_through("b")

    fleet.configure(changelog, {"cleanup.policy": "compact,delete", "retention.ms": "-1"})
    fleet.delete_records(changelog)
    feed.send(1000)
    assert "rebuilt from the input" in fleet.run_through("c").log
    assert_exact(fleet)

    oracle = Oracle(fleet)
    fleet.delete_records(feed.topic)  # now only the state directory can make up for the changelog
    fleet.cluster.delete(changelog)
    assert "could rebuild it, have expired" in fleet.refusal("d")
    assert "written again from the state directory" in fleet.run_through("c").log
    assert_exact(fleet, oracle)


def test_changelog_that_was_only_partly_written_back_is_not_taken_for_whole(broker, new_fleet):
    feed = Feed(broker, broker.new_topic(partitions=1), keys=1000)
    fleet = new_fleet({"topic": feed.topic})
    feed.send(3000)
    fleet.run_through("a")
    fleet.cluster.delete(fleet.sources[0].changelog)
    # The first parcel is committed before the rest are gathered.
    traps = (
        Trap("outbox.Outbox.post", pause, nth=2, armed_at_start=True),
        Trap("committer.Committer._report", die, armed_at_start=True),
    )
    assert fleet.start("a", *traps).wait_for_exit() == KILLED
    assert 0 < len(fleet.stored_keys()) < 1000
    assert "rebuilt from the input" in fleet.run_through("b").log
    assert_exact(fleet, at_least=1)


def test_input_with_aborted_transactions_and_every_compression(broker, fleet, feed):
    config = producer_config(broker.settings) | {"transactional.id": unique("feeder")}
    feeder = Producer(config)
    feeder.init_transactions(60)

    def transaction(records, end):
        feeder.begin_transaction()
        for key, payload in records:
            feeder.produce(feed.topic, payload, key)
        feeder.flush(60)
        feed.send(50)  # other producers' records lie within it
        end(60)

    for codec in ("gzip", "snappy", "lz4", "zstd"):
        feed.send(600, {"compression.type": codec})
        transaction([(b"key-%d" % n, b"1e6") for n in range(12)] * 9, feeder.abort_transaction)
        transaction(feed.records(200), feeder.commit_transaction)
        if codec == "snappy":
            fleet.run_through()
    fleet.run_through()
    assert_exact(fleet)


def test_without_transactions_nothing_is_lost_and_repeats_keep_their_ids(fleet, feed):
    fleet.worker["guarantee"] = "at-least-once"
    feed.send(2000)
    for method in ("writer.Writer._send_rows", "committer.Committer._report"):
        feed.send(1000)
        assert fleet.start("a", Trap(method, die)).wait_for_exit() == KILLED
    fleet.run_through("b")
    verdict = Oracle(fleet).verdict()
    assert verdict.duplicated
    assert (verdict.lost, verdict.unexpected, verdict.wrong_states) == ([], [], [])
