"""Removes the usual daily or weekly pattern, and leaves the level."""

import math
from typing import Final

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._compile import kernel

from ..settings.transforms import ProfileSettings
from .calendar import HOUR, TODAY, Calendar
from .step import Output, Step, more
from .table import (
    SLOT,
    TIME,
    UNUSABLE,
    VALUES,
    Layout,
    Record,
    clamp,
    finite,
    helper,
    keep,
    record_type,
    words_in,
)
from .week import (
    WEEK_ARRAYS,
    WEEK_NUMBERS,
    hour_of_week,
    learn_hour,
    learn_quarters,
    note_gap,
    note_quarter,
    nudged,
    review_days,
    usual,
    visits,
)

_STATE: Final = record_type(
    *WEEK_NUMBERS,
    "readings",
    "age",  # in hours, not counting long gaps
    "last_time",
    "level",
    "spread",  # the mean size of a residual
    "week_mean",
    "open_hour",
    "open_count",
    "open_total",
    "open_ordinary",
    "waiting",  # whether the hour before the open one is still to be learned
    "waiting_hour",
    "waiting_residual",
    **WEEK_ARRAYS,
)
_WORDS: Final = words_in(_STATE)
_WARM_UP_HOURS: Final = {"day": 3 * 24.0, "week": 2 * 168.0}
_CLIP_SPREADS: Final = 4.0
_FIRST_CLIP_SPREADS: Final = 12.0
_LEVEL_HOURS: Final = 24
_SPREAD_HOURS: Final = 48
_LARGEST: Final = 1e300


class Profile(Step):
    needs_times = True
    can_be_undone = True

    def __init__(self, settings: ProfileSettings, layout: Layout, zone: str) -> None:
        self._calendar = Calendar(settings, zone)
        self._patterns = layout.reserve(layout.fields)
        self._shape = (layout.fields, self._patterns.start)
        self._weekly = settings.period == "week"
        self._warm_up = _WARM_UP_HOURS[settings.period]
        self.words = _WORDS * layout.fields

    def forward(self, states: Floats, table: Floats, output: Output) -> int:
        places = self._calendar.locate(table[:, TIME])
        choices = (self._shape, self._weekly, self._warm_up)
        return _remove_profile(states, self.start, table, output.counts, *places, *choices)

    def restore(self, values: Floats, rows: Floats) -> Floats:
        return values + rows[..., self._patterns]

    def warm_up(self, state: Floats) -> tuple[float, str]:
        age = float(state[:_WORDS].view(_STATE)[0]["age"])
        return min(age / self._warm_up, 1.0), more((self._warm_up - age) / 24, "day")


@kernel
def _remove_profile(
    states: Floats,
    start: int,
    table: Floats,
    counts: Integers,
    clocks: Floats,
    holidays: Integers,
    shape: tuple[int, int],
    weekly: bool,
    warm_up: float,
) -> int:
    fields, notes = shape
    kept = 0
    for row in range(len(table)):
        time = table[row, TIME]
        if math.isnan(time):
            counts[UNUSABLE] += 1
            continue
        profiles = states[int(table[row, SLOT]), start : start + fields * _WORDS].view(_STATE)
        flags = holidays[row] if len(holidays) else 0
        for field in range(fields):
            value = clamp(table[row, VALUES + field], _LARGEST)
            pattern = _take(profiles[field], time, clocks[row], flags, value, weekly)
            table[row, notes + field] = pattern
            table[row, VALUES + field] = finite(table[row, VALUES + field] - pattern)
        if profiles[0].age >= warm_up:
            kept = keep(table, row, kept)
    return kept


@helper
def _take(
    state: Record, time: float, clock: float, flags: int, value: float, weekly: bool
) -> float:
    """Return how far from the week's mean this reading was expected to be, and learn from it."""
    if state.readings:
        hours = (time - state.last_time) / HOUR
        note_gap(state, hours)
        state.age += min(max(hours, 0.0), max(state.interval, 24.0))
    state.readings += 1
    state.last_time = time
    if state.readings <= 2:
        state.spread, state.level = abs(value - state.level) * (state.readings - 1), value
        return 0.0
    clock = nudged(state, clock)
    if state.open_count and math.floor(clock) != state.open_hour:
        _close_hour(state, weekly)

    expected = usual(state, clock, flags)
    residual = value - expected - state.level
    clipped = clamp(residual, _CLIP_SPREADS * state.spread) if state.spread else residual
    if visits(state, hour_of_week(clock)) > 1:
        residual = clipped
    elif state.spread:
        # The first weekend may be anything, and the second week can put right a spike in the first.
        widest = max(_FIRST_CLIP_SPREADS * state.spread, abs(state.level) if weekly else 0.0)
        residual = clamp(residual, widest)
    memory = min(max(_SPREAD_HOURS / state.interval, 20), state.readings / 2)
    state.spread += (abs(clipped) - state.spread) / memory
    state.open_hour, state.open_ordinary = math.floor(clock), not flags & TODAY
    state.open_count += 1
    state.open_total += residual
    note_quarter(state, clock, clipped)
    return expected - state.week_mean


@helper
def _close_hour(state: Record, weekly: bool) -> None:
    hour = hour_of_week(state.open_hour)
    residual = state.open_total / state.open_count
    state.open_count = state.open_total = 0
    limit = _CLIP_SPREADS * state.spread
    learn_quarters(state, hour, limit)
    if state.open_ordinary and visits(state, hour):
        state.level += clamp(residual, limit) * min(max(state.interval, 1.0) / _LEVEL_HOURS, 0.2)
    if state.waiting:
        learn_hour(state, int(state.waiting_hour), state.waiting_residual, limit / 2, weekly)
        state.week_mean = review_days(state)
    state.waiting, state.waiting_hour, state.waiting_residual = state.open_ordinary, hour, residual
