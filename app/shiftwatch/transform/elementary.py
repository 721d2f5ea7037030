"""Logarithms and differences. Returns are one after the other."""

import math
from typing import Final

import numpy as np

from shiftwatch_detectors import _findings as column
from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._compile import kernel

from .step import Output, Step, field_groups
from .table import INDEX, ROW, SLOT, TIME, UNUSABLE, VALUES, Layout, add_outlier, finite, keep

_MEANS: Final = [column.BEFORE_MEAN, column.AFTER_MEAN]
_SDS: Final = [column.BEFORE_SD, column.AFTER_SD]
_SLOPES: Final = [column.BEFORE_SLOPE, column.AFTER_SLOPE]

# The log step's state: these, and then each field's last usable reading.
_SEEN: Final = 0
_IN_BAD_RUN: Final = 1
_LAST_READINGS: Final = 2


class Log(Step):
    """A value that has no logarithm is dropped, and the first of each run of them is an outlier."""

    can_be_undone = True
    most_findings_per_row = 1

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.words = _LAST_READINGS + layout.fields

    def forward(self, states: Floats, table: Floats, output: Output) -> int:
        layout = self._layout
        return _take_logs(
            states, self.start, table, *output[:2], layout.fields, layout.first_reading
        )

    def restore(self, values: Floats, rows: Floats) -> Floats:
        return np.exp(values)

    def restore_changepoint(self, finding: Floats, row: Floats) -> None:
        groups = field_groups(finding)
        levels = np.exp(groups[:, _MEANS])
        groups[:, _MEANS] = levels
        # Both sides are scaled alike where the change is not of level, to keep its direction.
        if finding[column.CHANGE] in (column.VARIANCE, column.SLOPE):
            levels = levels[:, 1:]
        groups[:, _SDS] *= levels
        groups[:, _SLOPES] *= levels


class Difference(Step):
    """Its state is a flag, the last values, and for `accepts` the last outlier's two ends."""

    can_be_undone = True

    def __init__(self, layout: Layout) -> None:
        self._fields = layout.fields
        self._previous = layout.reserve(layout.fields)
        self.words = 1 + 3 * layout.fields

    def forward(self, states: Floats, table: Floats, output: Output) -> int:
        return _take_differences(states, self.start, table, self._fields, self._previous.start)

    def restore(self, values: Floats, rows: Floats) -> Floats:
        return values + rows[..., self._previous]

    def restore_changepoint(self, finding: Floats, row: Floats) -> None:
        """The mean of differences is the slope of what they were taken from."""
        groups = field_groups(finding)
        if finding[column.CHANGE] == column.LEVEL:
            finding[column.CHANGE] = column.SLOPE
        if finding[column.CHANGE] == column.SLOPE:
            groups[:, _SLOPES] = groups[:, _MEANS]
        groups[:, _MEANS] = row[self._previous, np.newaxis]

    def accepts(self, state: Floats, finding: Floats, row: Floats) -> bool:
        """A spike makes two large differences, and the way back is no outlier."""
        if finding[column.KIND] != column.OUTLIER:
            return True
        groups = field_groups(finding)
        lead = np.argmax(groups[:, column.MOVED])
        reached, left = state[1 + self._fields :].reshape(2, -1)
        starts = row[self._previous]
        ends = starts + groups[:, column.VALUE]
        near = abs(reached[lead] - left[lead]) / 2
        is_way_back = max(abs(starts[lead] - reached[lead]), abs(ends[lead] - left[lead])) < near
        reached[:], left[:] = (0, 0) if is_way_back else np.nan_to_num((ends, starts))
        return not is_way_back


@kernel
def _take_logs(
    states: Floats,
    start: int,
    table: Floats,
    findings: Floats,
    counts: Integers,
    fields: int,
    readings: int,
) -> int:
    kept = 0
    for row in range(len(table)):
        state = states[int(table[row, SLOT]), start:]
        bad = 0
        while bad < fields and table[row, VALUES + bad] > 0:
            bad += 1
        if bad < fields:
            counts[UNUSABLE] += 1
            if not state[_IN_BAD_RUN]:
                stamp = (table[row, INDEX], table[row, TIME])
                expected = state[_LAST_READINGS + bad] if state[_SEEN] else np.nan
                value = table[row, readings + bad]
                add_outlier(findings, counts, table[row, ROW], stamp, bad, value, expected, np.nan)
            state[_IN_BAD_RUN] = 1
            continue
        state[_SEEN], state[_IN_BAD_RUN] = 1, 0
        for field in range(fields):
            state[_LAST_READINGS + field] = table[row, readings + field]
            table[row, VALUES + field] = math.log(table[row, VALUES + field])
        kept = keep(table, row, kept)
    return kept


@kernel
def _take_differences(states: Floats, start: int, table: Floats, fields: int, notes: int) -> int:
    kept = 0
    for row in range(len(table)):
        state = states[int(table[row, SLOT]), start:]
        for field in range(fields):
            previous, value = state[1 + field], table[row, VALUES + field]
            state[1 + field] = value
            table[row, notes + field] = previous
            table[row, VALUES + field] = finite(value - previous)
        if state[0]:
            kept = keep(table, row, kept)
        state[0] = 1
    return kept
