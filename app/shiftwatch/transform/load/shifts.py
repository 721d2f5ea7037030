"""Lasting shifts, found among the last 40 cells.

Every recent cell is a possible onset. The means of windows on either side of it are compared at
four widths, each against how much such windows usually differ on this feed: the narrow ones see a
step in smooth load, the wide ones a step in noise. A shift must then persist, and must not be
better explained by a holiday or by a clock that is an hour out.
"""

import math
from typing import Final

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._findings import LEVEL

from ..calendar import HOUR
from ..least_squares import accumulate, solve
from ..table import Record, add_changepoint, clamp, helper
from ..week import holiday_weight, hour_of_week, ordinary, rest_effect, visits
from .state import (
    CELLS,
    GAINS,
    RECENT_SHIFTS,
    WIDTHS,
    cell_hours,
    is_warm,
    note_step,
    to_load,
    to_load_sd,
)

_WINDOW_SDS: Final = (5.5, 4.8, 4.2, 3.8)
_STEP_SDS: Final = 6.0
_UNEXPLAINED_SDS: Final = 3.0
_CLIP_SDS: Final = 3.0
_MEMORY_CELLS: Final = 21 * 24
_OLDEST_ONSET: Final = 24
# Cells for which a shift must last, twice as many unless it is clear. A feed that has lately
# stepped away and back within a day calls for patience.
_CLEAR_SCORE: Final = 1.5
_SHARP_CELLS: Final = 3
_GRADUAL_CELLS: Final = 6
_PATIENT_CELLS: Final = 18
_UNSETTLED_DAYS: Final = 3
_ADJUSTING_DAYS: Final = 8
_DAYS_IN_VIEW: Final = 4
_FEATURES: Final = _DAYS_IN_VIEW + 3


@helper
def learn_windows(state: Record) -> None:
    end = int(state.filled)
    for scale in range(len(WIDTHS)):
        width = WIDTHS[scale]
        if end < 2 * width or not _is_unbroken(state, end - 2 * width, end):
            continue
        contrast = _mean(state, end - width, end) - _mean(state, end - 2 * width, end - width)
        state.width_counts[scale] += 1
        count, variance = state.width_counts[scale], state.width_variances[scale]
        if count > 2 * width + 4:
            contrast = clamp(contrast, _CLIP_SDS * math.sqrt(variance) + 1e-4)
        rate = max(2 / (count + 1), 1 / _MEMORY_CELLS)
        state.width_variances[scale] += rate * (contrast**2 - variance)


@helper
def report_shift(
    state: Record, findings: Floats, counts: Integers, row: float, least: float
) -> None:
    """Report the likeliest onset if it holds up, and take the shift out of the residuals."""
    onset, width, jump, score = _likeliest_onset(state)
    stamp = (state.indices[onset], state.times[onset])
    end = int(state.filled)
    last_before, first_after = onset, onset
    is_step = False
    if state.step_score >= _STEP_SDS and state.step_time > state.shift_time:
        cell = end - 1
        while cell > 0 and state.times[cell] > state.step_time:
            cell -= 1
        if cell > 0 and end - cell <= _OLDEST_ONSET and (score < 1 or abs(cell - onset) <= 2):
            is_step, width, jump = True, 1, state.step_jump
            score = max(score, state.step_score / _STEP_SDS)
            last_before, first_after = cell, cell + (state.times[cell] < state.step_time)
    if score < 1:
        return
    # Timers and daylight ignore a change of the clocks, and the profile needs days to adjust.
    days = abs(stamp[1] - state.clock_change_time) / (24 * HOUR)
    if is_step or not state.clock_change_time or state.interval > 6:
        days = math.inf
    if days < _UNSETTLED_DAYS:
        return
    is_adjusting = days < _ADJUSTING_DAYS
    needed = _SHARP_CELLS if width == 1 else _GRADUAL_CELLS
    needed *= 1 if score >= _CLEAR_SCORE else 2
    if is_adjusting or state.times[end - 1] < state.patient_until:
        needed = _PATIENT_CELLS
    if end - first_after < needed:
        return

    base = _mean(state, max(last_before - max(width, 2), 0), last_before)
    size = _mean(state, first_after, end) - base
    if not _persists(state, first_after, base, jump) or size / jump < 0.6:
        return
    if _ends_excursion(state, last_before, base + size, size) or _is_unfamiliar(state, last_before):
        return
    before = after = 0.0
    for cell in range(first_after, end):
        modelled = ordinary(state, _clock_at(state, cell)) + base
        modelled += state.shifted + state.covariate_effect
        before += to_load(state, modelled) / (end - first_after)
        after += to_load(state, modelled + size) / (end - first_after)
    if abs(after - before) < least * max(abs(before), state.unit):
        return
    if not is_step and _calendar_explains(state, onset, size):
        return

    since_step = (state.step_time - stamp[1]) / (HOUR * cell_hours(state))
    if is_step or (abs(since_step) < 1 and state.step_jump * size > 0):
        stamp = (state.step_index, state.step_time)
    note_step(state, (state.shift_time, state.recent_shift_sizes[0]), (stamp[1], size))
    state.shift_time, state.step_score = stamp[1], 0
    if _is_habit(state, stamp[1] / HOUR + state.zone_offset, size) or not is_warm(state):
        return
    sd = math.sqrt(state.variance)
    sides = (before, to_load_sd(state, before, sd)), (after, to_load_sd(state, after, sd))
    add_changepoint(findings, counts, row, stamp, LEVEL, *sides)
    state.shift_index = stamp[0]
    _absorb(state, last_before, first_after, base, size, after / before)


@helper
def _is_habit(state: Record, clock: float, size: float) -> bool:
    """Note a shift, and say whether one like it came at this time of day in the past week.

    A habit is left in the residuals, so that the profile learns it.
    """
    period = 24 if state.interval <= 6 else 168
    found = False
    for place in range(RECENT_SHIFTS - 1, -1, -1):
        hours = clock - state.recent_shift_clocks[place]
        same_time = abs((hours + period / 2) % period - period / 2) < 1.1 and 12 < hours < 170
        found |= same_time and 0.5 < state.recent_shift_sizes[place] / size < 2
        state.recent_shift_clocks[place] = state.recent_shift_clocks[place - 1] if place else clock
        state.recent_shift_sizes[place] = state.recent_shift_sizes[place - 1] if place else size
    return found


@helper
def _likeliest_onset(state: Record) -> tuple[int, int, float, float]:
    """Its cell, the width that shows it best, its size there, and a score that passes at 1."""
    end = int(state.filled)
    totals = np.zeros(CELLS + 1)
    for cell in range(end):
        totals[cell + 1] = totals[cell] + state.residuals[cell]
    best = (0, 1, 0.0, 0.0)
    for scale in range(len(WIDTHS)):
        width = WIDTHS[scale]
        if state.width_counts[scale] < 2 * width + 10:
            continue
        bar = _WINDOW_SDS[scale] * (math.sqrt(state.width_variances[scale]) + 1e-4)
        for onset in range(max(end - _OLDEST_ONSET, width), end):
            after = min(width, end - onset)
            jump = (totals[onset + after] - totals[onset]) / after
            jump -= (totals[onset] - totals[onset - width]) / width
            if abs(jump) <= best[3] * bar or state.times[onset] <= state.shift_time:
                continue
            score = abs(jump) / (bar * math.sqrt((1 + width / after) / 2))
            if score > best[3] and _is_unbroken(state, onset - width, onset + after):
                # An onset that has already failed to last must not hide a later one.
                base = (totals[onset] - totals[onset - width]) / width
                if score < 1 or _persists(state, onset, base, jump):
                    best = (onset, width, jump, score)
    return best


@helper
def _persists(state: Record, onset: int, base: float, jump: float) -> bool:
    """Whether most cells since the onset, and the latest too, are nearer the new level."""
    end = int(state.filled)
    beyond = 0
    for cell in range(onset, end):
        beyond += (state.residuals[cell] - base) / jump > 0.5
    latest = _mean(state, end - max((end - onset) // 3, 1), end)
    return beyond >= 0.75 * (end - onset) and (latest - base) / jump > 0.5


@helper
def _ends_excursion(state: Record, onset: int, level: float, size: float) -> bool:
    """Whether load only came back to where it was before an unreported step the other way."""
    for cell in range(max(onset - _OLDEST_ONSET, 2), onset):
        earlier = _mean(state, max(cell - 4, 0), cell - 1)
        was_step = 0.6 < (state.residuals[cell - 2] - state.residuals[cell]) / size < 3
        stayed_away = (level - _mean(state, cell, onset)) / size > 0.6
        if was_step and stayed_away and -1 < (level - earlier) / size < 0.4:
            return True
    return False


@helper
def _is_unfamiliar(state: Record, onset: int) -> bool:
    """Gaps in the first weeks leave hours of the profile that are little more than guesses."""
    for cell in range(onset - 1, onset + 1):
        earlier_visits = visits(state, hour_of_week(_clock_at(state, cell)))
        if is_warm(state) and earlier_visits - (not state.unlearned[cell]) < 2:
            return True
    return False


@helper
def _calendar_explains(state: Record, onset: int, size: float) -> bool:
    """Fit the cells with a holiday on each day, a slipped clock and the shift; test the shift.

    Neighbouring cells err alike, so the fit is to what each adds to the one before.
    """
    if state.interval > 6:
        return False
    end = int(state.filled)
    correlation = min(max(1 - state.width_variances[0] / (2 * state.cell_variance), 0.0), 0.95)
    today = math.floor(_clock_at(state, end - 1) / 24)
    moments = np.zeros((_FEATURES + 1) ** 2)
    sample, previous = np.zeros(_FEATURES + 1), np.zeros(_FEATURES + 1)
    first = max(onset - _OLDEST_ONSET, 0)
    for cell in range(first, end):
        clock = _clock_at(state, cell)
        for days_ago in range(_DAYS_IN_VIEW):
            elapsed = clock - 24 * (today - days_ago)
            weight = holiday_weight(elapsed)
            sample[days_ago] = weight * rest_effect(state, elapsed) if weight else 0.0
        sample[_DAYS_IN_VIEW] = 1.0
        sample[_DAYS_IN_VIEW + 1] = ordinary(state, clock + 1) - ordinary(state, clock - 1)
        sample[_DAYS_IN_VIEW + 2] = cell >= onset
        sample[_FEATURES] = state.residuals[cell]
        for place in range(_FEATURES + 1):
            whole = sample[place]
            sample[place] -= correlation * previous[place]
            previous[place] = whole
        accumulate(moments, sample, 1.0 if cell > first else 1 - correlation**2, 1.0)

    coefficients, work = np.empty(_FEATURES), np.empty(len(moments))
    solve(moments, coefficients, 1e-9, work)
    information = work[(_FEATURES - 1) * (_FEATURES + 2)]
    usual_variance = state.width_variances[0] * (1 + correlation) / 2
    variance = max(work[-1] / max(end - first - 5, 1), usual_variance, 1e-8)
    fitted = coefficients[-1]
    return fitted / size < 0.5 or fitted**2 * information < _UNEXPLAINED_SDS**2 * variance


@helper
def _absorb(
    state: Record, last_before: int, first_after: int, base: float, size: float, ratio: float
) -> None:
    lowest = math.inf
    for hour in range(168):
        lowest = min(lowest, state.hourly[hour] + state.shifted + state.level)
    # Load that stays well above zero scales with a shift, daily swing and all.
    if lowest > 0.3 and 1e-9 < ratio < 1e9:
        state.unit *= ratio
    else:
        state.shifted += size
    for cell in range(last_before, int(state.filled)):
        state.residuals[cell] = state.residuals[cell] - size if cell >= first_after else base
    for smoother in range(len(GAINS)):
        state.smoothed[smoother] = state.residuals[int(state.filled) - 1]
    in_open_day = min(state.filled - first_after, state.day_cells)
    state.day_total -= size * in_open_day


@helper
def _mean(state: Record, first: int, end: int) -> float:
    total = 0.0
    for cell in range(first, end):
        total += state.residuals[cell]
    return total / (end - first)


@helper
def _is_unbroken(state: Record, first: int, end: int) -> bool:
    return state.times[end - 1] - state.times[first] <= 2 * (end - first) * cell_hours(state) * HOUR


@helper
def _clock_at(state: Record, cell: int) -> float:
    return math.floor(state.times[cell] / HOUR + state.zone_offset) + 0.5
