import json
from datetime import datetime, timedelta
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shiftwatch.decode.errors import Reason
from shiftwatch.settings.paths import path
from tests.decode.decoding import decoder, fates, run

MONITORS = [
    {},
    {"value": "v", "time": "t", "timezone": "Europe/Berlin"},
    {"value": ["v", "a.v"], "key": ["k", "t"], "where": "a!=1"},
    {"value": "v", "time": "t", "where": "k=true,x", "decode": {"readings": "a"}},
    {"value": "a[0]", "key": "k", "decode": {"decimal_scales": {"a[0]": 1}}},
    {"value": "[0]", "time": "[1]"},
]
NAMES = ["v", "t", "k", "a", "a.v", "value"]
SCHEMAS = [None, {"items": 3}, {"fields": [{"field": "t", "name": "io.debezium.time.Date"}]}]
AWKWARD_CELLS = [
    *(None, True, False, 0, 1, 1.0, -0.0, 2**63, 2**70, 1618677810250000999, 1e300, float("nan")),
    *("", " 1 ", "x", "true", "null", "inf", "1_0", "123e-5", "9" * 400, "1618677810250000999"),
    *("2024-10-27T02:30", "2024-10-27", "2024-10-27T02:30Z", "0001-01-01T00:00+05:00", "20240101"),
    *("BNI=", "1234", {"scale": 1, "value": "BNI="}, [], {}, [1, 2], {"v": 1}, [{"v": 2, "t": 5}]),
]
cells = st.sampled_from(AWKWARD_CELLS) | st.floats() | st.integers() | st.datetimes().map(str)
documents = st.recursive(
    st.none() | st.integers(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(NAMES), inner),
    max_leaves=6,
)


def _document(random, pool):
    """Few distinct cells make columns of one type, which take the quick way, and mixed ones."""
    match random.randrange(12):
        case 0:
            return random.choice(pool)
        case 1:
            return [_document(random, pool) for _ in range(random.randrange(3))]
        case 2:
            return {"schema": random.choice(SCHEMAS), "payload": _document(random, pool)}
        case 3:
            return {"op": random.choice("cdx"), "source": {}, "after": _document(random, pool)}
    return {name: random.choice(pool) for name in NAMES if random.random() < 0.95}


def _encode(document):
    return json.dumps(document).encode()


@pytest.mark.parametrize("monitor", MONITORS)
@given(
    pool=st.lists(cells, min_size=1, max_size=3), odd=st.none() | st.binary(), seed=st.integers()
)
def test_a_record_fares_the_same_alone_as_in_any_batch(monitor, pool, odd, seed):
    reader, random = decoder(**monitor), Random(seed)
    for size in (2, 2, 3, 5):
        payloads = [_encode(_document(random, pool)) for _ in range(size)] + [odd] * (size == 3)
        random.shuffle(payloads)
        keys = [random.choice([b"a", b"b", None]) for _ in payloads]
        together = fates(reader, payloads, keys)
        records = zip(payloads, keys, strict=True)
        assert together == [fates(reader, [payload], [key])[0] for payload, key in records]
        assert {fate.reason for fate in together if not isinstance(fate, list)} <= set(Reason)


@given(
    text=st.sampled_from(["v", "a.v", "a.a.v", "a[0]", "a.0.v", "[0]", "[-1].v", "0"]),
    batch=st.lists(documents, max_size=3),
)
def test_a_paths_column_is_its_cell_of_each_document(text, batch):
    column = path(text).column(batch)
    assert all(cell is path(text).cell(each) for cell, each in zip(column, batch, strict=True))


@given(name=st.text(min_size=1), number=st.floats(allow_nan=False, allow_infinity=False))
def test_any_name_reaches_its_field_and_any_number_arrives_exactly(name, number):
    payloads = [_encode({name: number}), _encode({name: repr(number)})]
    assert run(decoder(value=name), payloads).columns.values.tolist() == [[number], [number]]


@given(moment=st.datetimes(datetime(1974, 1, 1), datetime(2100, 1, 1)))
def test_a_time_arrives_to_the_microsecond(moment):
    microseconds = (moment - datetime(1970, 1, 1)) // timedelta(microseconds=1)
    cells = [moment.isoformat(), f"{moment.isoformat()}Z", microseconds, microseconds * 1000 + 999]
    decoded = run(decoder(time="t"), [{"value": 1, "t": cell} for cell in cells])
    assert decoded.columns.times.tolist() == [microseconds] * 4
