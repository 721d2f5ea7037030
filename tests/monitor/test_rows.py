import pytest
from hypothesis import given
from hypothesis import strategies as st

from shiftwatch.monitor.backtest import Backtest
from shiftwatch.monitor.monitor import Monitor
from shiftwatch.monitor.rows import IncompatibleRowError, UnreadableRowError
from shiftwatch.settings.monitor import MonitorSettings
from tests.feeds import columns_of, steps


@pytest.fixture(scope="module")
def row():
    backtest = Backtest(MonitorSettings(value="kw"))
    backtest.process(columns_of(steps(0, 5)))
    return backtest.states.dump(0)


def reopen(row, **settings):
    states = Monitor(MonitorSettings(**{"value": "kw", **settings})).new_states()
    return states.dump(states.add(b"k", row=row))


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"alerts": {"direction": "down", "cooldown": "1h", "silence_after": 5}},
        {"late": "drop", "time": "ts", "forecasts": True},
        {"options": {"sensitivity": 1}},
    ],
)
def test_row_opens_when_nothing_that_shapes_it_changed(row, change):
    assert reopen(row, **change) == row


@pytest.mark.parametrize(
    "change",
    [
        {"value": "kvar"},
        {"detector": "scusum"},
        {"transform": ["log"]},
        {"where": "kind=trade"},
        {"options": {"sensitivity": 2}},
    ],
)
def test_row_shaped_by_other_settings_is_refused_with_a_way_forward(row, change):
    with pytest.raises(IncompatibleRowError, match="state reset"):
        reopen(row, **change)


def test_row_from_a_later_release_is_named_as_such(row):
    for place in (2, 4, 6):
        with pytest.raises(UnreadableRowError, match="later release"):
            reopen(row[:place] + b"\x63" + row[place + 1 :])


@given(st.data())
def test_no_damage_goes_unnoticed(row, data):
    place = data.draw(st.integers(0, len(row) - 1) | st.integers(0, 20))
    flipped = bytes([row[place] ^ data.draw(st.integers(1, 255))])
    ending = data.draw(st.sampled_from([b"", flipped + row[place + 1 :], row[place:] + b"\0" * 8]))
    with pytest.raises((UnreadableRowError, IncompatibleRowError)):
        reopen(row[:place] + ending)
