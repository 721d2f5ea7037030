"""Envelopes are written as Kafka Connect's JsonConverter and Debezium's manual have them."""

import pytest

from tests.decode.decoding import decoder, fates, reading, rejection, run, values_of

DECIMAL = {
    "type": "bytes",
    "name": "org.apache.kafka.connect.data.Decimal",
    "parameters": {"scale": "2"},
}


def struct(**fields):
    return {"type": "struct", "fields": [{"field": name, **kind} for name, kind in fields.items()]}


def change(operation, after, before=None):
    source = {"connector": "postgresql", "table": "loads", "ts_ms": 1618677810000}
    return {"before": before, "after": after, "source": source, "op": operation, "ts_ms": 1}


@pytest.mark.parametrize("field", ["kw", "payload.kw"])
def test_a_connect_envelope_is_opened(field):
    envelope = {"schema": struct(kw={"type": "double"}), "payload": {"kw": 1.5}}
    assert reading(envelope, value=field).values == (1.5,)


def test_a_connect_envelope_may_hold_a_bare_number():
    assert reading({"schema": {"type": "double"}, "payload": 1.5}).values == (1.5,)


def test_a_record_that_merely_has_such_field_names_is_left_alone():
    document = {"schema": "v2", "payload": {"kw": 1}, "op": "d", "kw": 2}
    assert reading(document, value=["kw", "payload.kw"]).values == (2, 1)


@pytest.mark.parametrize(
    ("cell", "expected"), [("BNI=", 12.34), ("+y4=", -12.34), ("1234", -26588.24), (12.34, 12.34)]
)
def test_a_connect_decimal_is_read_by_its_schema(cell, expected):
    envelope = {"schema": struct(kw=DECIMAL), "payload": {"kw": cell}}
    assert reading(envelope, value="kw").values == (expected,)


def test_a_decimal_without_its_schema_is_read_by_the_given_scale():
    reader = decoder(value="kw", decode={"decimal_scales": {"kw": 2}})
    changes = [change("c", {"kw": cell}) for cell in ("BNI=", "1234", None, "?")]
    assert values_of(reader, changes) == [[12.34], [-26588.24], [None], "not_a_number"]


def test_a_variable_scale_decimal_needs_no_schema():
    assert reading(change("r", {"kw": {"scale": 3, "value": "BNI="}}), value="kw").values == (
        1.234,
    )


@pytest.mark.parametrize(
    ("name", "cell", "expected"),
    [
        ("org.apache.kafka.connect.data.Date", 18734, "2021-04-17T00:00:00Z"),
        ("org.apache.kafka.connect.data.Timestamp", 86_400_000, "1970-01-02T00:00:00Z"),
        ("io.debezium.time.MicroTimestamp", 1618677810250000, "2021-04-17T16:43:30.250000Z"),
        ("io.debezium.time.MicroTimestamp", 9223372036825200000, None),
        ("io.debezium.time.ZonedTimestamp", "2021-04-17T18:43:30+02:00", "2021-04-17T16:43:30Z"),
    ],
)
def test_connect_times_are_read_by_their_schema(name, cell, expected):
    envelope = {"schema": struct(at={"name": name}), "payload": {"value": 1, "at": cell}}
    assert reading(envelope, time="at").time == expected


@pytest.mark.parametrize("field", ["kw", "after.kw", "payload.after.kw"])
def test_a_debezium_change_in_a_connect_envelope_gives_the_new_row(field):
    row = struct(kw=DECIMAL, id={"type": "int32"})
    envelope = {
        "schema": struct(before=row, after=row),
        "payload": change("u", {"kw": "BNI=", "id": 4}, {"kw": "AQ==", "id": 4}),
    }
    result = reading(envelope, value=field, time="source.ts_ms", key="id", where="op=u")
    assert result[:3] == (b"4", "2021-04-17T16:43:30Z", (12.34,))


def test_deletions_and_truncations_count_as_tombstones():
    payloads = [change("d", None, {"kw": 1}), change("t", None), {"schema": None, "payload": None}]
    decoded = run(decoder(value="kw"), payloads)
    assert (len(decoded.columns), decoded.rejects, decoded.tombstones) == (0, [], 3)


@pytest.mark.parametrize(
    "schema", [struct(kw=DECIMAL), {"fields": 7}, {"fields": [7]}, struct(kw={"name": []})]
)
def test_a_payload_that_does_not_fit_its_schema_is_rejected(schema):
    envelope = {"schema": schema, "payload": {"kw": "not base64" if "kw" in str(schema) else 1}}
    assert rejection(envelope, value="kw").reason in ("malformed", "not_a_number")


def test_an_array_at_the_top_is_a_reading_an_item():
    assert values_of(decoder(), [[1, "2", None], [{"value": 3}], []]) == [[1, 2, None], [3], []]


def test_an_array_of_arrays_is_read_by_position():
    candles = [[1618677810, 5.0], [1618677870, 6.0]]
    assert values_of(decoder(value="[1]", time="[0]"), [candles, candles[0]]) == [[5, 6], [5]]


def test_readings_in_a_field_see_the_fields_around_them():
    document = {
        "meter": {"id": "m1"},
        "at": 1618677810,
        "data": {"points": [{"kw": 1}, {"kw": 2, "at": 1618677870}]},
    }
    reader = decoder(value="kw", time="at", key="meter.id", decode={"readings": "data.points"})
    assert [each[:3] for each in fates(reader, [document])[0]] == [
        (b"m1", "2021-04-17T16:43:30Z", (1,)),
        (b"m1", "2021-04-17T16:44:30Z", (2,)),
    ]


def test_the_readings_field_may_be_one_object_null_or_absent():
    reader = decoder(value="kw", decode={"readings": "points"})
    documents = [{"points": {"kw": 1}}, {"points": None}, {"other": 1}]
    assert values_of(reader, documents) == [[1], [], "missing_field"]


def test_one_bad_reading_rejects_its_whole_record_and_no_other():
    assert values_of(decoder(), [[1, 2], [3, "x", 4], [5]]) == [[1, 2], "not_a_number", [5]]
