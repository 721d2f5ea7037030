"""The load step. What it gives the detector is each day's level, for shifts that build slowly."""

import math

import numpy as np

from shiftwatch_detectors import _findings as column
from shiftwatch_detectors._arrays import Floats

from ...errors import UserError
from ...settings.transforms import LoadSettings
from ..calendar import HOUR, Calendar
from ..step import Output, Step, field_groups, more
from ..table import TIME, Layout
from .days import (
    NOTED_OFFSET,
    NOTED_SEASON,
    NOTED_SHIFT_INDEX,
    NOTED_UNIT,
    NOTES,
    SLOW_SHIFT_MARGIN,
)
from .state import STATE, WORDS, warm_up_hours
from .walk import walk
from .weather import MOST_COVARIATES, weather_words

_LATEST_REPORT_HOURS = 30 * 24  # what takes longer to show is the season


class Load(Step):
    most_findings_per_row = 4
    needs_times = True
    uses_covariates = True
    judges_readings = True

    def __init__(self, settings: LoadSettings, layout: Layout, zone: str) -> None:
        if layout.covariates > MOST_COVARIATES:
            raise UserError(
                f"The load step takes at most {MOST_COVARIATES} covariates, and has "
                f"{layout.covariates}. Keep those that matter most, such as temperature."
            )
        self._calendar = Calendar(settings, zone)
        self._notes = layout.reserve(NOTES)
        self._min_shift = settings.min_shift
        self._least = (settings.min_shift, math.log1p(settings.min_spike))
        self.words = WORDS + (weather_words(layout.covariates) if layout.covariates else 0)
        self._shape = (layout.covariates, self._notes.start, self.words)

    def forward(self, states: Floats, table: Floats, output: Output) -> int:
        places = self._calendar.locate(table[:, TIME])
        return walk(states, self.start, table, *output, *places, self._shape, self._least)

    def accepts(self, state: Floats, finding: Floats, row: Floats) -> bool:
        """An odd day is a holiday, and a shift that began before a reported one is old news."""
        notes = row[self._notes]
        if finding[column.KIND] == column.OUTLIER:
            return False
        is_stale = row[TIME] - finding[column.TIME] > _LATEST_REPORT_HOURS * HOUR
        if is_stale or finding[column.INDEX] <= notes[NOTED_SHIFT_INDEX]:
            return False
        before, after = self._loads(finding, row)
        least = SLOW_SHIFT_MARGIN * self._min_shift * max(abs(before), notes[NOTED_UNIT])
        # A return from a holiday is a jump too, but only back to the level of the season.
        season = notes[NOTED_UNIT] * np.sinh(notes[NOTED_SEASON] + notes[NOTED_OFFSET])
        is_away = (after - season) * np.sign(after - before) >= least / 2
        return bool(abs(after - before) >= least and is_away)

    def restore_changepoint(self, finding: Floats, row: Floats) -> None:
        loads = self._loads(finding, row)
        figures = field_groups(finding)[0]
        finding[column.CHANGE] = column.LEVEL
        figures[[column.BEFORE_MEAN, column.AFTER_MEAN]] = loads
        figures[[column.BEFORE_SD, column.AFTER_SD]] *= np.hypot(
            row[self._notes][NOTED_UNIT], loads
        )
        figures[[column.BEFORE_SLOPE, column.AFTER_SLOPE]] = np.nan

    def warm_up(self, state: Floats) -> tuple[float, str]:
        record = state[:WORDS].view(STATE)[0]
        needed = warm_up_hours(record["interval"])
        hours = needed - record["age"]
        span = more(hours / 24, "day") if hours > 48 else more(hours, "hour")
        return min(float(record["age"] / needed), 1.0), f"{span} of readings"

    def _loads(self, finding: Floats, row: Floats) -> Floats:
        notes = row[self._notes]
        levels = field_groups(finding)[0, [column.BEFORE_MEAN, column.AFTER_MEAN]]
        return notes[NOTED_UNIT] * np.sinh(levels + notes[NOTED_OFFSET])
