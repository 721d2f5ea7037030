import pytest

from tests.decode.decoding import decoder, fates, reading, rejection


def time_of(cell, **monitor):
    return reading({"value": 1, "t": cell}, time="t", **monitor)


@pytest.mark.parametrize(
    "cell",
    [
        1618677810.25,
        1618677810250,
        1618677810250000,
        1618677810250000999,
        "1618677810.25",
        "1618677810250",
        "2021-04-17T16:43:30.25Z",
        "2021-04-17T16:43:30.250000999Z",
        "2021-04-17t16:43:30.25z",
        "2021-04-17 16:43:30.250",
        "2021-04-17T18:43:30.25+02:00",
        "2021-04-17T11:43:30.25-0500",
        "2021-04-17 18:43:30.25+02",
        "2021-04-17T18:43:30.25+02:00[Europe/Berlin]",
        "2021-04-17 16:43:30.25 UTC",
        "2021-04-17 18:43:30.25 +0200 CEST",
        "20210417T164330.25Z",
        " 2021-04-17T16:43:30.25Z ",
    ],
)
def test_every_spelling_of_an_instant_gives_it(cell):
    assert time_of(cell).time == "2021-04-17T16:43:30.250000Z"


def test_epoch_digits_that_would_also_be_iso_8601_are_epoch_digits():
    assert time_of("1701011200123").time == "2023-11-26T15:06:40.123000Z"


def test_time_unit_settles_small_numbers():
    assert time_of(5000, time_unit="ms").time == "1970-01-01T00:00:05Z"


@pytest.mark.parametrize(
    ("cell", "expected", "fold_hours"),
    [
        ("2024-01-15T12:00:00", "2024-01-15T11:00:00Z", 0),
        ("2024-07-15", "2024-07-14T22:00:00Z", 0),
        ("2024-03-31T02:30:00", "2024-03-31T01:30:00Z", 0),
        ("2024-10-27T02:30:00", "2024-10-27T00:30:00Z", 1),
        ("2024-10-27T02:30:00+01:00", "2024-10-27T01:30:00Z", 0),
        (1729992600, "2024-10-27T01:30:00Z", 0),
    ],
)
def test_timezone_applies_only_to_wall_clock_times(cell, expected, fold_hours):
    result = time_of(cell, timezone="Europe/Berlin")
    assert (result.time, result.fold) == (expected, fold_hours * 3600e6)


@pytest.mark.parametrize("cell", [None, "", "NaN"])
def test_a_null_time_is_unknown_rather_than_the_records_timestamp(cell):
    assert time_of(cell).time is None


@pytest.mark.parametrize(
    "cell", ["yesterday", "17/04/2021", "2021-02-30", "0001-01-01", True, [1], 1e300, "9" * 5000]
)
def test_what_is_no_time_is_rejected(cell):
    assert rejection({"value": 1, "t": cell}, time="t").reason == "bad_time"


def test_a_record_without_the_time_field_is_rejected():
    assert rejection({"value": 1}, time="t").reason == "missing_field"


@pytest.mark.parametrize(
    ("stamp_ms", "expected"),
    [(1618677810250, "2021-04-17T16:43:30.250000Z"), (-1, None), (2**62, None)],
)
def test_without_a_time_field_the_records_timestamp_is_used(stamp_ms, expected):
    assert fates(decoder(), [1], stamp_ms=stamp_ms)[0][0].time == expected
