import json
from datetime import UTC, datetime, timedelta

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
NAMES = ["v", "t", "k", "a", "a.v", "value", "op", "after", "source", "schema", "payload", "fields"]
# Cells of one family take the quick way together, and the careful way when families are mixed.
FAMILIES = [
    st.floats(),
    st.integers(-(2**64), 2**65),
    st.integers(10**18, 2 * 10**18),
    st.integers(0, 2 * 10**18).map(str),
    st.floats().map(str),
    st.datetimes().map(datetime.isoformat),
    st.datetimes(timezones=st.just(UTC)).map(datetime.isoformat),
    st.sampled_from(["2024-10-27T02:30", "2024-10-27", "2024-10-27T02:30Z", "123e-5", "1_0"]),
    st.sampled_from([None, True, False, 1, 1.0, "", "x", "d", "c", "BNI=", " 1 "]),
]
scalars = st.one_of(FAMILIES)
documents = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(NAMES), inner),
    max_leaves=10,
)


@st.composite
def batches(draw):
    shape = {name: draw(st.sampled_from(FAMILIES)) for name in ("v", "t", "k", "value")}
    inner = st.fixed_dictionaries(shape)
    shape["a"] = draw(st.sampled_from([inner, st.lists(inner | shape["v"], max_size=2)]))
    alike = st.fixed_dictionaries(shape).map(_encode)
    odd = documents.map(_encode) | st.binary(max_size=8) | st.none()
    payloads = draw(st.lists(alike, max_size=4)) + draw(st.lists(odd, max_size=2))
    keys = st.none() | st.binary(max_size=3)
    return [(draw(keys), payload) for payload in draw(st.permutations(payloads))]


def _encode(document):
    return json.dumps(document).encode()


@pytest.mark.parametrize("monitor", MONITORS)
@given(batch=batches())
def test_a_record_fares_the_same_alone_as_in_any_batch(monitor, batch):
    reader = decoder(**monitor)
    keys, payloads = [key for key, _ in batch], [payload for _, payload in batch]
    together = fates(reader, payloads, keys)
    assert together == [fates(reader, [payload], [key])[0] for key, payload in batch]
    tombstones = sum(run(reader, [payload]).tombstones for payload in payloads)
    assert run(reader, payloads, keys).tombstones == tombstones
    assert {fate.reason for fate in together if not isinstance(fate, list)} <= set(Reason)


@given(
    text=st.sampled_from(["v", "a.v", "a.a.v", "a[0]", "a.0.v", "[0]", "[-1].v", "0"]),
    batch=st.lists(documents, max_size=3),
)
def test_a_paths_column_is_its_cell_of_each_document(text, batch):
    cells = path(text).column(batch)
    assert all(cell is path(text).cell(each) for cell, each in zip(cells, batch, strict=True))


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
