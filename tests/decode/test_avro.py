"""Records are written by confluent-kafka's own serializer wherever it can write them."""

import io
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import fastavro
import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference
from hypothesis import given
from hypothesis import strategies as st

from shiftwatch.decode.avro import AvroReader
from shiftwatch.decode.avro_columns import FlatRecord
from shiftwatch.decode.avro_schema import parse
from shiftwatch.decode.errors import UnreadableError
from tests.decode.decoding import decoder, fates, reading, run, values_of

MOMENT = datetime(2021, 4, 17, 16, 43, 30, 250000, UTC)
DECIMAL = {"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 2}
MILLIS = {"type": "long", "logicalType": "timestamp-millis"}


def record(name="Reading", /, **fields):
    entries = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "namespace": "acme", "fields": entries}


def framed(registry, schema, body):
    return registry.add("raw", {"schema": json.dumps(schema)}).to_bytes(5) + body


@pytest.mark.parametrize(
    ("kind", "cell", "expected"),
    [
        ("double", -1.25, -1.25),
        ("float", 0.5, 0.5),
        ("long", 2**40, 2**40),
        ("string", "1.25", 1.25),
        (["null", "double"], 1.25, 1.25),
        (["null", "double"], None, None),
        (["null", "int", "string"], "3", 3),
        (DECIMAL, Decimal("-12.34"), -12.34),
        (["null", DECIMAL], Decimal("12.34"), 12.34),
        ({**DECIMAL, "type": "fixed", "name": "Money", "size": 8}, Decimal("-12.34"), -12.34),
    ],
)
@pytest.mark.parametrize("count", [1, 200])
def test_numbers_are_read(registry, kind, cell, expected, count):
    payload = registry.avro_writer(record(note="string", v=kind))({"note": "é", "v": cell})
    assert values_of(decoder(registry, value="v"), [payload] * count) == [[expected]] * count


@pytest.mark.parametrize(
    ("logical", "cell", "expected"),
    [
        ("timestamp-millis", MOMENT, "2021-04-17T16:43:30.250000Z"),
        ("timestamp-micros", MOMENT, "2021-04-17T16:43:30.250000Z"),
        ("timestamp-nanos", 1618677810250000000, "2021-04-17T16:43:30.250000Z"),
        ("local-timestamp-millis", MOMENT.replace(tzinfo=None), "2021-04-17T14:43:30.250000Z"),
        ("date", date(2021, 4, 17), "2021-04-16T22:00:00Z"),
    ],
)
def test_logical_times_are_read(registry, logical, cell, expected):
    kind = {"type": "int" if logical == "date" else "long", "logicalType": logical}
    payload = registry.avro_writer(record(value="int", at=kind))({"value": 1, "at": cell})
    assert reading(payload, registry, time="at", timezone="Europe/Berlin").time == expected


def test_a_time_out_of_range_in_an_unwatched_field_does_no_harm(registry):
    write = registry.avro_writer(record(value="int", until=MILLIS))
    assert reading(write({"value": 1, "until": 2**63 - 1}), registry).values == (1,)


def test_a_schema_may_be_a_bare_number(registry):
    assert reading(registry.avro_writer("double")(1.5), registry).values == (1.5,)


def test_schemas_evolve_mid_stream_and_mix_with_json(registry):
    first = registry.avro_writer(record(kw="int"))
    second = registry.avro_writer(record(site="string", kw=["null", "double"]))
    third = registry.avro_writer(record(site="string"))
    payloads = [first({"kw": 1}), second({"site": "a", "kw": 2.5}), {"kw": 3}, first({"kw": 4})]
    payloads += [third({"site": "a"}), None]
    expected = [[1], [2.5], [3], [4], "missing_field", []]
    assert values_of(decoder(registry, value="kw"), payloads) == expected


def test_references_are_followed_and_a_union_of_types_is_told_apart(registry):
    def referring(schema, *names):
        references = [SchemaReference(f"acme.{name}", name, 1) for name in names]
        return Schema(json.dumps(schema), "AVRO", references)

    client = registry.client()
    client.register_schema("Price", referring(record("Price", amount=DECIMAL)))
    client.register_schema("Trade", referring(record("Trade", price="acme.Price"), "Price"))
    client.register_schema("Quote", referring(record("Quote", bid="acme.Price"), "Price"))
    union = client.register_schema("all", referring(["acme.Quote", "acme.Trade"], "Quote", "Trade"))
    # The union's branch, then the decimal's length and its bytes.
    quote, trade = (union.to_bytes(5) + branch + b"\x04\x04\xd2" for branch in (b"\x00", b"\x02"))
    reader = decoder(registry, value="price.amount", where="@type=acme.Trade")
    turned_down, (used,) = fates(reader, [quote, trade])
    assert (turned_down, used.values) == ([b"k"], (12.34,))


def test_a_debezium_change_and_its_deletion_are_read(registry):
    row = record("Row", kw=DECIMAL, day={"type": "int", "connect.name": "io.debezium.time.Date"})
    source = record("Source", table="string")
    write = registry.avro_writer(
        record(before=["null", row], after=["null", "acme.Row"], source=source, op="string")
    )
    cells, origin = {"kw": Decimal("12.34"), "day": 18734}, {"table": "loads"}
    created = write({"before": None, "after": cells, "source": origin, "op": "c"})
    deleted = write({"before": cells, "after": None, "source": origin, "op": "d"})
    (used,), nothing = fates(decoder(registry, value="kw", time="day"), [created, deleted])
    assert (used.time, used.values, nothing) == ("2021-04-17T00:00:00Z", (12.34,), [])


def test_an_array_of_readings_is_read(registry):
    write = registry.avro_writer(record(points={"type": "array", "items": record("P", kw="int")}))
    reader = decoder(registry, value="kw", decode={"readings": "points"})
    assert values_of(reader, [write({"points": [{"kw": 1}, {"kw": 2}]})]) == [[1, 2]]


def test_registry_encoded_keys_keep_their_bytes_and_are_labelled_by_their_fields(registry):
    pair = registry.avro_writer(record(site="string", meter="int"))({"site": "a", "meter": 7})
    keys = [pair, registry.avro_writer("string")("AMZN"), (5_000_000_000).to_bytes(8)]
    reader = decoder(registry)
    assert run(reader, [1, 2, 3], keys).columns.keys == keys
    registry.stop()
    assert list(map(reader.key_label, keys)) == ["a|7", "AMZN", "5000000000"]


@pytest.mark.parametrize("count", [1, 200])
def test_damaged_records_are_rejected_and_their_neighbours_read(registry, count):
    good = registry.avro_writer(record(note="string", value="double"))({"note": "a", "value": 1})
    reader = decoder(registry)
    for damaged in (good[:-1], good + b"\x00", good[:5], good[:5] + b"\xff" * 20):
        results = values_of(reader, [good] * count + [damaged, good])
        assert results == [[1]] * count + ["malformed", [1]]


def test_a_very_long_linked_list_is_rejected_and_a_short_one_read(registry):
    schema = record("Node", value="int", next=["null", "acme.Node"])
    payloads = [framed(registry, schema, b"\x02\x02" * n + b"\x02\x00") for n in (3, 1_000_000)]
    assert values_of(decoder(registry), payloads) == [[1], "too_large"]


def test_a_huge_count_of_empty_items_is_rejected(registry):
    schema = record(value="int", tags={"type": "array", "items": "null"})
    payloads = [
        framed(registry, schema, b"\x02" + tags) for tags in (b"\x00", b"\xfe" * 8 + b"\x01")
    ]
    assert values_of(decoder(registry), payloads) == [[1], "malformed"]


FLAT = record(
    a=["null", "double"],
    b="string",
    c=["long", "null"],
    d={"type": "enum", "name": "Side", "symbols": ["BUY", "SELL"]},
    e="boolean",
    f=["null", MILLIS],
    g=DECIMAL,
    h={"type": "fixed", "name": "Pair", "size": 2},
    i="float",
)
flat_rows = st.fixed_dictionaries(
    {
        "a": st.none() | st.floats(),
        "b": st.text(),
        "c": st.none() | st.integers(-(2**62), 2**62 - 1),
        "d": st.sampled_from(["BUY", "SELL"]),
        "e": st.booleans(),
        "f": st.none() | st.integers(0, 10**13),
        "g": st.decimals(-1000, 1000, places=2),
        "h": st.binary(min_size=2, max_size=2),
        "i": st.floats(width=32),
    }
)


@given(
    rows=st.lists(flat_rows, min_size=1, max_size=4),
    names=st.frozensets(st.sampled_from("abcdefghi")),
    damage=st.none() | st.tuples(st.integers(0, 100), st.integers(0, 255)),
)
def test_reading_by_columns_gives_what_fastavro_gives_or_nothing(rows, names, damage):
    payloads = []
    for row in rows:
        stream = io.BytesIO()
        fastavro.schemaless_writer(stream, FLAT, row)
        payloads.append(bytearray(5) + stream.getvalue())
    if damage:
        payloads[0][damage[0] % len(payloads[0])] = damage[1]
    payloads = list(map(bytes, payloads))
    named = {}
    by_columns = FlatRecord.of(parse(json.dumps(FLAT), named, names), named, names).read(payloads)
    singly = AvroReader(json.dumps(FLAT), {}, names)(payloads)
    if by_columns is None:
        assert damage
    else:
        assert not any(isinstance(each, UnreadableError) for each in singly)
        wanted = [{name: each[name] for name in sorted(names)} for each in singly]
        assert repr(by_columns) == repr(wanted)  # NaN is not equal to itself
