"""Where the table stands among titles, units and notes, in delimited text or on a sheet."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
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
_RULE = re.compile(r"[\s:+]*[-=]{3}[-=\s:+]*")
TIME_NAME = re.compile(r"time(stamp)?|date(time)?|datum|zeit", re.IGNORECASE)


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

    @property
    def is_rule(self) -> bool:
        return bool(_RULE.fullmatch("".join(self.cells)))


@dataclass(frozen=True)
class Layout:
    """A table's columns, and where its data begins.

    Attributes:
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
        found = shape.find_table(filled, rows)
        if found is None:
            return None
        header, first = found
    else:
        header = next((row for row in filled if row.line == header_line), None)
        if header is None and header_line:
            raise UserError(f"file.header_line is {header_line}, but that line is blank.")
        first = next((row for row in rows if not (header and _is_units(row))), rows[0])
    skipped = [
        row
        for row in filled
        if row.line < first.line and row is not header and not row.cells[0].startswith("sep=")
    ]
    cells = header.cells if header else []
    titles = _with_clock_named(cells, shape.kinds)
    width = len(titles) or shape.width
    kinds = (shape.kinds + [Kind.EMPTY] * width)[:width]
    return Layout(cells, _names(titles, kinds), kinds, first.line, skipped)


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

    def find_table(self, filled: list[Row], rows: list[Row]) -> tuple[Row | None, Row] | None:
        """The header and the first row of data. `rows` is `filled` without the comments."""
        start = self._find_start(rows)
        if start is None:  # the numbers may begin further down
            whole = [row for row in rows if len(row.cells) == self.width > 1]
            return (whole[0], whole[1]) if len(whole) > 2 else None
        above = (row for row in filled if row.line < rows[start].line)
        header = max(filter(self._may_be_header, above), key=self._header_rank, default=None)
        if header:
            below = (row for row in rows if row.line > header.line)
            return header, next((row for row in below if not self._is_heading(row)), rows[start])
        for above_data, first in pairwise(rows[max(start - 1, 0) : start + 2]):
            if _has_numbers_for_names(above_data.cells):
                return above_data, first
        while (
            start and len(rows[start - 1].cells) == self.width and self._has_data(rows[start - 1])
        ):
            start -= 1
        return None, rows[start]

    def _find_start(self, rows: Sequence[Row]) -> int | None:
        for place, row in enumerate(rows):
            if self._is_data(row) and not self._has_header_ahead(rows, place):
                return place
        return None

    def _is_heading(self, row: Row) -> bool:
        """Whether a row under the header is more heading, and not data with a fault in it."""
        if self._has_data(row):
            return False
        if row.is_rule:
            return True
        if _is_units(row) and any(kind_of(cell) is Kind.TEXT or cell == "-" for cell in row.cells):
            return self.width > 1 or row.cells != ["-"]
        return Kind.TEXT in self._typed_kinds(row) and not self._has_known_label(row)

    def _typed_kinds(self, row: Row) -> list[Kind]:
        """Of the row's cells in the columns of numbers and times."""
        cells = self._padded(row)
        return [kind_of(cells[place]) for place in self._typed]

    def _has_data(self, row: Row) -> bool:
        return bool(DATA.intersection(self._typed_kinds(row)))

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
        """Export details such as `Rows,120` look like data, but the header is yet to come."""
        for ahead in range(place + 1, min(place + 10, len(rows) // 2)):
            row = rows[ahead]
            is_full = self.width > 1 and Kind.EMPTY not in map(kind_of, row.cells[: self.width])
            if is_full and len(row.cells) >= self.width and self._is_heading(row):
                is_new = all(row.cells != earlier.cells for earlier in rows[:ahead])
                is_set_apart = row.line > rows[ahead - 1].line + 1
                return is_new and (is_set_apart or any(map(TIME_NAME.fullmatch, row.cells)))
        return False

    def _has_known_label(self, row: Row) -> bool:
        return any(
            kind is Kind.TEXT and cell in labels and cell.strip()
            for cell, kind, labels in zip(self._padded(row), self.kinds, self._labels, strict=True)
        )

    def _may_be_header(self, row: Row) -> bool:
        named = [cell for cell in row.cells if cell.strip()]
        if row.cells[0].startswith(("```", "sep=")) or row.is_rule:
            return False
        if row.is_comment:  # as NumPy writes a header
            return len(row.cells) == self.width > 1
        used = sum(kind is not Kind.EMPTY for kind in self.kinds)
        is_wide = len(row.cells) >= min(self.width, 2) and len(named) * 2 >= used
        kinds = self._typed_kinds(row)
        if self._has_known_label(row):  # a column may hold its own name, as an end-of-row mark does
            return is_wide and len(kinds) > 1 and set(kinds) == {Kind.TEXT}
        return is_wide and Kind.TEXT in kinds

    def _header_rank(self, row: Row) -> tuple[bool | int, ...]:
        named = [cell.strip() for cell in row.cells if cell.strip()]
        return (
            not row.is_comment,
            not _is_units(row),
            min(len(named) + (not row.cells[0].strip()), self.width),
            not self._has_known_label(row),
            any(map(TIME_NAME.fullmatch, named)) and not DATA & set(map(kind_of, named)),
            len(set(named)),
            named[:1] != ["Ticker"],  # yfinance puts a row of symbols under the names
            row.line,
        )


def _is_units(row: Row) -> bool:
    return all(_UNIT.fullmatch(cell.strip()) for cell in row.cells)


def _has_numbers_for_names(cells: list[str]) -> bool:
    """As pandas heads columns without names (nothing, then 0, 1...), or a label and then years."""
    if len(cells) < 2 or not re.fullmatch(r"0|(19|20)[0-9][0-9]", cells[1]):
        return False
    first = int(cells[1])
    counts_up = cells[1:] == [str(first + place) for place in range(len(cells) - 1)]
    return counts_up and (
        len(cells) > 2 and kind_of(cells[0]) is Kind.TEXT if first else not cells[0]
    )


def _with_clock_named(header: list[str], kinds: list[Kind]) -> list[str]:
    """The separator may stand between a date and its clock, which then have one name."""
    if header and len(header) == len(kinds) - 1 and kinds[-1] is not Kind.EMPTY:
        for place, pair in enumerate(pairwise(kinds), 1):
            if pair == (Kind.DATE, Kind.CLOCK):
                return [*header[:place], "", *header[place:]]
    return header


def _names(header: list[str], kinds: list[Kind]) -> list[str]:
    names = [clean_name(cell) for cell in header] or [""] * len(kinds)
    if names[0] and (mark := _COMMENT.match(names[0])) and mark[0].startswith("# "):
        names[0] = names[0][mark.end() :]
    used = [place for place, kind in enumerate(kinds) if kind is not Kind.EMPTY] or [0]
    if not header and len(used) == 1:
        names[used[0]] = UNNAMED_FIELD
    return distinct([name or f"column {place}" for place, name in enumerate(names, 1)])
