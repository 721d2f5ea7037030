"""Outages and stuck meters. While either lasts, nothing is learned and nothing else is reported."""

from typing import Final

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._findings import LEVEL, OUTAGE, STUCK, VARIANCE

from ..calendar import HOUR
from ..table import Record, add_changepoint, helper
from .state import IN_OUTAGE, IS_STUCK, RUNNING, is_settled

_OUTAGE_SHARE: Final = 0.05  # of the expected load
_RESTORED_SHARE: Final = 0.1
_STUCK_REPEATS: Final = 3
_STUCK_HOURS: Final = 0.5
_STUCK_MARGIN: Final = 3.0  # times the longest that this meter usually repeats itself
_REPEAT_MEMORY_HOURS: Final = 180 * 24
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
            state.mode, state.zeros = RUNNING, 0
        return
    if state.mode == IS_STUCK:
        if value != previous:
            add_changepoint(findings, counts, row, stamp, VARIANCE, (previous, 0.0), (value, sd))
            state.mode, state.repeats = RUNNING, 0
        return

    is_dark = abs(value) <= _OUTAGE_SHARE * abs(expected) and (is_surprise or state.zeros > 0)
    is_repeat = value == previous and value != 0 and not is_dark
    if state.repeats and not is_repeat:
        state.usual_repeat_hours = max(state.usual_repeat_hours, state.repeats * state.interval)
    state.usual_repeat_hours *= 1 - min(state.interval / _REPEAT_MEMORY_HOURS, 1.0)
    state.moves += value != previous
    state.zeros = state.zeros + 1 if is_dark else 0
    state.repeats = state.repeats + 1 if is_repeat else 0
    if state.zeros == 1 or state.repeats == 1:
        state.fault_index, state.fault_time = stamp
        state.fault_expected, hours = expected, 0.0
    if not is_settled(state):
        return

    onset, before = (state.fault_index, state.fault_time), (state.fault_expected, sd)
    if state.zeros >= 3 or (state.zeros == 2 and hours >= 0.4):
        add_changepoint(findings, counts, row, onset, OUTAGE, before, (value, 0.0))
        state.mode = IN_OUTAGE
    elif state.repeats >= _STUCK_REPEATS and state.moves >= _LEAST_MOVES:
        longest = max(_STUCK_HOURS, _STUCK_MARGIN * state.usual_repeat_hours)
        if state.repeats * state.interval >= longest:
            add_changepoint(findings, counts, row, onset, STUCK, before, (value, 0.0))
            state.mode = IS_STUCK


@helper
def may_be_stuck(state: Record) -> bool:
    return state.repeats >= 2 and state.repeats * state.interval > state.usual_repeat_hours
