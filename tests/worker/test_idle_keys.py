import time
from collections import Counter

import pytest

from shiftwatch.errors import FatalError
from tests.decode.registry_server import RegistryServer
from tests.event_schemas import checked
from tests.worker.faults import COMMIT_STEPS, Constant, Trap, die, pause
from tests.worker.feed import Feed
from tests.worker.oracle import assert_exact

# More than the fewest that a worker ever keeps in memory, so that some are only in RocksDB.
QUIET_KEYS = 400


def quiet_records():
    return [(b"q%d" % n, {"value": 1, "site": f"q{n}"}) for n in range(QUIET_KEYS)]


def count(fleet, kind):
    events = fleet.events("changepoints")
    return Counter(event["key"] for event in events if event["type"] == kind)


@pytest.mark.parametrize("key", [(), "site"], ids=["record key", "key from the payload"])
def test_silence_is_raised_once_while_it_lasts_and_not_for_a_workers_absence(new_fleet, feed, key):
    monitor = {"topic": feed.topic, "key": key, "alerts": {"silence_after": 2}}
    fleet = new_fleet(monitor, memory_mb=1)
    quiet = Counter(f"q{n}" for n in range(QUIET_KEYS))
    feed.broker.produce(feed.topic, quiet_records())
    with feed.flowing(200):
        worker = fleet.start().wait_until_ready()
        fleet.wait_until_done()
        worker.stop()
        time.sleep(2.5)
        # Down for longer than the limit, then behind; the flowing keys were never silent.
        worker = fleet.start("b", Trap("lane.Lane.advance", pause))
        worker.wait_for(lambda: count(fleet, "silence"))
        worker.kill()
        worker = fleet.start("b")
        worker.wait_for(lambda: count(fleet, "silence").total() >= QUIET_KEYS)
        feed.broker.produce(feed.topic, quiet_records()[:1])
        worker.wait_for(lambda: count(fleet, "resumed"))
        worker.kill()
    events = checked(fleet.events("changepoints"))
    assert Counter(e["key"] for e in events if (e["type"], e["index"]) == ("silence", 0)) == quiet
    assert set(count(fleet, "silence")) == set(quiet)
    assert count(fleet, "resumed") == {"q0": 1}


def test_silence_of_an_encoded_key_waits_for_the_registry(new_fleet, feed):
    fleet = new_fleet({"topic": feed.topic})
    with RegistryServer() as registry:
        fleet.kafka["registry"] = {"url": registry.url}
        feed.broker.produce(feed.topic, [(registry.avro_writer("string")("meter-1"), 1)])
        fleet.run_through()
        registry.outage = 503, {}
        fleet.monitors[0]["alerts"] = {"silence_after": 0.5}
        worker = fleet.start("a", Constant("idle_keys._REGISTRY_PAUSE_SECONDS", 0.5))
        worker.wait_for_log("Silence is held back")
        with pytest.raises(FatalError, match="without the registry"):
            fleet.stored_keys()
        registry.outage = None
        assert worker.wait_for(lambda: count(fleet, "silence")) == {"meter-1": 1}


def test_idle_keys_expire_by_tombstone_and_stay_expired_in_a_stale_directory(new_fleet, feed):
    fleet = new_fleet({"topic": feed.topic}, memory_mb=1)
    changelog = fleet.sources[0].changelog
    eager = {"segment.ms": "200", "min.cleanable.dirty.ratio": "0", "delete.retention.ms": "0"}
    # Held back at first, because a tombstone's lifetime is fixed when it is first compacted.
    held_back = {"cleanup.policy": "compact", "min.compaction.lag.ms": "600000"}
    feed.broker.topics.ensure(changelog, 3, held_back | eager)
    feed.broker.produce(feed.topic, quiet_records())
    fleet.run_through("stale")
    assert len(fleet.stored_keys()) == QUIET_KEYS

    def quiet_rows():
        return {m.key(): m.value() for m in feed.broker.read(changelog) if b'"q' in m.key()}

    with feed.flowing(200):
        fleet.worker["expire_after"] = 2
        fleet.start("b", Trap(COMMIT_STEPS["offsets written"], die, nth=3)).wait_for_exit()
        worker = fleet.start("b")
        worker.wait_for(lambda: not any(quiet_rows().values()))
        assert len(quiet_rows()) == QUIET_KEYS
        fleet.configure(changelog, {"min.compaction.lag.ms": "0"})
        worker.wait_for(lambda: len(quiet_rows()) < QUIET_KEYS)
        worker.stop()
    del fleet.worker["expire_after"]
    feed.broker.produce(feed.topic, quiet_records())
    assert "too old to catch up" in fleet.run_through("stale").log
    assert {key["records"] for key in fleet.stored_keys() if key["key"][0] == "q"} == {1}


def test_keys_beyond_the_memory_setting_are_exact_through_rocksdb(broker, new_fleet):
    feed = Feed(broker, broker.new_topic(), keys=300)
    fleet = new_fleet({"topic": feed.topic}, memory_mb=1)
    feed.send(15_000)
    worker = fleet.start().wait_for_records(5000)
    worker.kill()
    worker = fleet.start().wait_until_ready()
    worker.wait_for(lambda: worker.status["monitors"][0]["keys"] == 300)
    assert worker.status["monitors"][0]["hot_keys"] < 300
    fleet.finish()
    assert_exact(fleet)
