"""Each day's level: the detector's input, and a test for a shift that took days to build."""

import math
from typing import Final

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._findings import LEVEL
from shiftwatch_detectors._robust import median

from ..table import INDEX, TIME, VALUES, Record, add_changepoint, clamp, finite, helper
from ..week import review_days
from .state import DAYS, LASTING_DAYS, cell_hours, is_warm, to_load, to_load_sd

# What a day's row notes, to restate the detector's findings as load and to tell which are news.
NOTED_OFFSET, NOTED_UNIT, NOTED_SHIFT_INDEX, NOTED_SEASON = range(4)
NOTES: Final = 4
# The seasons alone move load by `min_shift` within weeks, so a slow shift must be larger.
SLOW_SHIFT_MARGIN: Final = 1.5

_LEAST_HOURS: Final = 8
_SEASON_DAYS: Final = 45
_SHIFT_SDS: Final = 3.5
_CLIP_SDS: Final = 2.5
_SCALE_DAYS: Final = 90
_LEAST_SCALE_DAYS: Final = 7


@helper
def add_to_day(state: Record, residual: float) -> None:
    if not state.day_cells:
        state.day = math.floor(state.open_hour / 24)
        state.day_index, state.day_time = state.open_index, state.open_time
    state.day_cells += 1
    state.day_total += residual


@helper
def close_day(
    state: Record,
    findings: Floats,
    counts: Integers,
    row: float,
    out: Floats,
    notes: int,
    least: float,
) -> bool:
    """Write the day's level, less sharp shifts, to `out`, unless too little of the day was seen."""
    level = finite(state.day_total / state.day_cells + review_days(state))
    is_whole = state.day_cells * cell_hours(state) >= _LEAST_HOURS
    state.day_cells = state.day_total = 0
    if not is_whole:
        return False
    state.days_closed += 1
    state.season += (level - state.season) / min(state.days_closed, _SEASON_DAYS)
    if state.interval <= 6:  # otherwise cells are days already
        _remember(state, level)
        _test_days(state, findings, counts, row, least)
    out[INDEX], out[TIME], out[VALUES] = state.day_index, state.day_time, level
    out[notes + NOTED_OFFSET] = state.shifted + state.covariate_effect
    out[notes + NOTED_UNIT] = state.unit
    out[notes + NOTED_SHIFT_INDEX] = state.shift_index
    out[notes + NOTED_SEASON] = state.season
    return True


@helper
def _remember(state: Record, level: float) -> None:
    """The latest day comes first."""
    for day in range(DAYS - 1, 0, -1):
        state.day_levels[day] = state.day_levels[day - 1]
        if day < LASTING_DAYS:
            state.day_indices[day] = state.day_indices[day - 1]
            state.day_times[day] = state.day_times[day - 1]
    state.day_levels[0] = level
    state.day_indices[0], state.day_times[0] = state.day_index, state.day_time
    state.days_kept = min(state.days_kept + 1, DAYS)


@helper
def _test_days(state: Record, findings: Floats, counts: Integers, row: float, least: float) -> None:
    """Every one of the last five days must be far from the days before: Easter is only four."""
    if state.days_kept < 2 * LASTING_DAYS:
        return
    earlier = np.empty(int(state.days_kept) - LASTING_DAYS)
    for day in range(len(earlier)):
        earlier[day] = state.day_levels[LASTING_DAYS + day]
    base = median(earlier)
    size = 0.0
    for day in range(LASTING_DAYS):
        size += (state.day_levels[day] - base) / LASTING_DAYS
    is_lasting = True
    for day in range(LASTING_DAYS):
        is_lasting &= (state.day_levels[day] - base) / size > 0.5

    sd = math.sqrt(state.day_variance)
    offset = state.shifted + state.covariate_effect
    before, after = to_load(state, base + offset), to_load(state, base + size + offset)
    is_large = abs(after - before) >= SLOW_SHIFT_MARGIN * least * max(abs(before), state.unit)
    has_scale = state.day_contrasts >= _LEAST_SCALE_DAYS
    stamp = (state.day_indices[LASTING_DAYS - 1], state.day_times[LASTING_DAYS - 1])
    is_news = is_warm(state) and has_scale and stamp[0] > state.shift_index
    if is_news and is_lasting and is_large and abs(size) > _SHIFT_SDS * sd:
        sides = (before, to_load_sd(state, before, sd)), (after, to_load_sd(state, after, sd))
        add_changepoint(findings, counts, row, stamp, LEVEL, sides[0], sides[1])
        state.shift_index, state.season = state.day_index, base + size
        state.days_kept = LASTING_DAYS
        return
    state.day_contrasts += 1
    contrast = clamp(size, _CLIP_SDS * sd + 1e-3) if has_scale else size
    state.day_variance += (contrast**2 - state.day_variance) / min(state.day_contrasts, _SCALE_DAYS)
