"""The data behind the live page."""

from collections.abc import Callable
from typing import Any

from confluent_kafka import consistent, fnv1a, murmur2

from ..report.chart import series_chart
from ..report.web import chart_data, event_row
from ..settings.root import Settings
from ..worker.sources import sources_of
from ..worker.status import Partition, Status
from .recent import Recent

_MOST_KEYS = 100
_MOST_EVENTS = 200
_MOST_POINTS = 4_000
# The defaults of the Java client, librdkafka and Sarama.
_PARTITIONERS = (murmur2, consistent, fnv1a)


class LiveData:
    def __init__(self, settings: Settings, status: Status) -> None:
        self._monitors = {(each.topic, each.label): each for each in settings.monitor}
        self._app_id = settings.kafka.app_id
        self._status = status
        self._watched_topics = [
            source.topic
            for source in sources_of(settings)
            if not all(map(source.forwards, source.monitors))
        ]
        self._recent = Recent(len(settings.monitor))
        status.listeners.append(self._recent)

    def overview(self) -> dict[str, Any]:
        status = self._status
        monitors = [
            {
                "topic": monitor.topic,
                "monitor": monitor.name,
                "detector": monitor.detector,
                "keys": monitor.keys,
                "records": monitor.records,
                "changepoints": monitor.events.get("changepoint", 0),
                "outliers": monitor.events.get("outlier", 0),
                "dead_letters": sum(monitor.dead_letters.values()),
            }
            for monitor in status.monitors
        ]
        events = self._recent.events()[: -_MOST_EVENTS - 1 : -1]
        return {
            "app_id": self._app_id,
            "worker": status.name,
            "phase": status.phase.value,
            "partitions": len(status.lag),
            "lag": sum(status.lag.values()),
            "monitors": monitors,
            "events": [event_row(body) | body["source"] for body in events],
        }

    def keys(self, text: str) -> dict[str, Any]:
        found = self._status.search_keys(text, _MOST_KEYS)
        is_here = not text or any(row["key"] == text for row in found)
        return {"keys": found, "elsewhere": [] if is_here else self._other_owners(text.encode())}

    def series(self, topic: str, monitor: str, key: str, partition: str) -> dict[str, Any] | None:
        """`partition` matters only for the records without a key."""
        number = int(partition) if partition.isdecimal() else None
        readings = self._recent.readings(topic, monitor, key.encode(), number)
        if readings is None:  # the label may stand for other bytes, such as an integer's
            for row in self._status.search_keys(key, _MOST_KEYS):
                if (row["topic"], row["monitor"], row["key"]) == (topic, monitor, key):
                    readings = self._recent.readings(topic, monitor, bytes.fromhex(row["key_hex"]))
        if readings is None:
            return None
        events = [
            body
            for body in self._recent.events()
            if (body["source"]["topic"], body["monitor"], body["key"]) == (topic, monitor, key)
            and (key or body["source"]["partition"] == number)
        ]
        names = self._monitors[topic, monitor].value_fields[: readings.values.shape[1]]
        return chart_data(series_chart(names, readings, events, _MOST_POINTS))

    def _other_owners(self, key: bytes) -> list[dict[str, Any]]:
        owners = self._status.owners
        known = self._status.search_keys("", _MOST_KEYS)
        places = []
        for topic in self._watched_topics:
            count = sum(partition.topic == topic for partition in owners)
            if count == 0:
                continue
            samples = [row for row in known if row["topic"] == topic and row["key_hex"]]
            number = _likely_partition(key, count, samples)
            owner = owners.get(Partition(topic, number))
            if owner not in (None, self._status.name):
                places.append({"topic": topic, "partition": number, "worker": owner})
        return places


def _likely_partition(key: bytes, partitions: int, samples: list[dict[str, Any]]) -> int:
    """Ask whichever usual partitioner best explains where the sampled keys are."""

    def agreement(partitioner: Callable[[bytes, int], int]) -> int:
        placed = (partitioner(bytes.fromhex(row["key_hex"]), partitions) for row in samples)
        return sum(number == row["partition"] for number, row in zip(placed, samples, strict=True))

    return max(_PARTITIONERS, key=agreement)(key, partitions)
