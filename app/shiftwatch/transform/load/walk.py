"""The load step's kernel: readings into cells, and cells into days for the detector."""

import math
from typing import Final

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._compile import kernel

from ..calendar import HOUR, TODAY
from ..step import INTERVAL_SDS
from ..table import INDEX, ROW, SLOT, TIME, UNUSABLE, VALUES, Record, clamp, helper, keep
from ..week import (
    hour_of_week,
    learn_hour,
    learn_quarters,
    note_gap,
    note_quarter,
    nudged,
    usual,
    visits,
)
from .days import add_to_day, close_day
from .faults import OUTAGE_SHARE, may_be_stuck, watch_for_faults
from .shifts import learn_windows, report_shift
from .spikes import expected_residual, forecast_sd, restart_from, screen, spike_limit
from .state import (
    CELLS,
    IN_OUTAGE,
    IS_STUCK,
    RUNNING,
    SETTLING_READINGS,
    STATE,
    WORDS,
    cell_hours,
    is_settled,
    to_load,
    to_load_sd,
    to_model,
)
from .weather import follow_covariates, learn_covariates

_LATE_RUN_LIMIT: Final = 3
_LEARNING_LAG_CELLS: Final = 4  # by then held readings have been settled
_LEVEL_HOURS: Final = 48
_SCALE_CELLS: Final = 21 * 24
_CLIP_SDS: Final = 2.5
_LEAST_QUARTER_CLIP: Final = 0.06
_LONGEST_OUTAGE_HOURS: Final = 30 * 24


@kernel
def walk(
    states: Floats,
    start: int,
    table: Floats,
    findings: Floats,
    counts: Integers,
    forecasts: Floats,
    clocks: Floats,
    holidays: Integers,
    shape: tuple[int, int, int],
    least: tuple[float, float],
) -> int:
    covariates, notes, word_count = shape
    least_shift, least_spike = least
    kept = 0
    for row in range(len(table)):
        words = states[int(table[row, SLOT]), start:]
        state = words[:WORDS].view(STATE)[0]
        batch_row, value = table[row, ROW], table[row, VALUES]
        stamp = (table[row, INDEX], table[row, TIME])
        hours = (stamp[1] - state.last_time) / HOUR if state.readings else 0.0
        if math.isnan(stamp[1]) or (hours < 0 and state.late_run < _LATE_RUN_LIMIT):
            state.late_run += 1
            counts[UNUSABLE] += 1
            continue
        if _has_settled_low(state, value, stamp[1]):
            for word in range(word_count):
                words[word] = hours = 0.0
        _advance(state, stamp[1], hours)
        if not state.unit:
            _measure_unit(state, value)
            continue

        clock = nudged(state, clocks[row])
        flags = holidays[row] if len(holidays) else 0
        if state.open_count and math.floor(clock) != state.open_hour:
            _close_cell(state, words[WORDS:], covariates)
            if state.cells_learned and not (state.held or may_be_stuck(state)):
                report_shift(state, findings, counts, batch_row, least_shift)
        _follow_zone(state, clock, stamp[1])
        is_new_day = state.day_cells > 0 and math.floor(clock / 24) != state.day
        if is_new_day and close_day(
            state, findings, counts, batch_row, table[row], notes, least_shift
        ):
            kept = keep(table, row, kept)

        modelled = to_model(state, value)
        baseline = usual(state, clock, flags) + state.shifted + state.covariate_effect
        if not state.forecasts_made:
            state.level = modelled - baseline
            restart_from(state, state.level)
        sd = forecast_sd(state, clock, stamp[1])
        limit = spike_limit(state, sd, least_spike)
        error = modelled - baseline - expected_residual(state)
        if covariates:
            given = table[row, VALUES + 1 : VALUES + 1 + covariates]
            move = follow_covariates(words[WORDS:], given, max(hours, 0.0), error, limit)
            state.covariate_effect += move
            baseline += move
            error -= move
        centre = baseline + expected_residual(state)
        loads = (value, to_load(state, centre))
        if len(forecasts) and is_settled(state):
            forecasts[int(batch_row), 0, 0] = loads[1]
            forecasts[int(batch_row), 0, 1] = to_load(state, centre - INTERVAL_SDS * sd)
            forecasts[int(batch_row), 0, 2] = to_load(state, centre + INTERVAL_SDS * sd)

        was_running = state.mode == RUNNING
        if hours:
            load_sd = to_load_sd(state, loads[1], sd)
            is_surprise = abs(error) > limit
            watch_for_faults(state, findings, counts, batch_row, stamp, loads, load_sd, is_surprise)
        residual = modelled - baseline
        # An outage in the first week may be the weekend, so it is learned all the same.
        if state.mode == IS_STUCK or (
            state.mode == IN_OUTAGE and visits(state, hour_of_week(clock))
        ):
            if was_running:
                _forget_since(state, state.fault_time)
            continue
        if not was_running:
            restart_from(state, residual)
        believed = screen(state, findings, counts, batch_row, stamp, loads, residual, clock, limit)
        _add_to_cell(state, stamp, clock, believed, residual, not flags & TODAY)
    return kept


@helper
def _has_settled_low(state: Record, value: float, time: float) -> bool:
    """A month of small readings that still move is a new kind of load, to be learned afresh."""
    is_long = time - state.fault_time > _LONGEST_OUTAGE_HOURS * HOUR
    is_small = 0 < abs(value) < OUTAGE_SHARE * abs(state.fault_expected)
    return state.mode == IN_OUTAGE and is_long and is_small and value != state.last_value


@helper
def _advance(state: Record, time: float, hours: float) -> None:
    note_gap(state, hours)
    state.readings += 1
    state.last_time, state.late_run = time, 0
    if state.mode != IS_STUCK:
        state.age += min(max(hours, 0.0), max(state.interval, 24.0))


@helper
def _follow_zone(state: Record, clock: float, time: float) -> None:
    offset = clock - time / HOUR
    if state.filled and abs(offset - state.zone_offset) > 0.4:
        state.clock_change_time = time
    state.zone_offset = offset


@helper
def _measure_unit(state: Record, value: float) -> None:
    """Half the geometric mean size of the first day's readings."""
    if value:
        state.log_size_total += math.log(abs(value))
        state.sizes_seen += 1
    if state.age >= 24 and state.sizes_seen >= 5:
        state.unit = max(math.exp(state.log_size_total / state.sizes_seen) / 2, 1e-300)
    elif not state.sizes_seen:
        state.age = 0


@helper
def _add_to_cell(
    state: Record,
    stamp: tuple[float, float],
    clock: float,
    believed: float,
    residual: float,
    is_ordinary: bool,
) -> None:
    if not state.open_count:
        state.open_hour = math.floor(clock)
        state.open_index, state.open_time = stamp
        state.open_ordinary = is_ordinary
    state.open_count += 1
    state.open_total += believed
    state.open_withheld += residual - believed
    note_quarter(state, clock, residual if state.cells_learned else believed)


@helper
def _close_cell(state: Record, weather: Floats, covariates: int) -> None:
    if state.filled == CELLS:
        state.filled -= 1
        for cell in range(CELLS - 1):
            state.residuals[cell] = state.residuals[cell + 1]
            state.withheld[cell] = state.withheld[cell + 1]
            state.unlearned[cell] = state.unlearned[cell + 1]
            state.indices[cell] = state.indices[cell + 1]
            state.times[cell] = state.times[cell + 1]
    cell = int(state.filled)
    state.filled += 1
    residual = state.residuals[cell] = state.open_total / state.open_count
    state.withheld[cell] = state.open_withheld / state.open_count
    state.unlearned[cell] = state.open_ordinary
    state.indices[cell], state.times[cell] = state.open_index, state.open_time
    state.open_count = state.open_total = state.open_withheld = 0

    hour = hour_of_week(state.open_hour)
    learn_quarters(
        state, hour, _LEAST_QUARTER_CLIP + 2 * math.sqrt(state.hour_variances[hour % 24])
    )
    if cell >= _LEARNING_LAG_CELLS and state.unlearned[cell - _LEARNING_LAG_CELLS]:
        _learn_cell(state, cell - _LEARNING_LAG_CELLS)
    if state.cells_learned > _LEARNING_LAG_CELLS:
        learn_windows(state)
    if covariates and state.open_ordinary and state.cells_learned:
        target = residual + state.covariate_effect
        learn_covariates(weather, covariates, state.open_hour, target, cell_hours(state))
    if state.open_ordinary and state.cells_learned:
        add_to_day(state, residual + state.withheld[cell] * (state.held > 1))


@helper
def _learn_cell(state: Record, cell: int) -> None:
    state.unlearned[cell] = 0
    hour = hour_of_week(state.times[cell] / HOUR + state.zone_offset)
    residual = state.residuals[cell] - state.level
    limit = math.inf
    if visits(state, hour):
        if not state.cells_learned:
            _join_first_week(state, cell, hour, residual)
            residual = 0.0
        state.cells_learned += 1
        if state.cells_learned > 6:
            limit = _CLIP_SDS * math.sqrt(state.cell_variance) + 1e-3
        believed = clamp(residual, limit)
        rate = max(2 / (state.cells_learned + 1), 1 / _SCALE_CELLS)
        state.cell_variance += rate * (believed**2 - state.cell_variance)
        state.level += believed * min(cell_hours(state) / _LEVEL_HOURS, 0.3)
    learn_hour(state, hour, residual, limit, True)


@helper
def _join_first_week(state: Record, cell: int, hour: int, mismatch: float) -> None:
    """Join the week's two ends, and take the unit from the whole week instead of its first day.

    Load drifted during the week. Left in the profile, that would be a step every week.
    """
    first = hour - min(round(cell_hours(state)), 24) // 2
    unit = 0.0
    for later in range(168):
        place = (first + later) % 168
        state.hourly[place] += mismatch * (1 - later / 168)
        state.hourly[place] = to_load(state, state.hourly[place] + state.level + state.shifted)
        unit += abs(state.hourly[place]) / 168 / 2
    state.unit = unit if 0 < unit < math.inf else state.unit
    for place in range(168):
        state.hourly[place] = to_model(state, state.hourly[place]) - state.level - state.shifted
    for later in range(cell, int(state.filled)):
        state.residuals[later] -= mismatch
    for earlier in range(cell):
        state.residuals[earlier] = state.level
    restart_from(state, state.residuals[int(state.filled) - 1])
    state.step_score = 0
    state.forecasts_made = min(state.forecasts_made, SETTLING_READINGS)  # forget early errors


@helper
def _forget_since(state: Record, time: float) -> None:
    """Drop the cells that a fault has spoiled."""
    while state.filled and state.times[int(state.filled) - 1] + HOUR > time + 1:
        state.filled -= 1
    for cell in range(int(state.filled)):
        state.withheld[cell] = 0
    for quarter in range(4):
        state.quarter_sums[quarter] = state.quarter_counts[quarter] = 0
    state.open_count = state.open_total = state.open_withheld = 0
    state.held = state.step_score = state.day_cells = state.day_total = 0
