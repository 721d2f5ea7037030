"""What the load step remembers of a key.

Load is modelled as asinh(reading / unit), with `unit` half a typical reading. That is close to a
logarithm for ordinary load, and still smooth where net load passes through zero. On that scale a
residual is what remains of a reading after the usual week, the covariates and reported shifts.
A cell is the mean residual of one clock hour, or of one reading if they are further apart.
"""

import math
from typing import Final

from ..calendar import HOUR
from ..table import Record, finite, helper, record_type, words_in
from ..week import WEEK_ARRAYS, WEEK_NUMBERS

CELLS: Final = 40
DAYS: Final = 16
LASTING_DAYS: Final = 5
RECENT_SHIFTS: Final = 6
WIDTHS: Final = (1, 3, 8, 20)  # in cells, of the windows compared on either side of an onset
GAINS: Final = (1.0, 0.5, 0.2, 0.05)  # of the smoothers that compete to forecast the next residual

RUNNING, IN_OUTAGE, IS_STUCK = range(3)

SETTLING_READINGS: Final = 14
_SETTLING_HOURS: Final = 3 * 24
_PATIENCE_HOURS: Final = 30 * 24
_WARM_UP_HOURS: Final = 15 * 24
_WARM_UP_READINGS: Final = 42

STATE: Final = record_type(
    *WEEK_NUMBERS,
    # The feed.
    "readings",
    "age",  # in hours, not counting long gaps
    "last_time",
    "late_run",
    "zone_offset",  # from UTC hours to the nudged clock
    "log_size_total",
    "sizes_seen",
    "unit",
    "shifted",  # the sum of reported shifts that `unit` did not take up
    "covariate_effect",
    # Forecasts of the next reading.
    "forecasts_made",
    "last_forecast_time",
    "variance",
    "wariness",  # rises with each outlier, and raises the bar for the next
    # Readings held back until they prove to be a spike or a step.
    "held",
    "held_index",
    "held_time",
    "held_jump",
    "held_score",
    "held_latest",
    "peak_index",
    "peak_time",
    "peak_value",
    "peak_expected",
    "peak_error",
    "peak_score",
    # The latest step from one reading to the next.
    "step_index",
    "step_time",
    "step_jump",
    "step_score",
    # Outages and stuck meters.
    "mode",
    "last_value",
    "moves",
    "repeats",
    "usual_repeat_hours",
    "zeros",
    "zeros_surprised",
    "usual_zero_hours",
    "fault_index",
    "fault_time",
    "fault_expected",
    # The open cell.
    "open_hour",
    "open_count",
    "open_total",
    "open_withheld",
    "open_index",
    "open_time",
    "open_ordinary",
    # Closed cells.
    "filled",
    "cells_learned",
    "level",
    "cell_variance",
    "shift_index",
    "shift_time",
    "patient_until",
    "clock_change_time",
    # The open day.
    "day",
    "day_cells",
    "day_total",
    "day_index",
    "day_time",
    # Closed days.
    "days_closed",
    "days_kept",
    "season",
    "day_contrasts",
    "day_variance",
    **WEEK_ARRAYS,
    smoothed=len(GAINS),
    smoother_errors=len(GAINS),
    hour_variances=24,
    width_counts=len(WIDTHS),
    width_variances=len(WIDTHS),
    recent_shift_clocks=RECENT_SHIFTS,
    recent_shift_sizes=RECENT_SHIFTS,
    day_levels=DAYS,
    day_indices=LASTING_DAYS,
    day_times=LASTING_DAYS,
    residuals=CELLS,
    withheld=CELLS,  # what a residual gains if the held readings prove to be a step
    unlearned=CELLS,
    indices=CELLS,
    times=CELLS,
)
WORDS: Final = words_in(STATE)


@helper
def to_model(state: Record, load: float) -> float:
    return math.asinh(finite(load / state.unit))


@helper
def to_load(state: Record, modelled: float) -> float:
    return finite(state.unit * math.sinh(modelled))


@helper
def to_load_sd(state: Record, load: float, sd: float) -> float:
    return sd * math.hypot(state.unit, load)


@helper
def cell_hours(state: Record) -> float:
    return max(state.interval, 1.0)


@helper
def warm_up_hours(interval: float) -> float:
    return max(_WARM_UP_HOURS, _WARM_UP_READINGS * interval)


@helper
def is_warm(state: Record) -> bool:
    return state.age >= warm_up_hours(state.interval)


@helper
def note_step(state: Record, earlier: tuple[float, float], later: tuple[float, float]) -> None:
    """Each is a time and a size. Load that steps away and back within a day will do so again."""
    if earlier[1] * later[1] < 0 and later[0] - earlier[0] < 24 * HOUR and is_warm(state):
        state.patient_until = later[0] + _PATIENCE_HOURS * HOUR


@helper
def is_settled(state: Record) -> bool:
    """Whether enough is known to report the plainest faults."""
    return state.age >= _SETTLING_HOURS and state.forecasts_made >= SETTLING_READINGS
