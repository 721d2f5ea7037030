import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.reading import Reader, lines


def column(*cells, mark=";"):
    rows = (f'2024-01-01 00:00:{row % 60:02}{mark}"{cell}"' for row, cell in enumerate(cells))
    return lines(f"time{mark}load", *rows)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["(1,200.50)", "3.5-", "\u22124", "+5", ".5", "6."], [-1200.5, -3.5, -4, 5, 0.5, 6]),
        (["-$5.25", "$-6", "($7)", "8"], [-5.25, -6, -7, 8]),
        (["2.50%", "-0.47 %"], [2.5, -0.47]),
        (["\uff11\uff12.5", "3"], [12.5, 3]),
        (["12,34,567.5", "1,000"], [1234567.5, 1000]),
        (["21,5 °C", "-3 °C"], [21.5, -3]),
        (["1.234", "2,5"], [1234, 2.5]),
        (["1.234", "2.5"], [1.234, 2.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1.234", "872", "1.230"], [1234, 872, 1230]),
    ],
)
def test_spelling_is_read_from_the_whole_column(read, cells, numbers):
    assert read(column(*cells), value="load").values == numbers


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "NULL", "None", "-", "#N/A", "#DIV/0!", "inf"])
def test_usual_spelling_of_missing_is_missing(read, cell):
    assert read(column(cell, "1,5", cell, "2", cell)).values == [None, 1.5, None, 2, None]


def test_cell_far_down_settles_the_first(read, small_blocks):
    cells = ["1.234"] * 58 + ["7,5"]
    assert read(column(*cells)).values == [1234] * 58 + [7.5]


def test_other_column_settles_a_doubtful_one(read):
    assert read("load;price\n1.234;2,5\n2.345;3,5\n", value="load").values == [1234, 2345]
    assert read("year;flow\n1.871;1.120\n1.872;963\n").times[0] == "1871-01-01T00:00:00Z"


def test_three_decimals_beside_commas_are_fractions(read):
    assert read(column("1.234", "2.345", mark=",")).values == [1.234, 2.345]
    assert read(column("99.875", "100", mark=",")).values == [99.875, 100]
    assert "may be 1230" in read.refusal(column("1.230", "872", mark=","))
    assert "may be 1234" in read.refusal(column("1.234", "2.345", mark="\t").encode("utf-16"))


@pytest.mark.parametrize(("mark", "cell"), [(";", "1.234"), (";", "1,234"), (",", "1,234")])
def test_doubtful_column_is_refused_until_the_mark_is_named(read, mark, cell):
    content = column("7", cell, mark=mark)
    message = read.refusal(content)
    assert f"Line 3, column 'load': '{cell}' may be 1234" in message
    assert "--set file.decimal=comma" in message
    assert read(content, {"decimal": cell[1]}).values == [7, 1.234]
    assert read(content, {"decimal": ".,".replace(cell[1], "")}).values == [7, 1234]


@pytest.mark.parametrize(
    ("usual", "odd", "cause"),
    [
        ("1.5", "about 3", "is not a number"),
        ("1.5", "1.2.3", "is not a number"),
        ("1.5", "(3", "is not a number"),
        ("1.5", "0x10", "is not a number"),
        ("1.5", "<0.5", "is not a number"),
        ("1.5", "2,5", "does not fit the column's decimal point"),
        ("950", "1.2K", "differs from the numbers above it, which have no unit"),
        ("5 kW", "3 MW", "differs from the numbers above it, which have the unit 'kW'"),
        ("5%", "0.05", "differs from the numbers above it, which have the unit '%'"),
        ("$5", "€5", "differs from the numbers above it, which have the unit '$'"),
    ],
)
def test_odd_cell_is_refused_or_on_request_missing(read, usual, odd, cause):
    content = column(*[usual] * 8, odd, usual)
    message = read.refusal(content)
    assert f"Line 10, column 'load': '{odd}' {cause}" in message
    assert "--set file.unreadable=missing" in message
    lenient = read(content, {"unreadable": "missing"})
    assert [value is None for value in lenient.values] == [False] * 8 + [True, False]
    assert f"so missing: 1 line, from line 10, '{odd}'" in lenient.told


def test_condition_compares_numbers_as_the_column_spells_them(read):
    result = read(column("999,5", "1.200,5", "7"), where="load>1000")
    assert result.joined("filtered").tolist() == [True, False, True]


def test_cell_in_a_message_stays_on_one_line_and_moves_no_cursor(read):
    message = read.refusal(column("1", "2", "3", "\x1b[2J\nError: " + "x" * 999, "5"))
    assert message.isprintable()
    assert len(message) < 250


@settings(max_examples=20)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20))
def test_floats_are_read_back_exactly_with_either_mark(tmp_path_factory, numbers):
    read = Reader(tmp_path_factory.getbasetemp())
    for mark in ".,":
        cells = [repr(number).replace(".", mark) for number in [0.5, *numbers]]
        assert read(column(*cells)).values == [0.5, *numbers]
