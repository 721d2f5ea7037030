import json

import pytest

from shiftwatch.decode.json_text import MAX_DEPTH
from shiftwatch.decode.keys import MAX_KEY_BYTES
from shiftwatch.decode.readings import MAX_READINGS
from tests.decode.decoding import decoder, fates, reading, rejection, run, values_of


@pytest.mark.parametrize(
    ("field", "document"),
    [
        ("price", {"price": 7}),
        ("data.p", {"data": {"p": 7, "P": 1}}),
        ("a.b.c", {"a": {"b": {"c": 7}}}),
        ("cpu.load", {"cpu.load": 7}),
        ("cpu.load", {"cpu.load": 7, "cpu": {"load": 1}}),
        ("host.cpu.load", {"host": {"cpu.load": 7}}),
        ("Load [MWh]", {"Load [MWh]": 7}),
        ("No. of items", {"No. of items": 7}),
        ("t[0]", {"t[0]": 7}),
        ("bids[1][0]", {"bids": [[1, 2], [7, 8]]}),
        ("bids.1.0", {"bids": [[1, 2], [7, 8]]}),
        ("legs[-1].px", {"legs": [{"px": 1}, {"px": 7}]}),
        ("levels.0", {"levels": {"0": 7}}),
        ("[1].c[0]", [42, {"c": ["7", "1"]}, "ticker"]),
        ("größe", {"größe": 7}),
        (".", {".": 7}),
    ],
)
def test_a_path_finds_its_field(field, document):
    assert reading(document, value=field).values == (7,)


@pytest.mark.parametrize("cell", [-1.5, "-1.5", " -1.5 ", "-15e-1", "-001.50"])
def test_a_number_may_be_a_string(cell):
    assert reading({"v": cell}, value="v").values == (-1.5,)


@pytest.mark.parametrize(
    "payload",
    [b"0.5", b'"0.5"', b"+.5", b" 0.5\r\n", b'{"value": 0.5}', b'\xef\xbb\xbf{"value": 0.5}'],
)
def test_with_no_field_named_a_bare_number_is_the_value(payload):
    assert reading(payload).values == (0.5,)


def test_a_bare_number_does_not_pass_for_a_named_field():
    assert rejection(b"42", value="price").reason == "missing_field"


@pytest.mark.parametrize(
    ("form", "payload", "expected"),
    [("double", bytes.fromhex("c004000000000000"), -2.5), ("long", (300).to_bytes(8), 300)],
)
def test_binary_numbers_are_read_as_kafkas_serializers_write_them(form, payload, expected):
    reader = decoder(decode={"format": form})
    assert values_of(reader, [payload, b"12"]) == [[expected], "malformed"]


@pytest.mark.parametrize(
    "cell", [None, "", " ", "null", "NaN", "inf", float("nan"), float("inf"), float("-inf")]
)
def test_null_nan_and_empty_are_missing_values_rather_than_dead_letters(cell):
    payload = json.dumps({"é€": "NaN", "v": cell, "w": 2}).encode()
    assert reading(payload, value=["v", "w"]).values == (None, 2)


def test_a_path_through_null_is_a_missing_value():
    assert reading({"data": None}, value="data.p").values == (None,)


def test_repairing_nan_leaves_strings_alone():
    payload = json.dumps({"k": 'a\\" NaN Infinity', "v": 1, "other": float("nan")}).encode()
    assert reading(payload, value="v", key="k").key == b'a\\" NaN Infinity'


@pytest.mark.parametrize(
    ("payload", "reason", "words"),
    [
        (b"", "malformed", "empty"),
        (b'{"v": 1', "malformed", "not JSON"),
        (b'{"v": 1}{"v": 2}', "malformed", "not JSON"),
        (b'{"v": "\xff"}', "malformed", "UTF-8"),
        (b'{"v": NaNa}', "malformed", "not JSON"),
        ({"V": 1}, "missing_field", "'v'"),
        (b"null", "missing_field", "'v'"),
        ({"v": "high"}, "not_a_number", "'high'"),
        ({"v": "1,5"}, "not_a_number", "'1,5'"),
        ({"v": True}, "not_a_number", "true"),
        ({"v": [1, 2]}, "not_a_number", "decode.readings"),
        ({"v": {"x": 1}}, "not_a_number", "an object"),
        ({"v": "BNI="}, "not_a_number", "decimal_scales"),
        (b"\x00\x00\x00\x00\x07\x02\x04", "unknown_schema", "kafka.registry.url"),
    ],
)
def test_an_unusable_record_is_rejected_with_its_reason(payload, reason, words):
    reject = rejection(payload, value="v")
    assert reject.reason == reason
    assert words in reject.detail


def test_a_detail_is_short_and_printable_whatever_the_record_holds():
    detail = rejection({"v": "\x1b[2J\n" * 100_000}, value="v").detail
    assert detail.isprintable()
    assert len(detail) < 300


def test_a_tombstone_is_counted_and_is_neither_a_reading_nor_a_dead_letter():
    decoded = run(decoder(), [1, None, 3])
    assert decoded.tombstones == 1
    assert decoded.rejects == []
    assert decoded.records.tolist() == [0, 2]
    assert decoded.columns.values.tolist() == [[1], [3]]


def test_records_are_one_to_one_when_all_are_used():
    assert run(decoder(), [1, {"value": 2}]).records is None


def test_an_empty_batch_gives_empty_columns():
    decoded = run(decoder(value=["a", "b"], time="t", key="k", where="x=1"), [])
    assert decoded.columns.values.shape == (0, 2)


def test_covariates_follow_the_values():
    assert reading({"a": 1, "b": 2, "c": 3}, value=["c", "a"], covariate="b").values == (3, 1, 2)


def test_where_turns_down_other_messages_without_rejecting_them():
    messages = [
        {"type": "trade", "s": "A", "p": 1},
        {"type": "quote", "s": "A", "bid": 2},
        {"type": "heartbeat"},
        {"s": "B"},
        {"type": "trade", "s": "B"},
    ]
    trade, quote, heartbeat, untyped, broken = fates(
        decoder(value="p", key="s", where="type=trade"), messages
    )
    assert trade[0].values == (1,)
    assert (quote, heartbeat, untyped) == ([b"A"], [], [b"B"])
    assert broken.reason == "missing_field"


def test_where_tells_true_from_one():
    messages = [{"value": 1, "m": True}, {"value": 2, "m": 1}]
    assert run(decoder(where="m=true"), messages).columns.filtered.tolist() == [False, True]


@pytest.mark.parametrize(
    ("capture", "monitor", "trades"),
    [
        (
            "coinbase",
            {"value": "price", "key": "product_id", "time": "time", "where": "type=match"},
            97,
        ),
        (
            "binance-futures",
            {"value": "data.p", "key": "data.s", "time": "data.T", "where": "data.e=aggTrade"},
            91,
        ),
    ],
)
def test_exchange_captures_give_their_trades_and_no_dead_letters(data, capture, monitor, trades):
    lines = (data / "ticks" / f"{capture}.jsonl").read_bytes().splitlines()
    results = fates(decoder(**monitor), lines)
    used = [(fate[0], line) for fate, line in zip(results, lines, strict=True)]
    used = [(each, json.loads(line)) for each, line in used if not isinstance(each, bytes)]
    assert len(used) == trades
    for each, message in used:
        assert each.values == (float(message.get("price") or message["data"]["p"]),)
        assert each.key.decode() == (message.get("product_id") or message["data"]["s"])
        assert each.time.startswith("2021-")


def test_a_record_at_the_size_limit_is_read_and_one_past_it_is_not():
    reader = decoder(decode={"max_record_bytes": 100})
    assert values_of(reader, [b"1".ljust(100), b"1".ljust(101)]) == [[1], "too_large"]


def test_a_record_of_several_megabytes_is_read_by_default():
    assert reading({"value": 1, "note": "x" * 5_000_000}).values == (1,)


def test_json_at_the_depth_limit_is_read_and_deeper_json_is_not():
    def nested(depth):
        return b'{"value": 1, "x": %b}' % (b"[" * (depth - 1) + b"]" * (depth - 1))

    payloads = [nested(MAX_DEPTH), nested(MAX_DEPTH + 1), nested(1_000_000)]
    assert values_of(decoder(), payloads) == [[1], "too_large", "too_large"]
    assert fates(decoder(where="x=1"), payloads[:1]) == [[b"k"]]


def test_a_key_at_the_length_limit_is_read_and_a_longer_one_is_not():
    fits, too_long = fates(decoder(), [1, 2], [b"k" * MAX_KEY_BYTES, b"k" * (MAX_KEY_BYTES + 1)])
    assert len(fits) == 1
    assert too_long.reason == "too_large"
    assert rejection({"value": 1, "k": "k" * (MAX_KEY_BYTES + 1)}, key="k").reason == "too_large"


def test_an_array_at_the_limit_is_read_and_a_longer_one_is_not():
    decoded = run(decoder(), [[1] * MAX_READINGS, [1] * (MAX_READINGS + 1)])
    assert len(decoded.columns) == MAX_READINGS
    assert [reject[:2] for reject in decoded.rejects] == [(1, "too_large")]


def test_unterminated_strings_after_nan_are_rejected_in_one_pass():
    assert rejection(b'[NaN, "' + b'\\"' * 2_000_000).reason == "malformed"
