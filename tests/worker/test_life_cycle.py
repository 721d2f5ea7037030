"""What changes around stored state is either harmless or named, with a way forward that works."""

import signal
import time

import pytest
from confluent_kafka.admin import NewPartitions

from shiftwatch.errors import UserError
from shiftwatch.worker.stored_state import Choice
from tests.kafka.fixtures import unique
from tests.worker.feed import Feed
from tests.worker.oracle import assert_exact


def records_by_monitor(fleet):
    totals = {}
    for key in fleet.stored_keys():
        totals[key["monitor"]] = totals.get(key["monitor"], 0) + key["records"]
    return totals


def send_plain(feed, count):
    feed.broker.produce(
        feed.topic, [(b"%d" % (n % 9), {"value": n, "other": 1}) for n in range(count)]
    )


def test_alert_rule_keeps_state_but_other_settings_are_refused_until_a_reset(fleet, feed):
    send_plain(feed, 90)
    fleet.run_through()
    fleet.monitors[0]["alerts"] = {"direction": "down"}
    send_plain(feed, 10)
    fleet.run_through()
    assert records_by_monitor(fleet) == {"value": 100, "other": 100}

    fleet.monitors[0]["where"] = "other=1"
    assert f"state reset --topic {feed.topic} --monitor value`" in fleet.refusal()
    assert fleet.reset(Choice(feed.topic, "value")) == 9
    send_plain(feed, 5)
    fleet.run_through()
    assert records_by_monitor(fleet) == {"value": 5, "other": 105}


def test_monitor_added_later_starts_with_the_others_until_it_is_given_the_history(fleet, feed):
    later = fleet.monitors.pop()
    feed.send(2000)
    fleet.run_through()
    fleet.monitors.append(later)
    assert "Monitor 'other' is new" in fleet.run_through().log
    assert set(records_by_monitor(fleet)) == {"value"}

    fleet.reset(Choice(feed.topic, "other"), "earliest")
    feed.send(500)
    fleet.run_through()
    assert_exact(fleet)

    sent = len(fleet.events())
    fleet.monitors[:] = [fleet.monitors[0] | {"name": "renamed"}]
    log = fleet.run_through().log
    assert "'other' is no longer in the settings" in log
    assert "'renamed' is new" in log
    assert len(fleet.events()) == sent


def test_topic_recreated_or_given_more_partitions_while_running_or_not(broker, fleet, feed):
    send_plain(feed, 30)
    worker = fleet.start().wait_until_ready()
    fleet.wait_until_done()
    broker.admin.create_partitions([NewPartitions(feed.topic, 4)])[feed.topic].result()
    assert worker.wait_for_exit() == 2
    assert "has 4 partitions, but its stored state" in worker.log
    with pytest.raises(UserError, match="all its state must go"):
        fleet.reset(Choice(feed.topic, "value"))
    fleet.reset(Choice(feed.topic))
    send_plain(feed, 50)
    fleet.run_through()
    assert records_by_monitor(fleet) == {"value": 50, "other": 50}

    fleet.cluster.delete(feed.topic)
    fleet.cluster.ensure(feed.topic, 4)
    send_plain(feed, 900)  # so that the old offsets exist in it
    assert "was deleted and created again" in fleet.refusal()
    fleet.reset(Choice(feed.topic))
    fleet.run_through()
    assert records_by_monitor(fleet) == {"value": 900, "other": 900}


def test_input_that_expired_unread_stops_the_worker_unless_it_is_told_to_go_on(fleet, feed):
    send_plain(feed, 90)
    fleet.run_through()
    send_plain(feed, 90)
    fleet.delete_records(feed.topic)
    send_plain(feed, 9)
    assert "expired before they were in the state" in fleet.refusal()
    assert "Going on without them" in fleet.run_through(on_lost_input="continue").log
    assert records_by_monitor(fleet) == {"value": 99, "other": 99}


def test_input_that_expires_under_a_running_worker_is_named(fleet, feed):
    worker = fleet.start(session_timeout=60).wait_until_ready()
    worker.signal(signal.SIGSTOP)
    time.sleep(0.3)  # the fetch that was under way comes back empty
    send_plain(feed, 90)
    fleet.delete_records(feed.topic)
    worker.signal(signal.SIGCONT)
    assert worker.wait_for_exit() == 2
    assert "expired before they were in the state" in worker.log


def test_state_directory_of_another_cluster_is_not_believed(broker, fleet, feed):
    """Another cluster is one where the same names are other topics, and the group is unknown."""
    Feed(broker, feed.topic, seed=7).send(300)
    fleet.run_through()
    broker.admin.delete_consumer_groups([fleet.app_id])[fleet.app_id].result()
    for topic in [feed.topic, *(name for name in fleet.cluster.names() if fleet.app_id in name)]:
        fleet.cluster.delete(topic)
    fleet.cluster.ensure(feed.topic, 3)
    feed.send(2000)
    assert "is of another cluster" in fleet.run_through().log
    assert_exact(fleet)


def test_missing_topic_is_waited_for_and_latest_skips_only_what_was_there(broker, new_fleet, feed):
    send_plain(feed, 90)
    absent = unique("absent")
    fleet = new_fleet({"topic": feed.topic}, {"topic": absent}, start="latest")
    worker = fleet.start()
    worker.wait_for_log(f"Waiting for the topic {absent}")
    broker.topics.ensure(absent, 1)
    worker.wait_until_ready().kill()
    send_plain(feed, 18)
    fleet.run_through()
    assert records_by_monitor(fleet) == {"value": 18}


def test_changelog_that_could_not_hold_the_state_is_refused(broker, fleet):
    changelog = broker.topics.ensure(fleet.sources[0].changelog, 3).name
    assert "Set cleanup.policy=compact" in fleet.refusal()
    fleet.configure(changelog, {"cleanup.policy": "compact,delete"})
    assert "Set cleanup.policy=compact" in fleet.refusal()
    fleet.configure(changelog, {"cleanup.policy": "compact", "max.message.bytes": "500"})
    assert "Set max.message.bytes=" in fleet.refusal()
