import json
import time

import pytest
from confluent_kafka.schema_registry.json_schema import JSONSerializer

from shiftwatch.decode.errors import RegistryUnavailableError
from tests.decode.decoding import decoder, run, values_of
from tests.decode.registry_server import VALUE


def test_json_schema_records_are_read_with_or_without_a_registry(registry):
    schema = {"title": "Reading", "type": "object", "properties": {"kw": {"type": "number"}}}
    payload = JSONSerializer(json.dumps(schema), registry.client())({"kw": 1.5}, VALUE)
    assert payload[0] == 0
    assert values_of(decoder(registry, value="kw"), [payload, payload[:-1]]) == [[1.5], "malformed"]
    assert values_of(decoder(value="kw"), [payload]) == [[1.5]]


@pytest.mark.parametrize(
    "outage",
    [
        None,
        (500, {"error_code": 50001, "message": "Error in the backend data store"}),
        (503, b"<html>no healthy upstream</html>"),
        (429, b""),
        (404, b"default backend - 404"),
        (200, b"<html>Back soon</html>"),
        (200, {}),
    ],
)
def test_an_outage_rejects_nothing_and_the_same_records_are_read_afterwards(registry, outage):
    payloads = [registry.avro_writer("double")(1.5), 2]
    reader = decoder(registry)
    registry.outage = outage
    if outage is None:
        registry.stop()
    with pytest.raises(RegistryUnavailableError, match=registry.url):
        run(reader, payloads)
    registry.outage = None
    if outage is None:
        registry.start()
    assert values_of(reader, payloads) == [[1.5], [2]]


def test_an_outage_is_met_before_a_registry_encoded_key_needs_its_label(registry):
    key = registry.avro_writer("string")("AMZN")
    registry.stop()
    with pytest.raises(RegistryUnavailableError):
        run(decoder(registry), [1], [key])


def test_a_schema_that_is_known_outlasts_an_outage(registry):
    payload = registry.avro_writer("double")(1.5)
    reader = decoder(registry)
    run(reader, [payload])
    registry.stop()
    assert values_of(reader, [payload]) == [[1.5]]


def test_an_id_that_the_registry_lacks_is_asked_for_once_and_again_later(registry, monkeypatch):
    payload = (1).to_bytes(5) + b"\x02"
    reader = decoder(registry)
    now = time.monotonic()
    monkeypatch.setattr("shiftwatch.decode.wire.time.monotonic", lambda: now)
    for _ in range(3):
        assert values_of(reader, [payload] * 2) == ["unknown_schema"] * 2
    assert len(registry.requests) == 1
    registry.add("late", {"schema": '"int"'})
    now += 60
    assert values_of(reader, [payload]) == [[1]]


def test_a_schema_that_makes_no_sense_rejects_only_its_own_records(registry):
    payload = registry.add("odd", {"schema": '{"type": "nonsense"}'}).to_bytes(5) + b"\x02"
    assert values_of(decoder(registry), [payload, 2]) == ["unknown_schema", [2]]


def test_integer_keys_that_look_like_schema_ids_are_not_all_looked_up(registry):
    numbers = [number << 30 for number in range(1, 1000)]
    keys = [number.to_bytes(8) for number in numbers]
    reader = decoder(registry)
    run(reader, [1] * len(keys), keys)
    assert list(map(reader.key_label, keys)) == list(map(str, numbers))
    assert len(registry.requests) < 60
