"""Keeps schemas/event.avsc and schemas/asyncapi.yaml in step with the code."""

import json
from types import SimpleNamespace

import pytest
import yaml

from shiftwatch.decode.decoder import Reject
from shiftwatch.decode.errors import Reason
from shiftwatch.errors import UserError
from shiftwatch.kafka.event_avro import SCHEMA
from shiftwatch.kafka.event_encoding import EventEncoder, EventReader
from shiftwatch.kafka.topics import OutputTopics
from shiftwatch.settings.kafka import KafkaSettings
from shiftwatch.worker.dead_letters import dead_letter
from shiftwatch.worker.status import Partition
from tests.decode.registry_server import RegistryServer
from tests.event_schemas import SCHEMAS
from tests.feeds import columns_of, events_of
from tests.kafka.running import eventful_values

JSON_SCHEMAS = {file.name: json.loads(file.read_text()) for file in SCHEMAS.glob("*.schema.json")}
ASYNCAPI = yaml.safe_load((SCHEMAS / "asyncapi.yaml").read_text())


def follow(node):
    """What an AsyncAPI node refers to within the document."""
    if "$ref" not in node:
        return node
    target = ASYNCAPI
    for step in node["$ref"].removeprefix("#/").split("/"):
        target = target[step]
    return follow(target)


def names_in(schema, marker):
    """Every field's name, at any depth, of a JSON Schema ("properties") or Avro ("fields")."""
    if isinstance(schema, list):
        return set().union(*(names_in(each, marker) for each in schema))
    if not isinstance(schema, dict):
        return set()
    own = [each if isinstance(each, str) else each["name"] for each in schema.get(marker, ())]
    return set(own) | names_in(list(schema.values()), marker)


def test_the_published_avro_schema_is_the_one_written_with():
    assert json.loads((SCHEMAS / "event.avsc").read_text()) == SCHEMA


def test_avro_has_exactly_the_fields_of_the_json_schemas():
    assert names_in(SCHEMA, "fields") == names_in(list(JSON_SCHEMAS.values()), "properties")


def test_every_kind_of_event_comes_back_from_avro_as_it_went_in():
    seconds = [row + 0.25 + 1000 * (row > 300) for row in range(400)]
    columns = columns_of(eventful_values(), seconds)
    events = events_of(columns, forecasts=True, alerts={"silence_after": 60})
    events = list({event["type"]: event for event in events}.values())
    by_type = {event["type"]: event for event in events}
    assert len(by_type) == 5
    regime = {"regime": 0, "previous_regime": 2, "seen_before": False, "fields": ["a", "b"]}
    events += [
        by_type["changepoint"] | regime | {"after": {"mean": None, "sd": 1.0, "slope": 0.5}},
        by_type["outlier"] | {"time": None, "detected_time": None, "score": None},
        by_type["resumed"] | {"silent_seconds": None},
    ]
    with RegistryServer() as registry:
        settings = KafkaSettings(event_format="avro", registry={"url": registry.url})
        encoder, reader = EventEncoder(settings), EventReader(settings)
        encoder.prepare(["events"])
        registry.outage = 503, b""
        payloads = [encoder.encode("events", event) for event in events]
        registry.outage = None
        assert list(map(reader.read, payloads)) == events
        assert list(registry.subjects) == ["events-value"]
    with pytest.raises(UserError, match=r"registry\.url"):
        EventReader(KafkaSettings()).read(payloads[0])


def test_asyncapi_puts_each_type_of_event_on_the_topic_that_the_worker_does():
    topics = OutputTopics.of(KafkaSettings(app_id="app"))
    sent = [each for each in ASYNCAPI["operations"].values() if each["action"] == "send"]
    channels = [follow(operation["channel"]) for operation in sent]
    assert [channel["address"].format(appId="app") for channel in channels] == list(topics)
    files = set()
    for topic, channel in zip(topics, channels, strict=True):
        if topic == topics.dead_letters:
            continue
        payloads = [follow(message)["payload"] for message in channel["messages"].values()]
        names = {payload["schema"]["$ref"] for payload in payloads}
        assert "event.avsc" in names
        for name in names - {"event.avsc"}:
            files.add(name)
            kinds = JSON_SCHEMAS[name]["properties"]["type"]["enum"]
            assert set(map(topics.for_event, kinds)) == {topic}
    assert files == JSON_SCHEMAS.keys()


def test_asyncapi_has_the_headers_and_reasons_of_dead_letters():
    def headers(value):
        record = SimpleNamespace(offset=1, timestamp=0, key=None, value=value, headers=[])
        letter = dead_letter("t", 10_000, "m", Partition("in", 0), record, Reject(0, "r", "d"))
        return {name for name, _ in letter.headers}

    published = ASYNCAPI["components"]["messages"]["deadLetter"]["headers"]
    assert set(published["required"]) == headers(b"small")
    assert set(published["properties"]) == headers(b"large" * 10_000)
    assert published["properties"]["shiftwatch.reason"]["enum"] == list(Reason)
