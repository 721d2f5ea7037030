"""Rows kept on disk, and a stable merge sort of them in bounded memory."""

import tempfile
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from shiftwatch_detectors._arrays import Integers

from .readings import Rows

BLOCK_BYTES = 1 << 19
RUN_BYTES = 16 << 20
FAN_IN = 48


class Spool:
    """Rows in a temporary file that has no name, so that it goes however the process ends."""

    def __init__(self, row_type: np.dtype[Any]) -> None:
        self.row_type = row_type
        self.count = 0
        self.block_rows = max(BLOCK_BYTES // row_type.itemsize, 2)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115

    def close(self) -> None:
        self._file.close()

    def append(self, rows: Rows) -> None:
        self.write(self.count, rows)
        self.count += len(rows)

    def write(self, start: int, rows: Rows) -> None:
        self._file.seek(start * self.row_type.itemsize)
        self._file.write(rows.tobytes())

    def read(self, start: int, stop: int) -> Rows:
        self._file.seek(start * self.row_type.itemsize)
        content = bytearray(self._file.read((stop - start) * self.row_type.itemsize))
        return np.frombuffer(content, self.row_type)

    def blocks(self, *, backwards: bool = False) -> Iterator[Rows]:
        starts = range(0, self.count, self.block_rows)
        for start in reversed(starts) if backwards else starts:
            rows = self.read(start, min(start + self.block_rows, self.count))
            yield rows[::-1] if backwards else rows

    def replace(self, places: Integers, rows: Rows) -> None:
        """`places` ascend."""
        numbers, firsts = np.unique(places // self.block_rows, return_index=True)
        for number, first, last in zip(numbers, firsts, [*firsts[1:], len(places)], strict=True):
            start = int(number) * self.block_rows
            block = self.read(start, min(start + self.block_rows, self.count))
            block[places[first:last] - start] = rows[first:last]
            self.write(start, block)


def sort_rows(blocks: Iterable[Rows], spool: Spool) -> Iterator[Rows]:
    """The rows by their "order", equal ones as they came. `spool` holds the sorted runs."""
    runs = []
    for run in _gathered(blocks):
        runs.append(range(spool.count, spool.count + len(run)))
        spool.append(_sorted(run))
    while len(runs) > FAN_IN:
        groups, runs = [runs[start : start + FAN_IN] for start in range(0, len(runs), FAN_IN)], []
        for group in groups:
            start = spool.count
            for rows in _merged(group, spool):
                spool.append(rows)
            runs.append(range(start, spool.count))
    for rows in _merged(runs, spool):
        for start in range(0, len(rows), spool.block_rows):
            yield rows[start : start + spool.block_rows]


def _gathered(blocks: Iterable[Rows]) -> Iterator[Rows]:
    held: list[Rows] = []
    for rows in blocks:
        held.append(rows)
        if sum(block.nbytes for block in held) >= RUN_BYTES:
            run, held = _joined(held), []
            yield run
    if held:
        yield _joined(held)


def _merged(runs: list[range], spool: Spool) -> Iterator[Rows]:
    size = spool.block_rows // 2
    heads = [np.empty(0, spool.row_type)] * len(runs)
    while True:
        for place, run in enumerate(runs):
            if run and len(heads[place]) <= size // 2:
                more = spool.read(run.start, min(run.start + size, run.stop))
                heads[place], runs[place] = _joined([heads[place], more]), run[size:]
        if not any(map(len, heads)):
            return
        # No row still on disk comes before the last row at hand of its run.
        limits = [(heads[place]["order"][-1], place) for place, run in enumerate(runs) if run]
        limit, limiting = min(limits, default=(np.inf, len(runs)))
        ready = []
        for place, head in enumerate(heads):
            end = np.searchsorted(head["order"], limit, "right" if place <= limiting else "left")
            ready.append(head[:end])
            heads[place] = head[end:]
        yield _sorted(_joined(ready))


def _sorted(rows: Rows) -> Rows:
    return rows.take(np.argsort(rows["order"], kind="stable"))


def _joined(blocks: list[Rows]) -> Rows:
    """As plain bytes, which NumPy copies many times faster than fields."""
    row_type = blocks[0].dtype
    return np.concatenate([rows.view(f"V{row_type.itemsize}") for rows in blocks]).view(row_type)
