"""Headers, quotes, ragged rows, and which columns are chosen."""

import pytest

from shiftwatch.errors import UserError
from tests.files.reading import lines, read_path


def test_one_number_a_line_leaves_the_value_unnamed(read):
    result = read("1.5\n\n2e3 \nnan\n-4\n")
    assert result.values == [1.5, 2000, None, -4]
    assert (result.monitor.value, result.monitor.time, result.times) == ((), None, [None] * 4)


def test_quoted_empty_cell_in_a_lone_column_is_missing(read):
    assert read('load\n1\n""\n3\n').values == [1, None, 3]


@pytest.mark.parametrize("content", ["load\n12,5\n13,25\n14,5\n", "12,5\n13,05\n14,5\n"])
def test_lone_column_may_have_decimal_commas(read, content):
    assert read(content).values[::2] == [12.5, 14.5]


def test_lines_that_may_be_one_number_or_two_are_refused(read):
    content = "12,5\n17,25\n14,5\n"
    assert "may hold one number or two" in read.refusal(content)
    assert read(content, {"decimal": "comma"}).values == [12.5, 17.25, 14.5]
    assert read(content, {"delimiter": "comma"}, value="2").values == [5, 25, 5]


def test_quoted_line_breaks_keep_rows_and_line_numbers(read, small_blocks):
    rows = [f'{row}.5,"one\n2,two ""x""\nthree"' for row in range(40)]
    assert read(lines("load,note", *rows)).values == [row + 0.5 for row in range(40)]
    assert "Line 122, column 'load': 'x'" in read.refusal(lines("load,note", *rows, "x,a", "1,b"))


@pytest.mark.parametrize("later", ["4,d", '4,"d'])
def test_stray_quote_does_not_swallow_rows(read, later):
    content = lines("load,note", "1,a", '2,"b', "3,c", later, "5,e")
    assert "Line 3 opens a quote" in read.refusal(content)


def test_inch_mark_is_just_a_character(read):
    assert read(lines("pipe,load", 'a 5" bore,1', "b,2", 'c 7" bore,3')).values == [1, 2, 3]


def test_short_row_has_missing_cells_and_a_notice(read):
    result = read(lines("time,load", "2024-01-01,1", "2024-01-02", "2024-01-03,3"))
    assert result.values == [1, None, 3]
    assert "1 line with too few (line 3" in result.told


@pytest.mark.parametrize("first", ["2024-01-01,12", "2024-01-01,12,5"])
def test_long_row_is_refused_rather_than_cut(read, first):
    content = lines("time,load", first, "2024-01-02,13,5", "2024-01-03,14,5")
    assert "has 3 cells, but the table has 2 columns" in read.refusal(content)


@pytest.mark.parametrize("faulty", ["2024-01-01,a,oops", "oops,a,1", "oops,a,oops"])
def test_faulty_first_row_is_refused_and_not_taken_for_a_heading(read, faulty):
    rows = [f"2024-01-{day:02},a,{day}" for day in range(2, 9)]
    assert "Line 2" in read.refusal(lines("time,site,load", faulty, *rows))


def test_subtotal_amid_the_data_is_refused(read):
    rows = ["2024-01-01,1", "2024-01-02,2", "Total,3", "2024-02-01,4"]
    assert "Line 4, column 'time': 'Total'" in read.refusal(lines("time,load", *rows))


def test_keys_that_look_like_totals_or_comments_are_keys(read):
    rows = ["#1,5", "Total,6"] * 4
    result = read(lines("site,load", *rows), key="site")
    assert (result.keys, result.notices) == (["#1", "Total"] * 4, [])


def test_details_that_look_like_data_are_not(read):
    rows = [f"{'ab'[row % 2]},{row}.5" for row in range(12)]
    result = read(lines("Source,grid", "Rows,12", "", "site,load", *rows), key="site")
    assert result.values == [row + 0.5 for row in range(12)]


@pytest.mark.parametrize(
    ("header", "mark", "name"),
    [
        ("# x load", " ", "load"),
        ("# x,load", ",", "load"),
        (",0", ",", "0"),
        (",load", ",", "load"),
    ],
)
def test_headers_of_numpy_and_pandas_are_headers(read, header, mark, name):
    result = read(lines(header, *(f"{row}{mark}{row * row}.5" for row in range(4))))
    assert (result.monitor.value, result.values) == ((name,), [0.5, 1.5, 4.5, 9.5])


def test_header_line_settles_numbers_as_names(read):
    content = lines("Yield by year", "2023,2024", "1.5,2.5", "3.5,4.5")
    assert read(content, {"header_line": 2}, value="2024").values == [2.5, 4.5]


def test_columns_of_one_name_are_numbered(read):
    content = lines("load,load", "1,2", "3,4")
    assert "Did you mean 'load (1)' or 'load (2)'?" in read.refusal(content, value="load")
    assert read(content, value="load (2)").values == [2, 4]


def test_exact_name_wins_and_the_given_spelling_is_kept(read):
    content = lines("b,B,Load kW", "1,2,3", "4,5,6")
    assert read(content, value="B").values == [2, 5]
    result = read(content, value="load_kw")
    assert (result.monitor.value, result.values) == (("load_kw",), [3, 6])


def test_misspelled_column_gets_a_suggestion(read):
    message = read.refusal(lines("time,price", "2024-01-01,2"), value="prcie")
    assert "no column 'prcie'. Did you mean 'price'? Its columns are 'time', 'price'." in message


def test_several_candidates_are_listed(read):
    content = lines("id,open,close,note", "7,1.5,2.5,a", "9,3.5,4.5,b")
    assert "'open', 'close'. Name the one to watch with --value" in read.refusal(content)
    assert read(content, covariate="open").monitor.value == ("close",)
    content = lines("ordered,shipped,load", "2024-01-01,2024-01-05,2")
    assert "'ordered', 'shipped'. Name one with --time" in read.refusal(content)


@pytest.mark.parametrize("name", ["response_time", "time_ms", "time"])
def test_duration_is_a_value_and_not_the_time(read, name):
    result = read(lines(f"host,{name}", "a,30.5", "a,10.5", "a,20.5"))
    assert (result.monitor.time, result.values) == (None, [30.5, 10.5, 20.5])


def test_unnamed_key_column_gets_a_notice(read):
    rows = [f"2024-01-{day:02},{zone},{day}" for day in range(1, 9) for zone in ("north", "south")]
    assert "add --key 'zone'" in read(lines("time,zone,load", *rows)).told


def test_key_of_several_columns_is_joined(read):
    assert read(lines("a,b,load", "x,007,1", "y,8,2"), key=["a", "b"]).keys == ["x|007", "y|8"]


def test_rows_turned_down_may_hold_anything(read):
    rows = ["2024-01-01,trade,1", "never,note,closed", "2024-01-03,trade,3"]
    result = read(lines("time,type,load", *rows), where="type=trade")
    assert (result.values, result.notices) == ([1, None, 3], [])
    assert result.joined("filtered").tolist() == [False, True, False]


def test_condition_that_matches_nothing_gets_a_notice(read):
    assert "No row matches 'type=x'" in read(lines("type,load", "a,1", "b,2"), where="type=x").told


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_path_that_is_no_file_is_refused(tmp_path, name):
    with pytest.raises(UserError, match="Cannot read"):
        read_path(tmp_path / name)


DAYS = [f"2024-01-{day:02}" for day in range(1, 21)]


@pytest.mark.parametrize(
    ("above", "row", "below"),
    [
        (["| time | load |", "|---|---|"], "| {} | {} |", []),
        (["  time | load", "-------+-----"], " {} | {}", ["(20 rows)"]),
        (["Price,load", "Ticker,AAPL", "Date,"], "{},{}", []),
        (["2024-05-05", "time,load"], "{},{}", ["\0" * 3000]),
        (["lat,lon,height", "52.5,13.4,38", "", "time,load"], "{},{}", []),
        (["time load"], "{} 00:00:00 {}", []),
        (["time load"], "{} {}", []),
        (["time,load"], "{}, 12:00 AM,{}", []),
        (["time,length,load"], "{},0:45,{}", []),
        (["+---+---+", "| time | load |", "+---+---+"], "| {} | {} |", ["+---+", "20 rows in set"]),
        (['"time" "load"'], '"{1}" {0} {1}', []),
        (['"time" "load"'], '"{1}" {0} 00:00:00 {1}', []),
        (['"load"'], '"{}" {}', []),
        (["time\tload"], "r{1}\t{0}\t{1}", []),
        (["        time  load"], "{1:<2} {0} {1:>4}", []),
        (["time;load;eor"], "{};{};eor", []),
    ],
)
def test_tables_that_tools_print_are_found(read, above, row, below):
    content = lines(*above, *(row.format(day, load) for load, day in enumerate(DAYS)), *below)
    result = read(content, value="load")
    assert result.rows == [("", f"{day}T00:00:00Z", load) for load, day in enumerate(DAYS)]


def test_first_row_without_a_time_is_not_a_header(read):
    assert read(lines(",5", *(f"{day},7" for day in DAYS))).values == [5] + [7] * 20


def test_values_may_start_far_down_and_be_missing_at_the_end(read):
    result = read(lines("site,load", *["a,"] * 450, "a,5", "z,"), key="site", value="load")
    assert (result.values, result.notices) == ([None] * 450 + [5, None], [])


def test_years_may_name_the_columns(read):
    assert read(lines("land,2020,2021", "a,1,2", "b,3,4"), value="2021").values == [2, 4]


@pytest.mark.parametrize("row", ['"{}" {}.5 7', '"car {}" {}.5 7'])
def test_row_labels_of_r_are_no_column_of_values(read, row):
    content = lines('"load" "volts"', *(row.format(n + 1, n * n) for n in range(4)))
    assert read(content, value="load").values == [0.5, 1.5, 4.5, 9.5]


@pytest.mark.parametrize("row", ["{},1.5,0", '"{}",1,5', '"7",{}.5,0.5'])
def test_names_are_not_moved_along_without_evidence(read, row):
    assert "has 3 cells" in read.refusal(lines('"id","load"', *map(row.format, range(4))))


def test_series_of_pandas_without_a_name_has_no_reading_of_0(read):
    assert read(lines(",0", *(f"{day},7" for day in DAYS))).values == [7] * 20


@pytest.mark.parametrize("row", ["{} {} {}", '"{}" {} {}', "{} {:>5} {:>5}", "{} {:<5} {}"])
def test_empty_cell_between_spaces_does_not_take_the_next_ones_value(read, row):
    loads = [5, None, 17, 8, 9]
    rows = (row.format(day, load or "", 230) for day, load in zip(DAYS, loads, strict=False))
    content = lines("time load volts", next(rows), "# meter changed", *rows)
    assert read(content, value="load").values == loads


def test_midnight_may_be_left_out_between_spaces(read):
    clocks = ["", "06:00:00 ", "12:00:00 ", "18:00:00 "]
    rows = [f'"{n + 1}" {DAYS[n // 4]} {clocks[n % 4]}{n * n}' for n in range(12)]
    assert read(lines('"time" "load"', *rows)).rows[4] == ("", "2024-01-02T00:00:00Z", 16)


@pytest.mark.parametrize("header", ["t,load", ",load"])
def test_counter_is_not_watched_in_place_of_unreadable_values(read, header):
    content = lines(header, *(f"{row},about {row}" for row in range(20)))
    assert "no obvious column of numbers" in read.refusal(content)
