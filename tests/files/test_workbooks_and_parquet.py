import gzip
import io
from datetime import UTC, date, datetime, time
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from tests.files.reading import expected, sample_rows

ROWS = sample_rows(30)
TABLE = [("time", "site", "load"), *ROWS]


def workbook(sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def parquet(**columns):
    buffer = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), buffer, row_group_size=7)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "sheets",
    [
        {"Load": TABLE},
        {"Notes": [["Exported by the grid"], ["Rows", 30]], "Load": TABLE, "Empty": []},
        {
            "Load": [
                [],
                [None, "Load"],
                [],
                *([None, *row] for row in TABLE),
                [None, "Sum", None, 9],
            ]
        },
        {"Load": [TABLE[0], *((f"{t:%d.%m.%Y %H:%M}", s, str(v)) for t, s, v in ROWS[::-1])]},
    ],
    ids=["plain", "among notes", "set off with a title and totals", "as text, newest first"],
)
def test_workbook_gives_the_clean_readings(read, sheets):
    assert read(workbook(sheets), key="site").rows == expected(ROWS)


def test_workbook_of_an_old_mac_has_the_same_dates(read):
    content = workbook({"Load": TABLE}, lambda book: setattr(book, "epoch", datetime(1904, 1, 1)))
    assert read(gzip.compress(content), key="site").rows == expected(ROWS)


def test_several_tables_are_told_apart_by_a_column_or_the_setting(read):
    content = workbook({"Load": TABLE, "2024": [["price"], *([row] for row in range(9))]})
    assert "'Load', '2024'; choose one with --set file.sheet=NAME" in read.refusal(content)
    assert read(content, value="price").values == list(range(9))
    assert read(content, {"sheet": 2024}).values == list(range(9))
    assert read(content, {"sheet": "1"}).monitor.value == ("load",)
    assert "no sheet 'x'" in read.refusal(content, {"sheet": "x"})


def test_typed_cells_are_never_in_doubt(read):
    rows = [("Date", "Time", "load"), (date(2024, 2, 1), time(9), 1.234)]
    rows += [(date(2024, 2, 1), time(10), 872), (date(2024, 2, 2), time(0), "#DIV/0!")]
    assert read(workbook({"Load": rows})).rows == [
        ("", "2024-02-01T09:00:00Z", 1.234),
        ("", "2024-02-01T10:00:00Z", 872),
        ("", "2024-02-02T00:00:00Z", None),
    ]


def test_odd_cell_is_refused_with_its_row_on_the_sheet(read):
    content = workbook({"Load": [[], [], *TABLE[:5], (ROWS[5][0], "a", "oops"), *TABLE[7:]]})
    assert "Row 8, column 'load': 'oops'" in read.refusal(content)


def test_sheet_too_large_for_memory_is_refused(read):
    content = workbook({"Load": TABLE}, lambda book: book["Load"].cell(1_000_000, 16_000, "x"))
    assert "over the limit of 50,000,000 cells" in read.refusal(content)


def test_parquet_gives_the_clean_readings(read):
    times, sites, loads = zip(*ROWS, strict=True)
    content = parquet(
        __index_level_0__=range(len(ROWS)),
        time=pa.array(times, pa.timestamp("ns")),
        site=pa.array(sites).dictionary_encode(),
        meter=pa.array([{"load": load, "tags": ["a"]} for load in loads]),
    )
    for saved in (content, gzip.compress(content)):
        result = read(saved, key="site")
        assert (result.monitor.value, result.rows) == (("meter.load",), expected(ROWS))


@pytest.mark.parametrize(
    "cells",
    [
        pa.array([0.1, None], pa.float32()),
        pa.array([Decimal("0.10"), None]),
        pa.array(["0,1", ""], pa.large_string()),
    ],
)
def test_parquet_numbers_are_those_that_were_written(read, cells):
    assert read(parquet(load=cells)).values == [0.1, None]


@pytest.mark.parametrize(
    ("cell", "instant"),
    [
        (datetime(2024, 1, 31, 10), "2024-01-31T09:00:00Z"),
        (datetime(2024, 1, 31, 10, tzinfo=UTC), "2024-01-31T10:00:00Z"),
        (date(2024, 1, 31), "2024-01-30T23:00:00Z"),
    ],
)
def test_parquet_times_without_a_zone_are_local(read, cell, instant):
    assert read(parquet(at=[cell], load=[1]), timezone="Europe/Berlin").times == [instant]
