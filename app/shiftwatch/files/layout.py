"""Where the table stands among titles, units and notes, in delimited text or on a sheet."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from statistics import multimode
from typing import NamedTuple

from ..errors import UserError
from ..settings.monitor import UNNAMED_FIELD
from .kinds import DATA, TIMES, Kind, column_kind, kind_of

HEAD_ROWS = 400

_BODY_ROWS = 40
_COMMENT = re.compile(r"\s*(#+|//|%)\s*")
_UNIT = re.compile(
    r"|[\[(].*[\])]|[-%$€£¥]|°.?|deg ?[CF]?|[kMGm]?(Wh?|VAr?|Hz|Pa)|hPa|[km]V|m?bar|.{1,3}/.{1,3}"
    r"|[kcm]m|kg|ms|UTC|USD|EUR|GBP|[Uu]nits?|(?i:[ymdhs]{2,4}([-./: ][ymdhs]{2,4})+)"
)
_TIME_NAME = re.compile(r"time(stamp)?|date(time)?|datum|zeit", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_blank(self) -> bool:
        # In a lone column, "" is how a missing value is told from a blank line.
        return not any(cell.strip() for cell in self.cells) and self.cells != [""]

    @property
    def is_comment(self) -> bool:
        """A mark with a space after it, or on a row of one cell: #7 is as likely a key."""
        first = self.cells[0].strip() if self.cells else ""
        if not first.startswith(("#", "//")) or kind_of(first) is Kind.EMPTY:
            return False
        return len(self.cells) == 1 or bool(re.match(r"#+\s|##|//", first))


@dataclass(frozen=True)
class Layout:
    """Attributes:
    header: The header's cells as written; empty if there is none.
    names: Per column, distinct and not empty.
    kinds: Per column.
    first_line: Of the data.
    skipped: What stands above the data, other than the header and blank rows.
    """

    header: list[str]
    names: list[str]
    kinds: list[Kind]
    first_line: int
    skipped: list[Row]


def find_layout(head: Sequence[Row], header_line: int | None) -> Layout | None:
    """The layout that the first rows show; None if they hold no data."""
    filled = [row for row in head if not row.is_blank]
    rows = [row for row in filled if not row.is_comment and row.line > (header_line or 0)]
    if not rows:
        return None
    shape = _Shape(rows)
    if header_line is None:
        start = shape.find_start(rows)
        if start is None:
            return None
        header = shape.find_header([row for row in filled if row.line < start.line])
        if header is None and _numbers_the_columns(start.cells) and len(rows) > 1:
            header = start
    else:
        header = next((row for row in filled if row.line == header_line), None)
        if header is None and header_line:
            raise UserError(f"file.header_line is {header_line}, but that line is blank.")
    below = [row for row in rows if header is None or row.line > header.line]
    if header_line is None:
        below = [row for row in below if not shape.is_heading(row)] or below
    elif header:
        below = [row for row in below if not _is_units(row)] or below
    first_line = below[0].line if header or header_line == 0 or not start else start.line
    skipped = [row for row in filled if row.line < first_line and row is not header]
    skipped = [row for row in skipped if not row.cells[0].lower().startswith("sep=")]
    cells = header.cells if header else []
    width = max(shape.width if not header else 0, len(cells))
    kinds = (shape.kinds + [Kind.EMPTY] * width)[:width]
    return Layout(cells, _names(cells, kinds), kinds, first_line, skipped)


def clean_name(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def distinct(names: list[str]) -> list[str]:
    """Number every holder of a shared name, so that the bare name picks none of them by chance."""
    counts, taken, result = Counter(names), set(names), []
    numbers: Counter[str] = Counter()
    for name in names:
        numbered = name
        while counts[name] > 1 and numbered in taken:
            numbers[name] += 1
            numbered = f"{name} ({numbers[name]})"
        taken.add(numbered)
        result.append(numbered)
    return result


class _Shape:
    """What a row of data looks like, judged from the rows furthest from the title."""

    def __init__(self, rows: Sequence[Row]) -> None:
        with_data = [row for row in rows[-2 * _BODY_ROWS :] if DATA & set(map(kind_of, row.cells))]
        body = with_data[min(len(with_data) // 3, _BODY_ROWS) :] or rows[-1:]
        self.width = max(multimode(len(row.cells) for row in body))
        columns = list(zip_longest(*(row.cells for row in body), fillvalue=""))
        self.kinds = [column_kind(cells) for cells in columns]
        self._labels = [set(cells) for cells in columns]
        self._typed = [place for place, kind in enumerate(self.kinds) if kind in DATA]

    def find_start(self, rows: Sequence[Row]) -> Row | None:
        for place, row in enumerate(rows):
            if self._is_data(row) and not self._has_header_ahead(rows, place):
                return row
        return None

    def find_header(self, above: list[Row]) -> Row | None:
        """The fullest row, and of equals the last that names a time and is not units."""
        candidates = [row for row in above if self._may_be_header(row)]
        return max(candidates, key=self._header_rank, default=None)

    def is_heading(self, row: Row) -> bool:
        """Whether a row under the header is more heading, and not data with a fault in it."""
        cells = self._padded(row)
        if any(kind_of(cells[place]) in DATA for place in self._typed):
            return False
        if _is_units(row) and any(kind_of(cell) is Kind.TEXT or cell == "-" for cell in cells):
            return True
        return not self._has_known_label(cells) and Kind.TEXT in map(kind_of, cells)

    def _padded(self, row: Row) -> list[str]:
        return (row.cells + [""] * len(self.kinds))[: len(self.kinds)]

    def _is_data(self, row: Row) -> bool:
        kinds = [kind_of(cell) for cell in self._padded(row)]
        if len(row.cells) == 1 and self.width == 1:
            return kinds[0] is not Kind.TEXT
        times = [kinds[place] for place in self._typed if self.kinds[place] in TIMES]
        if times:
            return bool(TIMES.intersection(times))
        typed = [kinds[place] for place in self._typed]
        is_whole = len(row.cells) * 2 > self.width
        return is_whole and typed.count(Kind.NUMBER) > typed.count(Kind.TEXT)

    def _has_header_ahead(self, rows: Sequence[Row], place: int) -> bool:
        """Export details such as `Rows,120` look like data, but a gap and the header follow."""
        for ahead in range(place + 1, min(place + 10, len(rows) // 2)):
            row = rows[ahead]
            is_set_apart = row.line > rows[ahead - 1].line + 1
            is_full = Kind.EMPTY not in map(kind_of, self._padded(row)[: self.width])
            if is_set_apart and is_full and self.is_heading(row) and self.width > 1:
                return True
        return False

    def _has_known_label(self, cells: list[str]) -> bool:
        return any(
            kind is Kind.TEXT and cell in labels and cell.strip()
            for cell, kind, labels in zip(cells, self.kinds, self._labels, strict=True)
        )

    def _may_be_header(self, row: Row) -> bool:
        named = [cell for cell in row.cells if cell.strip()]
        if row.cells[0].startswith(("```", "sep=")):
            return False
        if row.is_comment:  # as NumPy writes a header
            return len(row.cells) == self.width > 1
        used = sum(kind is not Kind.EMPTY for kind in self.kinds)
        is_wide = len(row.cells) >= min(self.width, 2) and len(named) * 2 >= used
        return is_wide and not self._has_known_label(self._padded(row))

    def _header_rank(self, row: Row) -> tuple[bool | int, ...]:
        named = [cell.strip() for cell in row.cells if cell.strip()]
        return (
            not row.is_comment,
            not _is_units(row),
            min(len(named) + (not row.cells[0].strip()), self.width),
            any(map(_TIME_NAME.fullmatch, named)) and not DATA & set(map(kind_of, named)),
            len(set(named)),
            row.line,
        )


def _is_units(row: Row) -> bool:
    return all(_UNIT.fullmatch(cell.strip()) for cell in row.cells)


def _numbers_the_columns(cells: list[str]) -> bool:
    """As pandas heads columns that have no names: an empty cell, then 0, 1, 2..."""
    return len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]


def _names(header: list[str], kinds: list[Kind]) -> list[str]:
    names = [clean_name(cell) for cell in header] or [""] * len(kinds)
    if names[0] and (mark := _COMMENT.match(names[0])) and mark[0].startswith("# "):
        names[0] = names[0][mark.end() :]
    used = [place for place, kind in enumerate(kinds) if kind is not Kind.EMPTY] or [0]
    if not header and len(used) == 1:
        names[used[0]] = UNNAMED_FIELD
    return distinct([name or f"column {place}" for place, name in enumerate(names, 1)])
