"""What a release stored still opens, and what it offered is still there."""

import numpy as np
import pytest

from shiftwatch.monitor.monitor import Monitor
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch_detectors._registry import detector_type
from tests.feeds import columns_of
from tests.promises.record import (
    GOLDEN,
    MONITORS,
    SAVED_AFTER,
    SURFACE,
    feed,
    golden_state,
    public_names,
)

# Far too soon after the save for a key that had lost its state to have warmed up again.
DROP_AT = pytest.approx(SAVED_AFTER + 3, abs=1)
RECORD = "run `python -m tests.promises.record`"


def golden(suffix):
    return pytest.mark.parametrize("path", sorted(GOLDEN.glob(f"*.{suffix}")), ids=lambda p: p.name)


@golden("row")
def test_released_row_opens_and_goes_on_detecting(path):
    monitor = Monitor(MonitorSettings(**MONITORS[path.name.split(".")[0]]))
    states = monitor.new_states()
    slot = states.add(b"k", row=path.read_bytes())
    assert monitor.describe(states, slot)["records"] == SAVED_AFTER
    values, seconds = feed(len(monitor.settings.value_fields))
    events = monitor.process(states, np.full(len(values), slot), columns_of(values, seconds)).events
    change = next(event.body for event in events if event.body["type"] == "changepoint")
    assert monitor.tally["replayed"] == SAVED_AFTER
    assert (change["index"], change["direction"]) == (DROP_AT, "down")
    assert change["before"]["mean"] == pytest.approx(1000, abs=5)


@golden("detector")
def test_released_detector_bytes_open_and_go_on_detecting(path):
    detector = detector_type(path.name.split(".")[0]).from_bytes(path.read_bytes())
    results = detector.update_many(feed()[0][SAVED_AFTER:])
    change = next(result for result in results if result.type == "changepoint")
    assert change.index == DROP_AT
    assert change.before.mean == pytest.approx(1000, abs=1)


def test_todays_state_formats_are_on_record():
    assert [name for name, _ in golden_state() if not (GOLDEN / name).exists()] == [], RECORD


def test_public_names_are_exactly_those_on_record():
    recorded, present = set(SURFACE.read_text().splitlines()), set(public_names())
    assert recorded - present == set(), "these were released, and must keep working"
    assert present - recorded == set(), f"if these are meant to be promised, {RECORD}"
