from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shiftwatch.times import SECOND, format_time, from_epoch, from_wall_clock, to_wall_clock


@pytest.mark.parametrize(
    ("number", "unit", "expected"),
    [
        (1700000000, "auto", "2023-11-14T22:13:20Z"),
        (1700000000.25, "auto", "2023-11-14T22:13:20.250000Z"),
        (1700000000123, "auto", "2023-11-14T22:13:20.123000Z"),
        (1700000000123456, "auto", "2023-11-14T22:13:20.123456Z"),
        (1700000000123456999, "auto", "2023-11-14T22:13:20.123456Z"),
        (34200, "auto", "1970-01-01T09:30:00Z"),
        (34200, "ms", "1970-01-01T00:00:34.200000Z"),
        (-86400, "auto", "1969-12-31T00:00:00Z"),
        (1e300, "s", None),
        (np.nan, "auto", None),
    ],
)
def test_epoch_numbers_are_read_by_size_or_unit(number, unit, expected):
    assert format_time(from_epoch(np.array([number]), unit)[0]) == expected


@given(
    st.integers(10**9, 2 * 10**9),
    st.sampled_from(["Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "Asia/Kathmandu"]),
)
def test_wall_clock_agrees_with_the_zone_database(second, zone):
    local = datetime.fromtimestamp(second, ZoneInfo(zone))
    reading = to_wall_clock(np.array([float(second * SECOND)]), zone)
    assert format_time(reading[0]) == f"{local:%Y-%m-%dT%H:%M:%S}Z"
    times, folds = from_wall_clock(reading, zone)
    assert times[0] + (folds[0] if local.fold else 0) == second * SECOND
