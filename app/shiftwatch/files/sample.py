"""The first rows of a table, and what they suggest about each column."""

import re
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shiftwatch_detectors._arrays import Floats

from ..settings.paths import ABSENT, path
from .kinds import Kind, column_kind
from .numbers import plain_numbers, shared_style
from .table import Cells, Chunk

_JUDGED_CELLS = 8000
_JUDGED_ROWS = (12, 100)
_JUDGED_RECORDS = 500


class Sample:
    def __init__(self, chunk: Chunk) -> None:
        self.chunk = Chunk(chunk.lines, chunk.cells)
        self.has_records = chunk.records is not None
        self._records = (chunk.records or [])[:_JUDGED_RECORDS]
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

    def array_around(self, name: str) -> str | None:
        """The path of a JSON array that has further items like this field's."""
        for first in re.finditer(r"(?<=.)\[0]", name):
            array = name[: first.start()]
            if f"{array}[1]" in self.kinds:  # a row, whose every cell is a column
                continue
            if any(
                cell not in (ABSENT, None) for cell in path(f"{array}[1]").column(self._records)
            ):
                return array
        return None

    def distinct_rows(self, names: tuple[str, ...]) -> int:
        return len(set(zip(*(self.chunk.cells[name].to_pylist() for name in names), strict=True)))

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
