import random
import threading
import time
import zlib
from typing import NamedTuple

from confluent_kafka import Producer

from shiftwatch.monitor.monitor import Monitor
from shiftwatch.worker.cluster import EmbeddedCluster
from tests.feeds import steps
from tests.kafka.fixtures import Cluster
from tests.worker.feed import Feed
from tests.worker.fleet import Fleet, wait_for
from tests.worker.oracle import assert_exact

NOW_MS = int(time.time() * 1000)


class SlowKernel:
    """A millisecond of processor time for each reading, with the GIL released."""

    def set(self, _):
        process = Monitor.process

        def slowly(monitor, states, slots, columns):
            deadline = time.thread_time() + len(slots) / 1000
            while time.thread_time() < deadline:
                zlib.crc32(bytes(1 << 20))
            return process(monitor, states, slots, columns)

        Monitor.process = slowly


class Searches(NamedTuple):
    texts: list
    keys: int

    def set(self, worker):
        def search(status):
            wait_for(lambda: status.monitors[0].keys == self.keys and status.checkpoints)
            for text in self.texts:
                print(
                    f"Found {text}: {[row['key'] for row in status.search_keys(text, 20)]}",
                    flush=True,
                )

        threading.Thread(target=search, args=(worker.status,), daemon=True).start()


def test_monitors_of_topics_with_different_partition_counts_give_an_uninterrupted_runs_events(
    broker, new_fleet, feed
):
    second = Feed(broker, broker.new_topic(partitions=1), keys=2, seed=1)
    fleet = new_fleet(
        {"topic": feed.topic, "value": "value"},
        {"topic": feed.topic, "value": "other", "name": "by site", "key": "site"},
        {"topic": second.topic, "value": "value", "forecasts": True},
    )
    for place in "ab":  # the second directory is empty
        feed.send(3000)
        second.send(300)
        fleet.run_through(place)
    assert_exact(fleet, at_least=300)


def test_worker_runs_on_the_embedded_cluster(tmp_path):
    host = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    (node,) = host.list_topics(timeout=30).brokers.values()
    mock = Cluster(f"{node.host}:{node.port}")
    mock.topics = EmbeddedCluster(mock.admin, mock.settings)
    Feed(mock, mock.topics.ensure("loads").name).send(3000)
    with Fleet(mock, tmp_path, [{"topic": "loads"}], session_timeout=6) as fleet:
        worker = fleet.start(embedded=True)
        worker.wait_for(lambda: worker.status and worker.status["monitors"][0]["records"] == 3000)
        worker.stop()
        assert_exact(fleet)


def test_backlog_whose_keys_are_spread_over_partitions_is_watched_in_time_order(broker, new_fleet):
    topic, padding = broker.new_topic(partitions=3), "x" * 1000  # so that it takes several fetches
    values = steps(0, 10, 0, length=1500).tolist()
    records = [
        (None, {"value": value, "site": "a", "at": row, "padding": padding},
         {"partition": 0 if row % 10 < 7 else 1 + row % 2, "timestamp": NOW_MS + row // 25})
        for row, value in enumerate(values)
    ]  # fmt: skip
    broker.produce(topic, records)
    fleet = new_fleet({"topic": topic, "key": "site", "time": "at", "time_unit": "s"})
    worker = fleet.start()
    worker.wait_for(
        lambda: worker.status and worker.status["monitors"][0]["readings"].get("used") == 4500
    )
    assert worker.status["monitors"][0]["readings"]["late"] == 0
    fleet.finish()
    assert [event["index"] for event in fleet.events("changepoints")] == [1500, 3000]


def test_slow_kernel_stalls_neither_heartbeats_nor_a_rebalance(fleet, feed):
    feed.send(60_000)  # two minutes' work
    first = fleet.start("a", SlowKernel()).wait_for_records(500)
    second = fleet.start("b", SlowKernel()).wait_for_records()
    first.wait_until_ready()
    assert first.status["owners"] == second.status["owners"]
    assert first.status["seconds_since_heartbeat"] < fleet.worker["session_timeout"]
    assert sum(first.status["lag"].values()) > 0
    first.stop()
    assert "Could not commit" not in first.log


def test_record_too_large_to_forward_is_dead_lettered_in_part(broker, new_fleet):
    topic = broker.new_topic(1, config={"max.message.bytes": "4000000"})
    junk, trace = random.Random(0).randbytes(3_000_000), [("trace", b"7")]
    records = [
        (b"k", junk, {"headers": trace}),
        (b"k", junk[:900_000], {"headers": trace}),
        (None, 1),
    ]
    broker.produce(topic, records, {"message.max.bytes": 4_000_000})
    fleet = new_fleet({"topic": topic})
    fleet.run_through()
    cut, whole = fleet.dead_letters()
    assert junk.startswith(cut.value())
    assert dict(cut.headers()).keys() - dict(whole.headers()).keys() == {"shiftwatch.truncated"}
    assert (whole.key(), whole.value(), whole.headers()[:1]) == (b"k", junk[:900_000], trace)
    assert dict(whole.headers())["shiftwatch.offset"] == b"1"
    assert [key["key"] for key in fleet.stored_keys()] == [""]


def test_key_search_finds_keys_in_memory_and_in_rocksdb(broker, new_fleet, feed):
    broker.produce(feed.topic, [(b"meter-%03d" % number, 1) for number in range(600)])
    fleet = new_fleet({"topic": feed.topic}, memory_mb=1)
    searches = Searches(["meter-00", "r-599", "absent"], keys=600)
    worker = fleet.start("a", searches)
    worker.wait_for_log("Found absent")
    assert f"Found meter-00: {[f'meter-00{number}' for number in range(10)]}" in worker.log
    assert "Found r-599: ['meter-599']" in worker.log
    assert "Found absent: []" in worker.log
