"""A seeded feed that is rich in changes, outliers and unusable records."""

import threading
from contextlib import contextmanager

import numpy as np
import orjson
from confluent_kafka import Producer

from shiftwatch.kafka.clients import producer_config

_RECORDS_PER_LEVEL = 90


class Feed:
    """Each record has `value` and `other`, and a `site` that several record keys never share."""

    def __init__(self, broker, topic, keys=12, seed=0):
        self.topic = topic
        self.sent = 0
        self.broker = broker
        self._keys = keys
        self._random = np.random.default_rng(seed)

    def records(self, count):
        for noise, other, luck in self._random.normal(size=(count, 3)).tolist():
            turn, key = divmod(self.sent, self._keys)
            self.sent += 1
            level = 10 * ((turn + 7 * key) // _RECORDS_PER_LEVEL % 2)
            spike = 40 * (luck > 2.4)
            body = {"value": level + noise + spike, "other": other - level, "site": f"site-{key}"}
            if luck < -2.4:
                payload = None if luck < -2.9 else b"not json %d" % self.sent
            else:
                payload = orjson.dumps(body)
            yield b"key-%d" % key, payload

    def send(self, count, config=None):
        self.broker.produce(self.topic, self.records(count), config)

    @contextmanager
    def flowing(self, per_second=1000):
        """Send in the background, through any outage of the broker."""
        producer, over = Producer(producer_config(self.broker.settings)), threading.Event()

        def flow():
            while not over.wait(0.02):
                for key, payload in self.records(per_second // 50):
                    producer.produce(self.topic, payload, key)
                producer.poll(0)

        thread = threading.Thread(target=flow, daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()
        assert producer.flush(90) == 0
