import pytest

from tests.files.reading import lines


def column(*cells, name="time"):
    return lines(f"{name},load", *(f'"{cell}",{row * row}.5' for row, cell in enumerate(cells)))


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        ("2024-01-31", "2024-01-31T00:00:00Z"),
        ("2024-01-31T13:05:09.123456789Z", "2024-01-31T13:05:09.123456Z"),
        ("2024-01-31 13:05:09,25", "2024-01-31T13:05:09.250000Z"),
        ("2024-01-31T13:05:09+05:30", "2024-01-31T07:35:09Z"),
        ("2024-01-31 13:05:09 -0500", "2024-01-31T18:05:09Z"),
        ("2024-01-31 13:05:09.5 +0000 UTC", "2024-01-31T13:05:09.500000Z"),
        ("2024-01-31T13:05+01:00[Europe/Berlin]", "2024-01-31T12:05:00Z"),
        ("2024-07-31 13:05 CEST", "2024-07-31T11:05:00Z"),
        ("2024-01-31 24:00", "2024-02-01T00:00:00Z"),
        ("20240131T130509Z", "2024-01-31T13:05:09Z"),
        ("2024-01-31_13-05-09", "2024-01-31T13:05:09Z"),
        ("2024/1/31 1:05", "2024-01-31T01:05:00Z"),
        ("1/31/2024 12:05 AM", "2024-01-31T00:05:00Z"),
        ("1/31/2024, 12:05:09\u202fPM", "2024-01-31T12:05:09Z"),
        ("1/31/2024 1 pm", "2024-01-31T13:00:00Z"),
        ("01.02.2024", "2024-02-01T00:00:00Z"),
        ("31.1.2024 13.05", "2024-01-31T13:05:00Z"),
        ("31.01.2024 13:00 - 31.01.2024 13:15", "2024-01-31T13:00:00Z"),
        ("31-Jan-24", "2024-01-31T00:00:00Z"),
        ("January 31st, 2024 at 1:05 p.m.", "2024-01-31T13:05:00Z"),
        ("3. März 2024", "2024-03-03T00:00:00Z"),
        ("Wed, 31 Jan 2024 13:05:09 GMT", "2024-01-31T13:05:09Z"),
        ("Wed Jan 31 13:05:09 2024", "2024-01-31T13:05:09Z"),
        ("Wed Jan 31 13:05:09 EST 2024", "2024-01-31T18:05:09Z"),
        ("31/Jan/2024:13:05:09 -0700", "2024-01-31T20:05:09Z"),
        ("[31/Jan/2024:13:05:09 -0700]", "2024-01-31T20:05:09Z"),
        ("Jan 31, 2024 @ 13:05:09.000", "2024-01-31T13:05:09Z"),
        ("31-JAN-24 01.05.09.000000000 PM", "2024-01-31T13:05:09Z"),
        ("2024年1月31日", "2024-01-31T00:00:00Z"),
        ("1871", "1871-01-01T00:00:00Z"),
        ("1600-01-15", "1600-01-15T00:00:00Z"),
        ("1993-02", "1993-02-01T00:00:00Z"),
        ("Feb 1993", "1993-02-01T00:00:00Z"),
        ("2024-Q3", "2024-07-01T00:00:00Z"),
        ("2024-W05", "2024-01-29T00:00:00Z"),
        ("20240131", "2024-01-31T00:00:00Z"),
        ("1706706309", "2024-01-31T13:05:09Z"),
        ("1706706309.25", "2024-01-31T13:05:09.250000Z"),
        ("1706706309123456999", "2024-01-31T13:05:09.123456Z"),
        ("09:30:00.5", "1970-01-01T09:30:00.500000Z"),
    ],
)
def test_spelling_gives_its_time(read, cell, time):
    assert read(column(cell, cell)).times == [time, time]


def test_zone_applies_only_to_times_without_an_offset(read):
    content = column("2024-01-31 10:00", "2024-01-31 10:00Z", "2024-07-31 10:00")
    assert read(content, timezone="Europe/Berlin").times == [
        "2024-01-31T09:00:00Z",
        "2024-01-31T10:00:00Z",
        "2024-07-31T08:00:00Z",
    ]


def test_abbreviation_of_several_zones_needs_the_zone(read):
    content = column("2024-01-31 10:00 CST", "2024-01-31 11:00 CST")
    assert "Line 2, column 'time'" in read.refusal(content)
    assert read(content, timezone="Asia/Shanghai").times[0] == "2024-01-31T02:00:00Z"


def test_date_far_down_settles_day_and_month(read, small_blocks):
    early = [f"01/02/2024 00:{minute:02}" for minute in range(60)]
    assert read(column(*early, "13/02/2024")).times[0] == "2024-02-01T00:00:00Z"
    assert read(column(*early, "01/13/2024")).times[0] == "2024-01-02T00:00:00Z"


def test_doubtful_day_and_month_are_refused_until_the_order_is_named(read):
    content = column("01/02/2024", "01/03/2024")
    message = read.refusal(content)
    assert "Line 2, column 'time': '01/02/2024' can be read as more than one date" in message
    assert "--set file.date_order=dmy or --set file.date_order=mdy" in message
    assert read(content, {"date_order": "dmy"}).times[1] == "2024-03-01T00:00:00Z"
    assert read(content, {"date_order": "mdy"}).times[1] == "2024-01-03T00:00:00Z"


@pytest.mark.parametrize("pattern", ["24-01-{:02}", "{:02}-01-24", "1/{}/24"])
def test_two_digit_year_is_found_at_either_end(read, pattern):
    times = read(column(*map(pattern.format, range(1, 29)))).times
    assert times == [f"2024-01-{day:02}T00:00:00Z" for day in range(1, 29)]


@pytest.mark.parametrize("odd", ["soon", "02/13/2024", "30/02/2024", "15/02/2024 25:00", "12:00"])
def test_odd_time_is_refused_or_on_request_missing(read, odd):
    content = column("13/02/2024", "14/02/2024", odd, "16/02/2024")
    assert f"Line 4, column 'time': '{odd}' is no" in read.refusal(content)
    result = read(content, {"unreadable": "missing"})
    assert (result.times[2], result.values[2]) == (None, 4.5)


def test_day_without_a_year_is_not_taken_for_a_year(read):
    assert "'Jan 10' is not a time" in read.refusal(column("Jan 10", "Jan 11"))


def test_pattern_reads_any_other_spelling(read):
    content = column("031|2024", "032|2024")
    assert "file.time_format" in read.refusal(content)
    assert read(content, {"time_format": "%j|%Y"}).times[1] == "2024-02-01T00:00:00Z"


def test_seconds_after_midnight_are_not_serial_dates(read):
    result = read(column("34200.01746", "34200.18961", "34201.73344"))
    assert (result.times[0], result.notices) == ("1970-01-01T09:30:00.017460Z", [])


def test_whole_serials_go_by_the_column_name_or_the_setting(read):
    cells = ("45322", "45323")
    assert read(column(*cells, name="Date")).times[0] == "2024-01-31T00:00:00Z"
    assert read(column(*cells), {"time_format": "excel"}).times[0] == "2024-01-31T00:00:00Z"
    assert "--set file.time_format=excel" in read(column(*cells)).told


def test_counter_that_passes_through_the_years_is_not_years(read, small_blocks):
    assert read(column(*range(2150, 2250))).times[0] == "1970-01-01T00:35:50Z"


def test_time_column_that_starts_empty_is_still_the_time(read, small_blocks):
    times = read(column(*[""] * 80, "2024-01-31")).times
    assert times == [None] * 80 + ["2024-01-31T00:00:00Z"]


@pytest.mark.parametrize("time", [None, "Date", "Time", "date+time"])
def test_date_and_clock_columns_go_together_whichever_is_named(read, time):
    content = lines("Date,Time,load", "31/01/2024,23:00,5", "01/02/2024,01:00,9")
    assert read(content, time=time).times == ["2024-01-31T23:00:00Z", "2024-02-01T01:00:00Z"]


@pytest.mark.parametrize(
    ("name", "hour"), [("time (UTC)", 10), ("gmt_time", 10), ("time UTC+1", 9), ("time", 9)]
)
def test_column_that_is_named_utc_is_not_read_in_the_zone(read, name, hour):
    result = read(column("2024-01-31 10:00", name=name), timezone="Europe/Berlin")
    assert result.times == [f"2024-01-31T{hour:02}:00:00Z"]


@pytest.mark.parametrize(("cell", "pattern"), [("240131", "%y%m%d"), ("31012024", "%d%m%Y")])
def test_date_in_digits_is_not_taken_for_seconds(read, cell, pattern):
    content = column(cell, cell, name="date")
    assert "file.time_format" in read.refusal(content)
    assert read(content, {"time_format": pattern}).times[0] == "2024-01-31T00:00:00Z"


def test_months_written_as_decimals_are_months(read):
    content = column(*(f"{2023 + month / 100:g}" for month in range(1, 13)), name="date")
    assert read(content).times == [f"2023-{month:02}-01T00:00:00Z" for month in range(1, 13)]


@pytest.mark.parametrize("date", ["2024-01-31", "20240131"])
@pytest.mark.parametrize("clock", ["0930", "093000"])
def test_clock_in_digits_joins_its_date(read, date, clock):
    content = lines("date,time,load", f"{date},{clock},1.5", f"{date},{clock},2.5")
    assert read(content).times == ["2024-01-31T09:30:00Z"] * 2


def test_clock_that_cannot_be_told_gets_a_notice(read):
    content = lines("date,time,load", "2024-01-31,15,1.5", "2024-01-31,130,2.5")
    assert "The time is 'date' alone" in read(content, value="load").told
