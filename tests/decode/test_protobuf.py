"""Messages are written by confluent-kafka's own serializer."""

import pytest
from confluent_kafka.schema_registry.confluent.type import decimal_pb2
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from google.protobuf import (
    descriptor_pb2,
    descriptor_pool,
    message_factory,
    text_format,
    timestamp_pb2,
    wrappers_pb2,
)

from shiftwatch.errors import UserError
from tests.decode.decoding import decoder, fates, reading, values_of
from tests.decode.registry_server import VALUE

METER_FILE = """
name: "acme/meter.proto" package: "acme" syntax: "proto3"
message_type { name: "Meter" field { name: "id" number: 1 type: TYPE_STRING } }
"""
FEED_FILE = f"""
name: "acme/feed.proto" package: "acme" syntax: "proto3"
dependency: ["acme/meter.proto", "google/protobuf/timestamp.proto",
             "google/protobuf/wrappers.proto", "{decimal_pb2.DESCRIPTOR.name}"]
enum_type {{ name: "Side" value {{ name: "BUY" number: 0 }} value {{ name: "SELL" number: 1 }} }}
message_type {{
  name: "Reading"
  field {{ name: "kw" number: 1 type: TYPE_DOUBLE }}
  field {{ name: "maybe" number: 2 type: TYPE_SINT64 oneof_index: 0 proto3_optional: true }}
  field {{ name: "wrapped" number: 3 type_name: ".google.protobuf.DoubleValue" }}
  field {{ name: "price" number: 4 type_name: ".confluent.type.Decimal" }}
  field {{ name: "at" number: 5 type_name: ".google.protobuf.Timestamp" }}
  field {{ name: "meter" number: 6 type_name: ".acme.Meter" }}
  field {{ name: "side" number: 7 type_name: ".acme.Side" }}
  field {{ name: "phases" number: 8 type: TYPE_FLOAT label: LABEL_REPEATED }}
  field {{ name: "extra" number: 9 type_name: ".acme.Reading.ExtraEntry" label: LABEL_REPEATED }}
  oneof_decl {{ name: "_maybe" }}
  nested_type {{
    name: "ExtraEntry" options {{ map_entry: true }}
    field {{ name: "key" number: 1 type: TYPE_STRING }}
    field {{ name: "value" number: 2 type: TYPE_DOUBLE }}
  }}
}}
message_type {{
  name: "Batch"
  field {{ name: "points" number: 1 type_name: ".acme.Batch.Point" label: LABEL_REPEATED }}
  nested_type {{ name: "Point" field {{ name: "kw" number: 1 type: TYPE_INT32 }} }}
}}
"""


@pytest.fixture
def write(registry):
    pool = descriptor_pool.DescriptorPool()
    for module in (timestamp_pb2, wrappers_pb2, decimal_pb2):
        pool.AddSerializedFile(module.DESCRIPTOR.serialized_pb)
    for text in (METER_FILE, FEED_FILE):
        file = text_format.Parse(text, descriptor_pb2.FileDescriptorProto())
        pool.AddSerializedFile(file.SerializeToString())
    client = registry.client()

    def write(name, /, **fields):
        kind = message_factory.GetMessageClass(pool.FindMessageTypeByName(f"acme.{name}"))
        return ProtobufSerializer(kind, client)(kind(**fields), VALUE)

    return write


def test_every_kind_of_field_is_read(registry, write):
    payload = write(
        "Reading",
        kw=1.5,
        maybe=-2,
        wrapped={"value": 3},
        price={"value": b"\x04\xd2", "scale": 2},
        at={"seconds": 1618677810, "nanos": 250_000_000},
        meter={"id": "m1"},
        side="SELL",
        phases=[4, 5],
        extra={"volts": 230},
    )
    fields = ["kw", "maybe", "wrapped", "price", "phases[1]", "extra.volts"]
    result = reading(payload, registry, value=fields, time="at", key="meter.id", where="side=SELL")
    assert result[:3] == (b"m1", "2021-04-17T16:43:30.250000Z", (1.5, -2, 3, 12.34, 5, 230))


def test_an_unset_field_is_zero_unless_it_can_tell_that_it_is_unset(registry, write):
    result = reading(write("Reading"), registry, value=["kw", "maybe", "wrapped"], time="at")
    assert (result.time, result.values) == (None, (0, None, None))


def test_each_message_is_read_as_the_type_that_its_indexes_name(registry, write):
    payloads = [write("Reading", kw=1.5), write("Batch.Point", kw=2), write("Batch")]
    assert values_of(decoder(registry, value="kw"), payloads) == [[1.5], [2], "missing_field"]
    points = fates(decoder(registry, value="kw", where="@type=acme.Batch.Point"), payloads)
    assert (points[0], points[1][0].values, points[2]) == ([b"k"], (2,), [b"k"])


def test_a_repeated_field_gives_readings(registry, write):
    reader = decoder(registry, value="kw", decode={"readings": "points"})
    assert values_of(reader, [write("Batch", points=[{"kw": 1}, {"kw": 2}])]) == [[1, 2]]


def test_a_protobuf_key_is_labelled_by_its_fields(registry, write):
    assert decoder(registry).key_label(write("Meter", id="m1")) == "m1"


def test_damaged_messages_are_rejected(registry, write):
    good = write("Reading", kw=1.5)
    damaged = [good[:-1], good[:5], good[:5] + b"\x02\x7e", good[:5] + b"\xff" * 20]
    assert values_of(decoder(registry, value="kw"), [*damaged, good]) == ["malformed"] * 4 + [[1.5]]


def test_a_registry_that_sends_only_source_text_stops_the_run_rather_than_losing_records(
    registry, write
):
    payload = write("Reading", kw=1.5)
    registry.serializes_protobuf = False
    with pytest.raises(UserError, match="format=serialized"):
        reading(payload, registry, value="kw")
