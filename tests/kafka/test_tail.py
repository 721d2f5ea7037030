import orjson
import pytest
from confluent_kafka import Producer

from shiftwatch.kafka.clients import producer_config
from tests.commands import on_terminal
from tests.feeds import columns_of, events_of
from tests.kafka.running import Command, eventful_values, finished


@pytest.fixture(scope="module")
def events():
    """An outlier, then a changepoint."""
    return events_of(columns_of(eventful_values(), seconds=range(400)))


@pytest.fixture
def flags(broker, app_id):
    return "--broker", broker.address, "--app-id", app_id


def publish(broker, app_id, *events):
    for event in events:
        topic = broker.topics.ensure(f"{app_id}.{event['type']}s", 2).name
        broker.produce(topic, [(b"k", event)])


def test_committed_events_are_merged_by_time_and_all_else_is_left_out(
    broker, app_id, flags, events
):
    publish(broker, app_id, *reversed(events))
    topic = f"{app_id}.outliers"
    broker.produce(topic, [(None, b"junk"), (None, {"type": "outlier"}), (None, None)])
    producer = Producer(producer_config(broker.settings) | {"transactional.id": app_id})
    producer.init_transactions(60)
    producer.begin_transaction()
    producer.produce(topic, orjson.dumps(events[0] | {"key": "aborted"}))
    producer.flush(60)
    producer.abort_transaction(60)
    tail = finished("tail", *flags, "--to-end")
    assert tail.results == events
    assert tail.log.count("Skipped") == 3


def test_new_skips_history_and_picks_up_a_topic_that_appears_later(broker, app_id, flags, events):
    outlier, changepoint = events
    publish(broker, app_id, outlier | {"key": "old"})
    with Command("tail", *flags, "--new") as tail:
        tail.wait_until(lambda: "Following" in tail.log)
        publish(broker, app_id, outlier, changepoint)
        tail.wait_until(lambda: len(tail.results) >= 2)
        tail.interrupt()
    assert sorted(tail.results, key=lambda event: event["index"]) == events


def test_an_unknown_application_is_an_error_when_not_following(app_id, flags):
    assert f"no topic {app_id}.changepoints" in finished("tail", *flags, "--to-end", status=2).log


def test_a_terminal_gets_a_table_in_which_users_text_stays_text(broker, app_id, flags, events):
    publish(broker, app_id, events[1] | {"key": "[red]\x1b[2J"})
    notes = {"reason": "malformed", "detail": "not JSON", "topic": "t", "offset": "7"}
    headers = {f"shiftwatch.{name}": text for name, text in notes.items()}
    dead_letters = broker.topics.ensure(f"{app_id}.dead-letters", 1).name
    broker.produce(dead_letters, [(b"k", b"\x1b[2J\xff", {"headers": headers})])
    shown = on_terminal("tail", *flags, "--to-end", "--dead-letters")
    assert "\x1b[2J" not in shown
    for text in ("[red]\\x1b[2J", "level up", "offset 7  malformed: not JSON"):
        assert text in shown
