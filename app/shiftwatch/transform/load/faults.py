"""Outages and stuck meters. While either lasts, nothing is learned and nothing else is reported."""

from typing import Final

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._findings import LEVEL, OUTAGE, STUCK, VARIANCE

from ..calendar import HOUR
from ..table import Record, add_changepoint, helper
from .state import IN_OUTAGE, IS_STUCK, RUNNING, is_settled, is_warm

OUTAGE_SHARE: Final = 0.05  # of the expected load
_RESTORED_SHARE: Final = 0.1
_STUCK_REPEATS: Final = 3
_STUCK_HOURS: Final = 0.5
_HABIT_MARGIN: Final = 3.0  # times the longest that this meter usually repeats itself, or reads 0
_HABIT_MEMORY_HOURS: Final = 180 * 24
_LEAST_MOVES: Final = 10


@helper
def watch_for_faults(
    state: Record,
    findings: Floats,
    counts: Integers,
    row: float,
    stamp: tuple[float, float],
    loads: tuple[float, float],
    sd: float,
    is_surprise: bool,
) -> None:
    """Move between running, outage and stuck. `loads` is the value and what was expected."""
    value, expected = loads
    previous, state.last_value = state.last_value, value
    hours = (stamp[1] - state.fault_time) / HOUR
    if state.mode == IN_OUTAGE:
        if abs(value) > _RESTORED_SHARE * abs(state.fault_expected):
            add_changepoint(findings, counts, row, stamp, LEVEL, (previous, 0.0), (value, sd))
            state.mode = RUNNING
            _end_zeros(state, hours)
        return
    if state.mode == IS_STUCK:
        if value != previous:
            add_changepoint(findings, counts, row, stamp, VARIANCE, (previous, 0.0), (value, sd))
            state.mode, state.repeats = RUNNING, 0
        return

    is_due = is_surprise or state.zeros > 0 or abs(expected) > state.unit / 2
    is_dark = is_due and abs(value) <= OUTAGE_SHARE * abs(expected)
    if is_dark and not state.zeros:
        state.zeros_surprised = is_surprise
    elif state.zeros and not is_dark:
        _end_zeros(state, state.zeros * state.interval)
    is_repeat = value == previous and value != 0 and not is_dark
    if state.repeats and not is_repeat:
        state.usual_repeat_hours = max(state.usual_repeat_hours, state.repeats * state.interval)
    fading = 1 - min(state.interval / _HABIT_MEMORY_HOURS, 1.0)
    state.usual_repeat_hours *= fading
    state.usual_zero_hours *= fading
    state.moves += value != previous
    state.zeros += is_dark
    state.repeats = state.repeats + 1 if is_repeat else 0
    if state.zeros == 1 or state.repeats == 1:
        state.fault_index, state.fault_time = stamp
        state.fault_expected, hours = expected, 0.0
    if not is_settled(state):
        return

    onset, before = (state.fault_index, state.fault_time), (state.fault_expected, sd)
    is_odd = is_warm(state) and hours > max(_HABIT_MARGIN * state.usual_zero_hours, _STUCK_HOURS)
    if (
        (state.zeros >= 3 or hours >= 0.4)
        and state.zeros >= 2
        and (state.zeros_surprised or is_odd)
    ):
        add_changepoint(findings, counts, row, onset, OUTAGE, before, (value, 0.0))
        state.mode = IN_OUTAGE
    elif state.repeats >= _STUCK_REPEATS and state.moves >= _LEAST_MOVES:
        longest = max(_STUCK_HOURS, _HABIT_MARGIN * state.usual_repeat_hours)
        if state.repeats * state.interval >= longest:
            add_changepoint(findings, counts, row, onset, STUCK, before, (value, 0.0))
            state.mode = IS_STUCK


@helper
def _end_zeros(state: Record, hours: float) -> None:
    """On a feed so erratic that zero is no surprise, a run of zeros sets what is usual."""
    if not state.zeros_surprised:
        state.usual_zero_hours = max(state.usual_zero_hours, hours)
    state.zeros = 0


@helper
def may_be_stuck(state: Record) -> bool:
    return state.repeats >= 2 and state.repeats * state.interval > state.usual_repeat_hours
