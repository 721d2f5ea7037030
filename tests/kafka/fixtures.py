"""A pytest plugin: one real Apache Kafka for the whole run, and ways to feed and read it."""

import os
import time
import uuid

import orjson
import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, Producer, TopicPartition

from shiftwatch.kafka.clients import producer_config, reader_config
from shiftwatch.kafka.connection import connect
from shiftwatch.kafka.distribution import missing_tools
from shiftwatch.kafka.local_broker import LocalBroker
from shiftwatch.kafka.topics import Topics
from shiftwatch.settings.kafka import KafkaSettings


def unique(prefix="test"):
    """A topic name or application id that no other test has."""
    return f"{prefix}-{uuid.uuid4().hex[:10]}"


class Cluster:
    """A test's view of the broker at an address."""

    def __init__(self, address):
        self.address = address
        self.settings = KafkaSettings(broker=address, app_id="tests")
        self.admin = connect(self.settings, patience_seconds=60)
        self.topics = Topics(self.admin, self.settings)

    def new_topic(self, partitions=2, prefix="input", config=None):
        return self.topics.ensure(unique(prefix), partitions, config).name

    def produce(self, topic, records, config=None):
        """A record is (key, value), or (key, value, further arguments of Producer.produce).

        A value that is not bytes or None is sent as JSON.
        """
        producer = Producer(producer_config(self.settings) | (config or {}))
        outcomes = []
        for key, value, *options in records:
            payload = value if isinstance(value, bytes | None) else orjson.dumps(value)
            if len(producer) > 50_000:
                producer.flush(60)
            producer.produce(
                topic, payload, key, on_delivery=lambda error, _: outcomes.append(error),
                **dict(*options),
            )  # fmt: skip
        assert producer.flush(60) == 0
        assert not any(outcomes), set(outcomes)

    def read(self, topic, at_least=0, timeout=60):
        """Every committed message, once there are `at_least` of them; none if there is no topic."""
        deadline = time.monotonic() + timeout
        while (info := self.topics.describe(topic)) is None:
            if not at_least:
                return []
            assert time.monotonic() < deadline, f"{topic} was never created"
            time.sleep(0.1)
        consumer = Consumer(reader_config(self.settings))
        unfinished = set(range(info.partitions))
        consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in unfinished])
        messages = []
        try:
            while unfinished or len(messages) < at_least:
                assert time.monotonic() < deadline, f"{topic} has only {len(messages)} messages"
                for message in consumer.consume(10_000, 0.05):
                    if message.error() is None:
                        messages.append(message)
                    elif message.error().code() == KafkaError._PARTITION_EOF:
                        unfinished.discard(message.partition())
        finally:
            consumer.close()
        return sorted(messages, key=lambda message: (message.partition(), message.offset()))

    def read_json(self, topic, at_least=0, timeout=60):
        return [orjson.loads(message.value()) for message in self.read(topic, at_least, timeout)]


@pytest.fixture(scope="session")
def java():
    """For tests that start a broker of their own."""
    if missing := missing_tools():
        if os.environ.get("CI"):
            pytest.fail(f"CI must run the Kafka tests. {missing}", pytrace=False)
        pytest.skip(f"KAFKA TESTS NOT RUN. {missing}")


@pytest.fixture(scope="session")
def broker(request, tmp_path_factory):
    """Shared by all tests, so use unique names on it and never stop it."""
    if address := os.environ.get("SHIFTWATCH_TEST_BROKER"):
        yield Cluster(address)
        return
    request.getfixturevalue("java")
    # Ends killed workers' transactions sooner. Not for a broker that is itself killed, which it
    # makes likelier to leave a transaction hanging.
    prompt = {"transaction.abort.timed.out.transaction.cleanup.interval.ms": "500"}
    with LocalBroker(tmp_path_factory.mktemp("broker"), properties=prompt) as local:
        yield Cluster(local.address)


@pytest.fixture
def app_id():
    return unique("app")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"broker", "java"} & set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.kafka)
