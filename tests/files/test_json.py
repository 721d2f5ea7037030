import json

import pytest

from tests.files.reading import lines


def records(*documents):
    return lines(*map(json.dumps, documents))


MIXED = records(
    {"type": "hello"},
    {"type": "trade", "data": {"s": "A", "p": "1.5", "T": 1_700_000_000_000}},
    {"type": "book", "data": {"s": "A", "p": [1, 2], "T": "soon"}},
    {"type": "trade", "data": {"s": "B", "p": 2.125, "T": 1_700_000_001_000}},
    {"type": "trade", "data": {"s": "A", "T": 1_700_000_002_000}},
)


def test_other_message_types_take_an_index_only_if_they_have_a_key(read):
    result = read(MIXED, value="data.p", time="data.T", key="data.s", where="type=trade")
    assert result.keys == ["A", "A", "B", "A"]
    assert result.values == [1.5, None, 2.125, None]
    assert result.joined("positions").tolist() == [1, 2, 3, 4]
    assert result.joined("filtered").tolist() == [False, True, False, False]


def test_cell_of_another_message_type_is_refused_without_a_condition(read):
    assert "Line 3, column 'data.p': '[1,2]' is not a number" in read.refusal(MIXED, value="data.p")


def test_field_that_first_appears_late_is_found(read, small_blocks):
    content = records(*[{"a": 1}] * 200, {"b": {"c": [[7, 8]]}})
    assert read(content, value="b.c[0][1]").values == [None] * 200 + [8]
    assert "Did you mean 'b.c[0][0]'" in read.refusal(content, value="b.d[0][0]")


@pytest.mark.parametrize("save", [json.dumps, lambda rows: records(*rows)])
def test_python_spellings_and_huge_integers_are_read(read, save):
    rows = [{"v": 1}, {"v": float("nan")}, {"v": -float("inf")}, {"v": None}, {"v": 10**30}]
    assert read(save(rows)).values == [1, None, None, None, 1e30]


@pytest.mark.parametrize("save", [json.dumps, lambda rows: records(*rows)])
def test_rows_that_are_arrays_have_fields_by_position(read, save):
    result = read(save([[1_700_000_000, 5.5], [1_700_000_060, 6.5]]))
    assert (result.monitor.time, result.monitor.value) == ("[0]", ("[1]",))
    assert result.values == [5.5, 6.5]


def test_array_of_numbers_is_a_lone_column(read):
    result = read("[1.234, null, 3]")
    assert (result.monitor.value, result.values) == ((), [1.234, None, 3])


def test_readings_in_an_array_inherit_from_their_record(read):
    content = records(*({"meter": m, "rows": [{"kw": 1}, {"kw": 2}]} for m in "ab"))
    result = read(content, key="meter", decode={"readings": "rows"})
    assert result.rows == [("a", None, 1), ("a", None, 2), ("b", None, 1), ("b", None, 2)]


def test_change_events_are_opened_as_on_a_topic(read):
    content = records(
        {"op": "c", "source": {}, "before": None, "after": {"kw": 5}},
        {"op": "d", "source": {}, "before": {"kw": 5}, "after": None},
    )
    result = read(content, value="kw")
    assert result.values == [5]
    assert "delete a row: 1" in result.told


def test_object_with_several_arrays_needs_one_named(read):
    content = json.dumps({"bids": [{"p": 1}, {"p": 2}], "asks": [{"p": 3}, {"p": 4}]})
    assert "'bids', 'asks'; choose the one" in read.refusal(content)
    assert read(content, {"array": "asks"}).values == [3, 4]


@pytest.mark.parametrize("place", [0, 1, 3])
def test_broken_line_is_refused_or_on_request_skipped(read, place):
    rows = ['{"v": 1}', '{"v": 2}', '{"v": 3}']
    rows.insert(place, '{"v": 4')
    assert f"Line {place + 1}, " in read.refusal(lines(*rows))
    result = read(lines(*rows), {"unreadable": "missing"})
    assert result.values == [1, 2, 3]
    assert f"1 line of broken JSON (line {place + 1}" in result.told


def test_cut_off_array_is_refused(read):
    assert "not valid JSON after record 2" in read.refusal('[{"v": 1}, {"v": 2}, {"v"')


def test_endless_nesting_is_refused(read):
    assert "nested too deeply" in read.refusal("[" * 3000 + "]" * 3000)


STAMPS = [1_704_067_200_000 + day * 86_400_000 for day in range(3)]
DATES = ["2024-01-01", "2024-01-02", "2024-01-03"]
LOADS = [5.5, None, 2.5]
PAIRS = [list(pair) for pair in zip(DATES, LOADS, strict=True)]


@pytest.mark.parametrize(
    "document",
    [
        {"time": dict(enumerate(STAMPS)), "load": dict(enumerate(LOADS))},
        {"load": dict(zip(STAMPS, LOADS, strict=True))},
        {row: {"time": date, "load": load} for row, (date, load) in enumerate(PAIRS)},
        {"about": {"unit": "kW"}, "days": {date: {"load": load} for date, load in PAIRS[::-1]}},
        {"columns": ["time", "load"], "index": [0, 1, 2], "data": PAIRS},
        {"columns": ["load"], "index": STAMPS, "data": [[load] for load in LOADS]},
        {"columns": ["time", "load"], "rows": PAIRS},
        [["time", "load"], PAIRS[0], PAIRS[1][:1], PAIRS[2]],
        {"2024": [{"time": date, "load": load} for date, load in PAIRS]},
    ],
)
def test_layouts_of_pandas_and_web_services_give_the_table(read, document):
    result = read(json.dumps(document))
    assert result.monitor.value == ("load",)
    assert result.rows == [("", f"{date}T00:00:00Z", load) for date, load in PAIRS]


@pytest.mark.parametrize("document", [dict(PAIRS), {"name": "a", "index": STAMPS, "data": LOADS}])
def test_series_of_pandas_has_its_index_as_the_time(read, document):
    assert read(json.dumps(document)).rows == [("", f"{d}T00:00:00Z", load) for d, load in PAIRS]


def test_cells_that_cannot_be_matched_with_their_rows_or_names_are_refused(read):
    columns = {"a": {"0": 1, "1": 2}, "b": {"0": 3, "2": 4}}
    assert "differ in their rows, from '1' on" in read.refusal(json.dumps(columns), value="a")
    assert "more cells than" in read.refusal(json.dumps([["a"], [1], [2, 3]]))


@pytest.mark.parametrize(
    "content",
    [
        records(*[{"points": [{"kw": 1.5}, {"kw": 2.5}]}] * 6),
        records({"points": [1.5, 2.5] * 6}, {"points": []}),
        json.dumps({"result": [{"points": [[STAMPS[0], "1.5"], [STAMPS[0], "2.5"]] * 6}]}),
    ],
)
def test_first_of_several_readings_is_not_taken_for_the_value(read, content):
    assert "--set decode.readings=points" in read.refusal(content)
    assert read(content, decode={"readings": "points"}).values == [1.5, 2.5] * 6
