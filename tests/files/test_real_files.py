"""Every real series is read as it is."""

import csv

import numpy as np
import pytest

from shiftwatch.times import format_time
from tests.files.reading import read_path
from tests.files.test_records import assert_decoded_alike

LOAD = "Netzlast [MWh] Originalauflösungen"
BINANCE = {"value": "data.p", "time": "data.T", "key": "data.s", "where": "data.e=aggTrade"}
# Flags, rows, and the first row's time and value.
FILES = {
    "papers/well.txt": ({}, 4050, None, 133530.6),
    "papers/FTT-USD.csv": ({"value": "Open"}, 366, "2022-01-13T00:00:00Z", 41.435265),
    "papers/BTC-USD.csv": ({"value": "open"}, 366, "2022-01-13T00:00:00Z", 43946.742188),
    "papers/uk-10-year-bond.csv": ({"value": "Price"}, 1576, "2017-12-13T00:00:00Z", 1.215),
    "papers/djia-2013-04-23-from-figure.csv": ({}, 405, "2013-04-23T09:30:00Z", 14633.1),
    "load/post-covid-hourly.csv": (
        {"value": "Load (kW)", "covariate": "Temperature (C)"},
        31912,
        "2017-03-18T00:00:00Z",
        1031471.62805707,
    ),
    "load/smard-germany-2024.csv": (
        {"value": LOAD, "timezone": "Europe/Berlin"},
        35136,
        "2023-12-31T23:00:00Z",
        10148.25,
    ),
    "ticks/amzn-lobster-messages.csv": (
        {"value": "Price", "where": "Type=4,5"},
        57515,
        "1970-01-01T09:30:00.017460Z",
        2238200,
    ),
    "ticks/coinbase.jsonl": (
        {"value": "price", "key": "product_id"},
        214,
        "2021-04-17T16:43:30.244075Z",
        14.7775,
    ),
    "ticks/binance-futures.jsonl": (BINANCE, 704, "2021-07-22T22:25:41.012000Z", None),
}


@pytest.mark.parametrize("name", FILES)
def test_file_is_read_as_it_is(data, name):
    flags, count, time, value = FILES[name]
    result = assert_decoded_alike(data / name, **flags)
    assert (len(result.keys), result.values[0]) == (count, value)
    assert format_time(result.batches[0].times[0]) == time


def test_no_series_is_left_out(data):
    series = {path for path in data.glob("*/*") if path.parent.name != "tcpd"}
    assert series == {data / name for name in FILES}


def test_annotated_series_need_no_flags(data):
    paths = sorted((data / "tcpd").glob("*.csv"))
    assert len(paths) == 18
    for path in paths:
        header, *rows = csv.reader(path.read_text().splitlines())
        result = read_path(path, **{"value": header[2]} if len(header) > 3 else {})
        assert result.values == [float(row[2]) if row[2] else None for row in rows]
        for time, row in zip(result.times, rows, strict=True):
            assert time.startswith(row[1].replace(" ", "T")) if row[1] else time is None
        assert result.notices == []


def test_german_load_is_regular_through_both_clock_changes(data):
    result = read_path(data / "load/smard-germany-2024.csv", value=LOAD, timezone="Europe/Berlin")
    assert set(np.diff(result.joined("times"))) == {900e6}
    assert result.notices == ["Taking 'Datum von' as the time (see --time)."]
    assert read_path(data / "load/smard-germany-2024.csv", value=LOAD).values == result.values


def test_trades_are_picked_from_the_order_book(data):
    result = read_path(data / "ticks/amzn-lobster-messages.csv", value="Price", where="Type=4,5")
    assert ((~result.joined("filtered")).sum(), result.notices) == (11419, [])
