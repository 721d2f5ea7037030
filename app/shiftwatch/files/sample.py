"""The first rows of a table, and what they suggest about each column."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shiftwatch_detectors._arrays import Floats

from .kinds import Kind, column_kind
from .numbers import plain_numbers, shared_style
from .table import Cells, Chunk

_JUDGED_CELLS = 8000
_JUDGED_ROWS = (12, 100)


class Sample:
    def __init__(self, chunk: Chunk) -> None:
        self.chunk = Chunk(chunk.lines, chunk.cells)
        self.has_records = chunk.records is not None
        self._count = int(np.clip(_JUDGED_CELLS // max(len(chunk.cells), 1), *_JUDGED_ROWS))

    def __len__(self) -> int:
        return len(self.chunk)

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        return {name: self._kind(name) for name in self.chunk.cells}

    def decimal_style(self, point_is_usual: bool) -> str | None:
        columns = (self.chunk.cells[name][:2000] for name in self.named(Kind.NUMBER))
        return shared_style(columns, point_is_usual)

    def narrow(self, chunk: Chunk) -> None:
        """Judge by these rows instead."""
        self.chunk = chunk
        vars(self).pop("kinds", None)

    def named(self, *kinds: Kind) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind in kinds]

    def texts(self, name: str) -> list[str]:
        """Some of the cells that are not empty, spread over the sample."""
        cells = self.text(name)
        cells = cells.filter(pc.not_equal(cells, ""))
        return cells[:: max(len(cells) // self._count, 1)].to_pylist()

    def text(self, name: str) -> Cells:
        cells = self.chunk.cells[name]
        if pa.types.is_timestamp(cells.type):
            cells = cells.cast(pa.timestamp(cells.type.unit))
        return pc.utf8_trim_whitespace(cells.cast(pa.string()))

    def numbers(self, name: str) -> Floats:
        """Those of a plainly written column, in order; otherwise none."""
        numbers = plain_numbers(self.chunk.cells[name])
        return np.empty(0) if numbers is None else numbers[np.isfinite(numbers)]

    def _kind(self, name: str) -> Kind:
        kind = column_kind(self.texts(name))
        if kind is Kind.DATE_AND_CLOCK and all(t.endswith("00:00:00") for t in self.texts(name)):
            return Kind.DATE
        return kind
