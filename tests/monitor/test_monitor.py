import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shiftwatch.monitor.backtest import Backtest
from shiftwatch.monitor.monitor import Monitor
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch_detectors._registry import DETECTORS
from tests.event_schemas import checked
from tests.feeds import columns_of, events_of, steps


def kinds(events):
    return [(event["type"], event["index"]) for event in events]


def test_changepoint_has_the_published_shape():
    (event,) = events_of(columns_of(steps(40, 30), 3600 * np.arange(400)), name="feeder-load")
    known = event["detected_index"]
    assert event == {
        "schema_version": 1,
        "id": event["id"],
        "type": "changepoint",
        "monitor": "feeder-load",
        "key": "k",
        "detector": "dsm-bocd",
        "index": 200,
        "time": "1970-01-09T08:00:00Z",
        "detected_index": known,
        "detected_time": f"1970-01-09T{known - 192}:00:00Z",
        "change": "level",
        "direction": "down",
        "before": {"mean": pytest.approx(40, abs=0.3), "sd": pytest.approx(1, abs=0.2)},
        "after": {"mean": pytest.approx(30, abs=1.5), "sd": pytest.approx(1, abs=1)},
        "source": {"topic": None, "partition": None, "offset": known},
    }


@pytest.mark.parametrize("detector", DETECTORS)
def test_every_detector_gives_valid_events(detector):
    series = steps(0, 10, length=300)
    series[200] = 50
    found = kinds(events_of(columns_of(series, np.arange(600)), detector=detector))
    assert ("outlier", 200) in found
    assert ("changepoint", pytest.approx(300, abs=3)) in found


def test_several_fields_name_the_one_that_moved():
    values = np.column_stack([steps(5, 5, seed=1), steps(0, 9, seed=2)])
    (event,) = events_of(columns_of(values), value=["still", "moving"])
    assert event["fields"] == ["moving"]
    assert event["after"]["mean"] == pytest.approx(9, abs=1.5)


@settings(max_examples=15)
@given(st.lists(st.integers(0, 1200), max_size=12))
def test_batches_and_restarts_do_not_change_events(cuts):
    keys = [b"a", b"b", b"c"] * 400
    values = np.column_stack([steps(0, 9, seed=seed) for seed in range(3)]).ravel()
    values[[400, 403, 800]] = 70
    seconds = np.arange(1200.0) + 500 * (np.arange(1200) > 900)
    chosen = {"alerts": {"silence_after": 100, "outlier_burst_records": 3}}
    monitor, rows, events = Monitor(MonitorSettings(**chosen)), {}, []
    for part in np.split(np.arange(1200), sorted(cuts)):
        if len(part):
            states = monitor.new_states(1)
            slots = {key: states.add(key, row=rows.get(key)) for key in (b"c", b"a", b"b")}
            columns = columns_of(values[part], seconds[part], [keys[i] for i in part], part[0])
            events += monitor.process(states, np.array([slots[k] for k in columns.keys]), columns)[
                0
            ]
            rows = {key: states.dump(slot) for key, slot in slots.items()}
    expected = events_of(columns_of(values, seconds, keys), **chosen)
    assert [event.body for event in events] == expected
    assert len({event["id"] for event in expected}) == len(expected) == 11


def test_silence_is_the_same_event_whenever_it_is_noticed():
    chosen = {"alerts": {"silence_after": "1m"}}
    seconds = [0, 10, 20, 500]
    afterwards = events_of(columns_of([1] * 4, seconds), **chosen)
    backtest = Backtest(MonitorSettings(**chosen))
    backtest.process(columns_of([1] * 3, seconds[:3]))
    live = backtest.monitor.announce_silence(backtest.states, [0])
    live += backtest.monitor.announce_silence(backtest.states, [0])
    live += backtest.process(columns_of([1], seconds[3:], start=3)).events
    assert [event.body for event in live] == afterwards
    assert kinds(afterwards) == [("silence", 2), ("resumed", 3)]
    assert afterwards[0]["detected_time"] == "1970-01-01T00:01:20Z"
    assert afterwards[1]["silent_seconds"] == 480


def test_key_that_stops_before_the_file_ends_is_silent():
    columns = columns_of([1] * 5, [0, 0, 50, 100, 150], [b"gone"] + [b"alive"] * 4)
    (event,) = events_of(columns, alerts={"silence_after": 60})
    assert (event["type"], event["key"]) == ("silence", "gone")


def test_forecast_intervals_cover_most_values():
    events = events_of(columns_of(steps(20, length=600)), forecasts=True)
    entries = [event["forecasts"][0] for event in events if event["type"] == "forecast"]
    assert len(entries) > 500
    assert 0.92 < np.mean([each["low"] < each["value"] < each["high"] for each in entries]) < 0.98


def test_key_that_is_not_text_is_shown_escaped():
    (event,) = checked(events_of(columns_of(steps(0, 10), keys=[b"\xff\x00k"] * 400)))
    assert event["key"] == "\\xff\x00k"


def test_released_slot_starts_afresh():
    backtest = Backtest(MonitorSettings())
    states = backtest.states
    fresh = states.dump(states.add(b"other"))
    backtest.process(columns_of(steps(0)))
    states.release(1)
    assert states.dump(states.add(b"new")) == fresh
