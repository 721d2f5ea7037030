import orjson
import pytest

from shiftwatch.columns import NO_KEY
from tests.decode.decoding import decoder, reading, rejection, run

CONNECT_KEY = {
    "schema": {"type": "struct", "fields": [{"field": "id", "type": "int32"}]},
    "payload": {"id": 1001},
}


def test_a_null_key_is_no_key():
    assert run(decoder(), [1, 2, 3], [None, b"", b"a"]).columns.keys == [NO_KEY, NO_KEY, b"a"]


@pytest.mark.parametrize(
    ("key_format", "key", "label"),
    [
        ("auto", b"", ""),
        ("auto", b"AMZN", "AMZN"),
        ("auto", "zähler".encode(), "zähler"),
        ("auto", (7).to_bytes(4), "7"),
        ("auto", (5_000_000_000).to_bytes(8), "5000000000"),
        ("auto", (-2).to_bytes(8, signed=True), "-2"),
        ("auto", b"\x80\x81a", "\\x80\\x81a"),
        ("auto", orjson.dumps(CONNECT_KEY), "1001"),
        ("auto", b'{"schema": broken', '{"schema": broken'),
        ("auto", b'\x00\x00\x00\x00\x01{"site": "a", "meter": 2}', "a|2"),
        ("integer", b"AMZN", "1095588430"),
        ("integer", b"longer than a long", "longer than a long"),
        ("string", b"\x00abc", "\x00abc"),
        ("hex", b"\x80\x81a", "808161"),
    ],
)
def test_a_key_is_labelled_by_its_encoding(key_format, key, label):
    reader = decoder(decode={"key_format": key_format})
    assert run(reader, [1], [key]).columns.keys == [key]
    assert reader.key_label(key) == label


@pytest.mark.parametrize(
    ("cell", "key"),
    [("a b", b"a b"), (7, b"7"), (7.0, b"7"), (7.5, b"7.5"), (True, b"true"), (None, NO_KEY)],
)
def test_a_key_field_becomes_text(cell, key):
    assert reading({"value": 1, "k": cell}, key="k").key == key


def test_several_key_fields_are_joined():
    document = {"value": 1, "site": "köln", "meter": {"id": 4}}
    assert reading(document, key=["site", "meter.id"]).key == "köln|4".encode()


def test_a_key_field_that_is_absent_or_an_object_is_rejected():
    assert rejection({"value": 1}, key="k").reason == "missing_field"
    assert rejection({"value": 1, "k": {"id": 1}}, key="k").reason == "bad_key"
