"""Remembers the latest rows given to the detector, which reports an outlier some rows late."""

import numpy as np

from shiftwatch_detectors import _findings as column
from shiftwatch_detectors._arrays import Floats
from shiftwatch_detectors._compile import kernel

from .table import INDEX, SLOT, Layout


class Recall:
    """A key's state is a count of rows, then a ring of each one's index, readings and notes."""

    def __init__(self, layout: Layout, start: int, outlier_lag: int, remembers: bool) -> None:
        self.start = start
        self.remembers = remembers
        self._first_column = layout.first_reading
        self._length = outlier_lag + 1 if remembers else 0
        self.words = 1 + self._length * (1 + layout.width - layout.first_reading)

    def delivered(self, state: Floats) -> int:
        return int(state[self.start])

    def rows_of(self, states: Floats, table: Floats, findings: Floats) -> Floats:
        """The row that revealed each finding, with an outlier's own readings and notes."""
        rows = np.empty((len(findings), table.shape[1]))
        _recall(states, self.start, table, findings, rows, self._first_column, self._length)
        return rows


@kernel
def _recall(
    states: Floats,
    start: int,
    table: Floats,
    findings: Floats,
    rows: Floats,
    first_column: int,
    length: int,
) -> None:
    width = table.shape[1]
    size = 1 + width - first_column
    found = 0
    for row in range(len(table)):
        slot = int(table[row, SLOT])
        count = int(states[slot, start])
        states[slot, start] = count + 1
        if length:
            entry = start + 1 + count % length * size
            states[slot, entry] = table[row, INDEX]
            for word in range(1, size):
                states[slot, entry + word] = table[row, first_column + word - 1]

        while found < len(findings) and findings[found, column.ROW] == row:
            for word in range(width):
                rows[found, word] = table[row, word]
            if findings[found, column.KIND] == column.OUTLIER:
                for place in range(min(count + 1, length)):
                    entry = start + 1 + place * size
                    if states[slot, entry] == findings[found, column.INDEX]:
                        for word in range(1, size):
                            rows[found, first_column + word - 1] = states[slot, entry + word]
            found += 1
