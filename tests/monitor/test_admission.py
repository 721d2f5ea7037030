import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shiftwatch.columns import Columns
from shiftwatch.monitor.backtest import Backtest
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch.times import SECOND, format_time, from_wall_clock, to_wall_clock
from tests.feeds import columns_of, events_of, steps


def admitted(columns, **settings):
    backtest = Backtest(MonitorSettings(**settings))
    return backtest.process(columns).used, backtest.monitor.tally


def naive_indices(records, drop_late, drop_duplicates):
    """The (key, index) of each record that should reach the detector."""
    counts, clocks, used = {}, {}, []
    for key, second, value in records:
        counts[key] = index = counts.get(key, -1) + 1
        clock = clocks.get(key, -1)
        if (drop_late and second < clock) or (drop_duplicates and second == clock):
            continue
        clocks[key] = max(clock, second)
        if not np.isnan(value):
            used.append((key, index))
    return used


@given(
    st.lists(
        st.tuples(st.sampled_from([b"a", b"b"]), st.integers(0, 9), st.sampled_from([1, np.nan])),
        min_size=1,
        max_size=40,
    ),
    st.sampled_from(["keep", "drop"]),
    st.sampled_from(["keep", "drop"]),
)
def test_admission_matches_its_twin(records, late, duplicate):
    keys, seconds, values = map(list, zip(*records, strict=True))
    backtest = Backtest(MonitorSettings(late=late, duplicate=duplicate))
    used = backtest.process(columns_of(values, seconds, keys)).used
    found = [
        (backtest.states.keys[slot], i)
        for slot, i in zip(used.slots, used.stamps[:, 0], strict=True)
    ]
    assert found == naive_indices(records, late == "drop", duplicate == "drop")


def test_every_fate_is_counted():
    filtered = np.array([False] * 5 + [True])
    columns = columns_of([1, 2, 3, np.nan, 5, 6], [1, 1, 0, 2, 3, 4], filtered=filtered)
    used, tally = admitted(columns, late="drop", duplicate="drop")
    assert used.stamps[:, 0].tolist() == [0, 4]
    assert +tally == {"used": 2, "duplicate": 1, "late": 1, "missing": 1, "filtered": 1}


def test_missing_and_filtered_records_count_in_the_index():
    values = np.concatenate([np.full(10, np.nan), steps(0, 10)])
    filtered = np.arange(len(values)) < 4
    (event,) = events_of(columns_of(values, filtered=filtered))
    assert event["index"] == 210


def test_one_time_from_the_future_does_not_silence_a_key_for_good():
    seconds = np.arange(300.0)
    seconds[10] = 4e9
    used, tally = admitted(columns_of(np.ones(300), seconds), late="drop")
    assert tally["late"] == 64
    assert used.stamps[-1, 0] == 299


def test_records_already_in_the_state_are_skipped():
    backtest = Backtest(MonitorSettings())
    series = steps(0, 10)
    first = backtest.process(columns_of(series[:300])).events
    again = backtest.process(columns_of(series)).events
    assert [event.body for event in first + again] == events_of(columns_of(series))
    assert backtest.monitor.tally["replayed"] == 300


def test_readings_of_one_record_share_a_position():
    columns = Columns([b"k"] * 4, np.array([7, 7, 7, 8]), np.full(4, np.nan), np.ones((4, 1)))
    assert admitted(columns)[0].stamps[:, 0].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("minutes", [1, 15, 60])
@pytest.mark.parametrize("start", ["2024-03-30T22:00", "2024-10-26T22:00"])
def test_wall_clock_times_run_evenly_through_a_clock_change(start, minutes):
    first = np.datetime64(start, "us").astype(float)
    truth = first + np.arange(0, 360, minutes) * 60 * SECOND
    times, folds = from_wall_clock(to_wall_clock(truth, "Europe/Berlin"), "Europe/Berlin")
    used, _ = admitted(columns_of(np.ones(len(truth)), times / SECOND, folds=folds))
    assert list(map(format_time, used.stamps[:, 1])) == list(map(format_time, truth))
