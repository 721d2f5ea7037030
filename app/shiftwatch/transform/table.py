"""The table that steps work on in place, one row per reading, and what their kernels share."""

import math
from dataclasses import dataclass
from typing import Any, Final

import numpy as np
from numba.extending import register_jitable

from shiftwatch_detectors import _findings as finding
from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._engine import Batch

# A numpy record laid over a key's words, which lets a kernel call them by name.
Record = Any
# For functions that only kernels call. Having no entry from Python halves the time to compile them.
helper = register_jitable(error_model="numpy")

ROW: Final = 0  # the batch row that completed this one
SLOT: Final = 1
INDEX: Final = 2
TIME: Final = 3
VALUES: Final = 4

# What a kernel counts.
FOUND: Final = 0
UNUSABLE: Final = 1

_LARGEST: Final = float(np.finfo(np.float64).max)


@dataclass
class Layout:
    """After the values come the covariates, other fields, the readings, and steps' notes.

    Readings are the values in the user's units. Notes are what a step needs to undo itself.
    """

    fields: int
    covariates: int
    extras: int
    notes: int = 0

    @property
    def first_covariate(self) -> int:
        return VALUES + self.fields

    @property
    def first_reading(self) -> int:
        return self.first_covariate + self.covariates + self.extras

    @property
    def width(self) -> int:
        return self.first_reading + self.fields + self.notes

    def reserve(self, columns: int) -> slice:
        """Add columns for a step's notes."""
        start = self.width
        self.notes += columns
        return slice(start, self.width)

    def tabulate(self, batch: Batch, start: int, stop: int) -> Floats:
        table = np.zeros((stop - start, self.width))
        table[:, ROW] = np.arange(start, stop)
        table[:, SLOT] = batch.slots[start:stop]
        table[:, INDEX:VALUES] = batch.stamps[start:stop]
        table[:, VALUES : self.first_covariate] = batch.values[start:stop]
        table[:, self.first_covariate : self.first_reading] = batch.covariates[start:stop]
        table[:, self.first_reading : self.first_reading + self.fields] = batch.values[start:stop]
        return table

    def batch(self, table: Floats, covariates: int) -> Batch:
        first = self.first_covariate
        parts = table[:, INDEX:VALUES], table[:, VALUES:first], table[:, first : first + covariates]
        return Batch(table[:, SLOT].astype(np.int64), *(part.copy() for part in parts))


def record_type(*numbers: str, **arrays: int | tuple[int, ...]) -> np.dtype[Any]:
    """Named float64 words, and then named arrays of them."""
    shaped = [(name, "f8", shape) for name, shape in arrays.items()]
    return np.dtype([*((name, "f8") for name in numbers), *shaped], align=True)


def words_in(record: np.dtype[Any]) -> int:
    return record.itemsize // 8


@helper
def keep(table: Floats, row: int, kept: int) -> int:
    """Move a row up to follow those already kept, and return how many there now are."""
    if row != kept:
        for column in range(table.shape[1]):
            table[kept, column] = table[row, column]
    return kept + 1


@helper
def clamp(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@helper
def finite(value: float) -> float:
    """The nearest number that a detector can take, should a sum have overflowed."""
    return 0.0 if math.isnan(value) else clamp(value, _LARGEST)


@helper
def add_outlier(
    findings: Floats,
    counts: Integers,
    row: float,
    stamp: tuple[float, float],
    field: int,
    value: float,
    expected: float,
    score: float,
) -> None:
    cells = _add(findings, counts, row, finding.OUTLIER, stamp, field)
    cells[finding.SCORE] = score
    cells[finding.field_column(field) + finding.VALUE] = value
    cells[finding.field_column(field) + finding.EXPECTED] = expected


@helper
def add_changepoint(
    findings: Floats,
    counts: Integers,
    row: float,
    stamp: tuple[float, float],
    change: float,
    before: tuple[float, float],
    after: tuple[float, float],
) -> None:
    """A change in the first field. `before` and `after` are each a mean and an sd."""
    cells = _add(findings, counts, row, finding.CHANGEPOINT, stamp, 0)
    cells[finding.CHANGE] = change
    start = finding.COMMON_COLUMNS
    cells[start + finding.BEFORE_MEAN], cells[start + finding.BEFORE_SD] = before
    cells[start + finding.AFTER_MEAN], cells[start + finding.AFTER_SD] = after


@helper
def _add(
    findings: Floats,
    counts: Integers,
    row: float,
    kind: int,
    stamp: tuple[float, float],
    field: int,
) -> Floats:
    cells = findings[counts[FOUND]]
    counts[FOUND] += 1
    finding.begin_finding(cells, int(row), kind, stamp[0], stamp[1])
    for column in range(finding.COMMON_COLUMNS, len(cells), finding.FIELD_COLUMNS):
        cells[column + finding.MOVED] = 0.0
    cells[finding.field_column(field) + finding.MOVED] = 1.0
    return cells
