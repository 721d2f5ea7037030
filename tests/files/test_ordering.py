import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.files.reading import lines

BERLIN = "Europe/Berlin"


def night(start, minutes=15, sites="a", zone=BERLIN):
    """Rows over eight hours, whose loads count up in true time order."""
    moments = (start + timedelta(minutes=minute) for minute in range(0, 480, minutes))
    return [
        (f"{moment.astimezone(ZoneInfo(zone)):%d.%m.%Y %H:%M}", site, load, moment)
        for load, moment in enumerate(moments)
        for site in sites
    ]


def table(rows):
    return lines("time,site,load", *(",".join(map(str, row[:3])) for row in rows))


def by_key(rows):
    return sorted(rows, key=lambda row: row[0])


def true_rows(rows):
    return by_key([(site, f"{moment:%FT%TZ}", load) for _, site, load, moment in rows])


AUTUMN = datetime(2024, 10, 26, 21, tzinfo=UTC)
SPRING = datetime(2024, 3, 30, 21, tzinfo=UTC)
ARRANGEMENTS = {
    "oldest first": list,
    "newest first": lambda rows: rows[::-1],
    "key by key": lambda rows: sorted(rows, key=lambda row: row[1]),
    "sorted by the clock": lambda rows: sorted(rows, key=lambda row: (row[0][:2], row[0][11:])),
    "halves swapped": lambda rows: rows[len(rows) * 3 // 4 :] + rows[: len(rows) * 3 // 4],
}


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("start", [AUTUMN, SPRING])
def test_clock_change_gives_true_times(read, small_blocks, start, minutes, arrangement):
    rows = night(start, minutes, "ab")
    result = read(table(ARRANGEMENTS[arrangement](rows)), key="site", timezone=BERLIN)
    assert by_key(result.rows) == true_rows(rows)
    assert all(batch.folds is None for batch in result.batches)
    if arrangement in ("oldest first", "key by key"):
        assert result.notices == []


@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("America/New_York", datetime(2024, 11, 3, 2, tzinfo=UTC)),
        ("Australia/Lord_Howe", datetime(2024, 4, 6, 11, tzinfo=UTC)),
        ("America/Santiago", datetime(2024, 4, 6, 23, tzinfo=UTC)),
    ],
)
def test_other_zones_repeat_other_hours(read, zone, start):
    rows = night(start, 10, zone=zone)
    assert read(table(rows[::-1]), key="site", timezone=zone).rows == true_rows(rows)


def test_gaps_in_the_repeated_hour_do_not_mix_its_passes(read):
    rows = [row for row in night(AUTUMN) if row[2] not in (12, 13, 19)]
    assert read(table(rows), key="site", timezone=BERLIN).rows == true_rows(rows)


def test_shuffled_repeated_hour_fills_both_passes_and_owns_up_to_the_guess(read):
    rows = night(AUTUMN)
    result = read(table(random.Random(1).sample(rows, len(rows))), key="site", timezone=BERLIN)
    assert result.times == [time for _, time, _ in true_rows(rows)]
    assert "repeated hour on 2024-10-27" in result.told


@pytest.mark.parametrize("arrangement", ["oldest first", "newest first", "halves swapped"])
def test_repeated_hour_keeps_its_order_without_a_zone(read, arrangement):
    result = read(table(ARRANGEMENTS[arrangement](night(AUTUMN))))
    assert result.values == list(range(32))
    assert "2024-10-27 02:00 comes twice" in result.told


def test_rows_in_the_skipped_hour_keep_their_order_and_get_a_notice(read):
    result = read(table(night(SPRING, zone="UTC")[::-1]), timezone=BERLIN)
    assert result.values == list(range(32))
    assert "the clocks of Europe/Berlin skip: 4 lines" in result.told


@pytest.mark.parametrize("seed", range(4))
def test_sort_on_disk_equals_a_stable_sort_in_memory(read, small_blocks, seed):
    generator = random.Random(seed)
    rows = [(1_700_000_000 + generator.randrange(10**seed + 2), "a", row) for row in range(400)]
    result = read(table(rows), value="load")
    assert result.values == [load for _, _, load in sorted(rows, key=lambda row: row[0])]
    assert result.joined("positions").tolist() == list(range(400))


def test_newest_first_file_has_equal_and_missing_times_in_their_true_order(read):
    rows = [("" if row == 7 else 1_700_000_000 + row // 3, "a", row) for row in range(30)]
    assert read(table(rows[::-1])).values == list(range(30))


def test_sorting_can_be_turned_off(read):
    result = read(table(night(SPRING)[::-1]), {"sort": False})
    assert (result.values[0], result.notices) == (31, [])


def test_clock_without_a_date_is_not_sorted_across_midnight(read):
    content = table([("23:58", "a", 0), ("23:59", "a", 1), ("00:00", "a", 2)])
    assert read(content).values == [0, 1, 2]
    assert read(content, {"sort": True}).values == [2, 0, 1]
