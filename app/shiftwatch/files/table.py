"""What every format is read into."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from shiftwatch_detectors._arrays import Booleans, Integers

from ..errors import UserError
from ..text import printable

Notify = Callable[[str], None]
# An Arrow array of text, or of numbers or timestamps where the format has such types.
Cells = Any

CHUNK_ROWS = 16384
_LONGEST_QUOTE = 60
_LONGEST_LIST = 30


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows: where each stands in the file, cells by column, and JSON's own records."""

    lines: Integers
    cells: dict[str, Cells]
    records: list[Any] | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def filter(self, kept: Booleans) -> "Chunk":
        mask = pa.array(kept)
        return Chunk(self.lines[kept], {name: c.filter(mask) for name, c in self.cells.items()})


class Table(Protocol):
    """A file's rows, which can be gone through any number of times.

    Attributes:
        names: The columns; in JSON, the fields of the first records.
        row_word: What `Chunk.lines` counts: "line", "row" or "record".
        point_is_usual: Whether such files come from programs, to which 1.234 is a fraction,
            rather than from spreadsheets, which follow the user's language.
    """

    names: list[str]
    row_word: str
    point_is_usual: bool

    def chunks(self, names: Sequence[str]) -> Iterator[Chunk]:
        """The rows in the file's order, with at least these columns. No chunk is empty."""

    def more_names(self) -> list[str]:
        """Every column, even if that takes reading the whole file."""


class NoRowsError(UserError):
    """Nothing in the file, so far, is a row of data."""


class CellError(Exception):
    """A cell that cannot be read, by its place in the chunk."""

    def __init__(self, place: int, complaint: str) -> None:
        super().__init__(complaint)
        self.place = int(place)


def refusal(row_word: str, chunk: Chunk, name: str, error: CellError) -> UserError:
    cell = quoted(str(chunk.cells[name][error.place].cast(pa.string())))
    line = chunk.lines[error.place]
    return UserError(f"{row_word.capitalize()} {line}, column {quoted(name)}: {cell} {error}")


def as_text(values: Sequence[str | None]) -> Cells:
    return pa.array(values, pa.string())


def cell_text(cell: object) -> str:
    """A typed cell among text, spelled so that it is read back as it was."""
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e19:
            return str(int(cell))
        text = repr(cell)
        return text + "0" if text[-4:-3] == "." else text  # 1.2340 cannot be taken for 1234
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell).lower() if isinstance(cell, bool) else str(cell)


def as_flags(mask: Cells) -> Booleans:
    return np.asarray(mask.fill_null(False).to_numpy(zero_copy_only=False))


def quoted(text: str) -> str:
    """A user's text, on one line and of bounded length, for a message."""
    shown = text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."
    return f"'{printable(shown)}'"


def listed(names: Sequence[str]) -> str:
    rest = len(names) - _LONGEST_LIST
    return (", ".join(map(quoted, names[:_LONGEST_LIST])) or "none") + (
        f" and {rest} more" * (rest > 0)
    )
