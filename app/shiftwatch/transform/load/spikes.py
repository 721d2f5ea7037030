"""Forecasts each reading from the last few, and holds back one that is far off.

If the load soon comes back, the excursion was one outlier. If not, it was a step, which
`shifts` then judges.
"""

import math
from typing import Final

from shiftwatch_detectors._arrays import Floats, Integers

from ..calendar import HOUR
from ..table import Record, add_outlier, clamp, helper
from ..week import hour_of_week, ordinary, rest_effect
from .state import GAINS, is_settled, is_warm, note_step

_SPIKE_SDS: Final = 4.5
_CLIP_SDS: Final = 3.5
_LEAST_SD: Final = 1e-4
_LONGEST_SPIKE_HOURS: Final = 1.75
_LONGEST_SPIKE_READINGS: Final = 2
_MEMORY_HOURS: Final = 14 * 24
_MEMORY_READINGS: Final = 60
# A feed with heavy tails settles at about one outlier in three weeks, or at the highest bar.
_WARINESS_PER_OUTLIER: Final = 0.12
_WARINESS_LOST_PER_HOUR: Final = _WARINESS_PER_OUTLIER / (21 * 24)
_MOST_WARINESS: Final = 1.5


@helper
def expected_residual(state: Record) -> float:
    best = 0
    for smoother in range(1, len(GAINS)):
        if state.smoother_errors[smoother] < state.smoother_errors[best]:
            best = smoother
    return state.smoothed[best]


@helper
def forecast_sd(state: Record, clock: float, time: float) -> float:
    """Errors are larger at some hours of the day, and after a gap."""
    own = state.hour_variances[hour_of_week(clock) % 24] or state.variance
    sd = max(math.sqrt(0.6 * own + 0.4 * min(state.variance, 4 * own)), _LEAST_SD)
    missed = (time - state.last_forecast_time) / (HOUR * state.interval)
    if missed > 1.5:
        sd = max(sd, min(sd * math.sqrt(missed), math.sqrt(state.cell_variance)))
    return sd


@helper
def spike_limit(state: Record, sd: float, least: float) -> float:
    limit = max(_SPIKE_SDS * (1 + state.wariness) * sd, least)
    return limit if is_warm(state) else 2 * limit


@helper
def restart_from(state: Record, residual: float) -> None:
    state.held = 0
    for smoother in range(len(GAINS)):
        state.smoothed[smoother] = residual


@helper
def screen(
    state: Record,
    findings: Floats,
    counts: Integers,
    row: float,
    stamp: tuple[float, float],
    loads: tuple[float, float],
    residual: float,
    clock: float,
    limit: float,
) -> float:
    """Take a reading (`loads` is its value and what was expected), and return its residual.

    The residual of a held reading is returned clipped.
    """
    expected = expected_residual(state)
    error = residual - expected
    sd = forecast_sd(state, clock, stamp[1])
    if state.held and abs(error) < min(limit, abs(state.peak_error) / 2):
        came_back_sharply = abs(residual - state.held_latest) > abs(state.peak_error) / 2
        if came_back_sharply and is_settled(state):
            peak = (state.peak_index, state.peak_time)
            figures = (state.peak_value, state.peak_expected, state.peak_score)
            add_outlier(findings, counts, row, peak, 0, *figures)
            state.wariness = min(state.wariness + _WARINESS_PER_OUTLIER, _MOST_WARINESS)
        _release(state, not came_back_sharply)
    elif state.held or abs(error) > limit:
        if not state.held:
            state.held_index, state.held_time = stamp
            state.held_jump = error
            state.held_score = _step_score(state, clock, error, sd)
            state.peak_error = 0
            _learn_scale(state, clock, error, sd)
        state.held += 1
        state.held_latest = residual
        if abs(error) > 1.25 * abs(state.peak_error):  # of near equals, the first
            state.peak_index, state.peak_time = stamp
            state.peak_value, state.peak_expected = loads
            state.peak_error, state.peak_score = error, abs(error) / sd
        hours = (stamp[1] - state.held_time) / HOUR
        if state.held <= _LONGEST_SPIKE_READINGS or hours < _LONGEST_SPIKE_HOURS:
            # A little is believed so that a habit is learned, but the first week is learned whole.
            return expected + clamp(error, 2 * sd if state.cells_learned else 0.0)
        if state.held_score >= _SPIKE_SDS:
            note_step(state, (state.step_time, state.step_jump), (state.held_time, state.held_jump))
        state.step_index, state.step_time = state.held_index, state.held_time
        state.step_jump, state.step_score = state.held_jump, state.held_score
        _release(state, True)
        restart_from(state, residual)
        state.last_forecast_time = stamp[1]
        return residual
    else:
        _learn_scale(state, clock, error, sd)

    rate = _rate(state)
    for smoother in range(len(GAINS)):
        miss = residual - state.smoothed[smoother]
        loss = abs(miss) - state.smoother_errors[smoother]
        state.smoother_errors[smoother] += rate * loss
        state.smoothed[smoother] += GAINS[smoother] * miss
    state.last_forecast_time = stamp[1]
    return residual


@helper
def _release(state: Record, believed: bool) -> None:
    state.held = 0
    for cell in range(int(state.filled)):
        state.residuals[cell] += believed * state.withheld[cell]
        state.withheld[cell] = 0
    state.open_total += believed * state.open_withheld
    state.open_withheld = 0


@helper
def _rate(state: Record) -> float:
    """Early errors come from a profile not yet learned, so they fade faster than in a mean."""
    memory = max(_MEMORY_HOURS / state.interval, _MEMORY_READINGS)
    return max(3 / (state.forecasts_made + 2), 1 / memory)


@helper
def _learn_scale(state: Record, clock: float, error: float, sd: float) -> None:
    state.forecasts_made += 1
    square = clamp(error, _CLIP_SDS * sd if state.forecasts_made > 3 else 0.5) ** 2
    rate = _rate(state)
    state.variance += rate * (square - state.variance)
    hour = hour_of_week(clock) % 24
    hours_in_use = max(24 / max(state.interval, 1.0), 1.0)
    hour_rate = min(rate * hours_in_use / 1.5, 1.0) if state.hour_variances[hour] else 1.0
    state.hour_variances[hour] += hour_rate * (square - state.hour_variances[hour])
    state.wariness = max(state.wariness - _WARINESS_LOST_PER_HOUR * state.interval, 0.0)


@helper
def _step_score(state: Record, clock: float, error: float, sd: float) -> float:
    """In sds, the part of a jump that neither a holiday nor a clock an hour out would explain."""
    earlier = clock - state.interval
    excuse = rest_effect(state, clock % 24)
    if state.interval < 12:
        excuse -= rest_effect(state, earlier % 24)
    excuse, rise = abs(excuse), 0.0
    for slip in (0.0, -1.0, 1.0):
        slipped = ordinary(state, clock + slip) - ordinary(state, earlier + slip)
        rise = rise if slip else slipped
        excuse = max(excuse, math.copysign(1.0, error) * (slipped - rise))
    return max(abs(error) - excuse, 0.0) / sd
