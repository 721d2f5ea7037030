"""The ticks step. The detector gets the size of moves, to find changes that build slowly."""

import math
from typing import Final

import numpy as np

from shiftwatch_detectors import _findings as column
from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._compile import kernel

from ...settings.transforms import TicksSettings
from ..step import INTERVAL_SDS, Output, Step, field_groups, more
from ..table import INDEX, ROW, SLOT, TIME, UNUSABLE, VALUES, Layout, add_outlier, keep
from .prints import allowance_after_pause, move_sd, take_print
from .state import STATE, WARM_UP_MOVES, WORDS
from .volatility import BLOCK_MOVES, SD_PER_MEAN_SIZE, close_block

# What a block's row notes, to restate the detector's findings and to tell which are news.
_PRICE, _REPORTED_SIZE, _REPORTED_INDEX, _JUMP_INDEX, _LAST_INDEX = range(5)
_NOTES: Final = 5
_MEANS: Final = [column.BEFORE_MEAN, column.AFTER_MEAN]


class Ticks(Step):
    words = WORDS
    judges_readings = True

    def __init__(self, settings: TicksSettings, layout: Layout) -> None:
        self._settings = settings
        self._notes = layout.reserve(_NOTES)
        self._choices = (settings.confirmation, settings.min_volatility_ratio)
        self.most_findings_per_row = 2 * settings.confirmation + 1

    def forward(self, states: Floats, table: Floats, output: Output) -> int:
        notes, is_log = self._notes.start, self._settings.log
        return _walk(states, self.start, table, *output, notes, is_log, self._choices)

    def accepts(self, state: Floats, finding: Floats, row: Floats) -> bool:
        """The new size must be far from the last that was reported, so small steps add up."""
        if finding[column.KIND] == column.OUTLIER:
            return False
        record, notes = state.view(STATE)[0], row[self._notes]
        figures = field_groups(finding)[0]
        before, after = np.exp(figures[_MEANS])
        if notes[_REPORTED_INDEX] > record["accepted_index"]:
            record["accepted_size"] = notes[_REPORTED_SIZE]
        known = record["accepted_size"] = record["accepted_size"] or before
        is_far = max(after / known, known / after) >= self._settings.min_volatility_ratio
        is_since_report = finding[column.INDEX] > max(notes[_REPORTED_INDEX], notes[_JUMP_INDEX])
        if not (is_far and is_since_report and (after - known) * (after - before) > 0):
            return False
        record["accepted_size"], record["accepted_index"] = after, notes[_LAST_INDEX]
        figures[column.BEFORE_MEAN] = np.log(known)
        return True

    def restore_changepoint(self, finding: Floats, row: Floats) -> None:
        figures, price = field_groups(finding)[0], row[self._notes][_PRICE]
        scale = SD_PER_MEAN_SIZE * (price if self._settings.log else 1.0)
        finding[column.CHANGE] = column.VARIANCE
        figures[[column.BEFORE_SD, column.AFTER_SD]] = scale * np.exp(figures[_MEANS])
        figures[_MEANS] = price
        figures[[column.BEFORE_SLOPE, column.AFTER_SLOPE]] = np.nan

    def warm_up(self, state: Floats) -> tuple[float, str]:
        moves = float(state[:WORDS].view(STATE)[0]["moves"])
        return min(moves / WARM_UP_MOVES, 1.0), more(WARM_UP_MOVES - moves, "price move")


@kernel
def _walk(
    states: Floats,
    start: int,
    table: Floats,
    findings: Floats,
    counts: Integers,
    forecasts: Floats,
    notes: int,
    is_log: bool,
    choices: tuple[int, float],
) -> int:
    kept = 0
    for row in range(len(table)):
        state = states[int(table[row, SLOT]), start : start + WORDS].view(STATE)[0]
        batch_row, price = table[row, ROW], table[row, VALUES]
        stamp = (table[row, INDEX], table[row, TIME])
        if is_log and price <= 0:
            counts[UNUSABLE] += 1
            if not state.in_bad_run:
                expected = state.price if state.trades else math.nan
                add_outlier(findings, counts, batch_row, stamp, 0, price, expected, math.nan)
            state.in_bad_run = 1
            continue
        state.in_bad_run = 0
        if not state.trades:
            state.is_log, state.price = is_log, price

        allowance = allowance_after_pause(state, stamp[1])
        if len(forecasts) and state.moves >= WARM_UP_MOVES:
            reach = INTERVAL_SDS * allowance * move_sd(state) * (state.price if is_log else 1.0)
            forecasts[int(batch_row), 0, 0] = state.price
            forecasts[int(batch_row), 0, 1] = state.price - reach
            forecasts[int(batch_row), 0, 2] = state.price + reach
        take_print(state, findings, counts, batch_row, stamp, price, allowance, choices)

        if state.block_moves >= BLOCK_MOVES:
            table[row, INDEX], table[row, TIME] = state.block_index, state.block_time
            table[row, VALUES] = close_block(state)
            table[row, notes + _PRICE] = state.price
            table[row, notes + _REPORTED_SIZE] = state.reported_size
            table[row, notes + _REPORTED_INDEX] = state.reported_index
            table[row, notes + _JUMP_INDEX] = state.jump_index
            table[row, notes + _LAST_INDEX] = stamp[0]
            kept = keep(table, row, kept)
    return kept
