"""The rows of data in a laid-out table: all but blank rows, repeated headers and the footer."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shiftwatch_detectors._arrays import Booleans

from ..errors import UserError
from ..text import counted
from .kinds import DATA, TIMES, Kind, kind_of
from .layout import Layout, Row
from .table import Chunk, Notify, as_flags, as_text, quoted

_LONGEST_FOOTER_ROWS = 100
_SUMMARY = re.compile(
    r"\W*((grand |sub)?totals?|sum(me|ma)?|gesamt\w*|insgesamt|totaa?le?|average|avg|mean|median"
    r"|mittelwert|min(imum)?|max(imum)?|count|合计|合計|итого)(?![\w-]).{0,30}",
    re.IGNORECASE,
)
_ROW_COUNT = re.compile(r"```|[(\[]?\d+ rows?\b.{0,30}")


class Skipped:
    """Rows of one sort that are passed over or mended, for one notice about them all."""

    def __init__(self, row_word: str, message: str) -> None:
        self._row_word = row_word
        self._message = message
        self._count = 0
        self._first = ""

    def add(self, row: Row) -> None:
        if not self._count:
            text = " ".join(cell.strip() for cell in row.cells if cell.strip())
            self._first = f"{self._row_word} {row.line}" + (f", {quoted(text)}" if text else "")
        self._count += 1

    def report(self, notify: Notify) -> None:
        if self._count:
            rows = counted(self._count, self._row_word)
            first = "the first is " * (self._count > 1) + self._first
            notify(f"{self._message.format(rows)} ({first}).")


class Body:
    """One pass over the rows under the header."""

    def __init__(self, layout: Layout, row_word: str, notify: Notify) -> None:
        self._layout = layout
        self._row_word = row_word
        self._notify = notify
        self._comments = Skipped(row_word, "Skipped {} of comment")
        self._short = Skipped(row_word, "Counted the absent cells as missing on {} with too few")
        self._headers = Skipped(row_word, "Skipped {} repeating the header")
        self._labels: set[str] = set()

    def gather(self, rows: Iterable[Row]) -> Chunk:
        """Rows of any length as a chunk."""
        width = len(self._layout.names)
        lines, kept = [], []
        for row in rows:
            if row.line < self._layout.first_line or row.is_blank:
                continue
            if row.is_comment:
                self._comments.add(row)
                continue
            cells = row.cells
            if any(cell.strip() for cell in cells[width:]):
                raise UserError(self._describe_long_row(row))
            if len(cells) < width:
                cells = cells + [""] * (width - len(cells))
                lacks_data = set(self._layout.kinds[len(row.cells) :]) != {Kind.EMPTY}
                if lacks_data and not self._is_footer(cells):
                    self._short.add(row)
            lines.append(row.line)
            kept.append(cells[:width])
        columns = zip(*kept, strict=True) if kept else [()] * width
        by_name = dict(zip(self._layout.names, map(as_text, columns), strict=True))
        return Chunk(np.array(lines, np.int64), by_name)

    def clean(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """Rows that look like a footer are held back, and count as data if more data follows."""
        self._report("Skipped {} above the data", self._layout.skipped)
        held: list[Row] = []
        for chunk in chunks:
            chunk = self._without_filler(chunk)
            if not self._labels and len(chunk):
                early = range(min(len(chunk) // 2, 200))
                self._labels = {_first_text(_row(chunk, place).cells) for place in early}
            end = len(chunk)
            while end > max(len(chunk) - _LONGEST_FOOTER_ROWS, 0):
                if not self._is_footer(_row(chunk, end - 1).cells):
                    break
                end -= 1
            if end or len(held) > _LONGEST_FOOTER_ROWS:
                if held:
                    yield self.gather(held)
                held = []
            held += [_row(chunk, place) for place in range(end, len(chunk))]
            if end:
                yield chunk if end == len(chunk) else chunk.filter(np.arange(len(chunk)) < end)
        for skipped in (self._comments, self._headers, self._short):
            skipped.report(self._notify)
        self._report("Skipped {} of totals or notes below the data", held)

    def _report(self, message: str, rows: Sequence[Row]) -> None:
        skipped = Skipped(self._row_word, message)
        for row in rows:
            skipped.add(row)
        skipped.report(self._notify)

    def _without_filler(self, chunk: Chunk) -> Chunk:
        width = len(self._layout.names)
        unwanted = _rows_equal_to(chunk, [""] * width) & (width > 1)
        if self._layout.header:
            repeats = _rows_equal_to(chunk, self._layout.header)
            for place in np.flatnonzero(repeats):
                self._headers.add(_row(chunk, int(place)))
            unwanted |= repeats
        return chunk.filter(~unwanted) if unwanted.any() else chunk

    def _is_footer(self, cells: list[str]) -> bool:
        kinds = [kind_of(cell) for cell in cells]
        label = _first_text(cells)
        expected = self._layout.kinds
        pairs = list(zip(kinds, expected, strict=True))
        if any(kind in TIMES and usual in TIMES for kind, usual in pairs):
            return False
        if label and label in self._labels:
            return False
        if _SUMMARY.fullmatch(label):
            return True
        if Row(0, cells).is_rule or _ROW_COUNT.fullmatch("".join(cells).strip()):
            return True
        if not any(kind in DATA and usual in DATA for kind, usual in pairs):
            is_misplaced = len(cells) > 1 and kinds[0] is Kind.TEXT and expected[0] in DATA
            return is_misplaced or bool(re.match(r"\D+[ :]\D|.*: ", label))
        # Totals without a label have numbers, but no time and none of the usual text.
        has_times = bool(TIMES.intersection(expected))
        others = (cell for cell, usual in zip(cells, expected, strict=True) if usual != Kind.NUMBER)
        return has_times and not any(cell.strip() for cell in others)

    def _describe_long_row(self, row: Row) -> str:
        word = self._row_word
        return (
            f"{word.capitalize()} {row.line} has {len(row.cells)} cells, but the table has "
            f"{counted(len(self._layout.names), 'column')}: {quoted(' | '.join(row.cells))}. "
            "Put quotes around a cell that holds the separator. If the table was misjudged, use "
            "--set file.delimiter=MARK or --set file.header_line=NUMBER."
        )


def _row(chunk: Chunk, place: int) -> Row:
    return Row(int(chunk.lines[place]), [cells[place].as_py() for cells in chunk.cells.values()])


def _first_text(cells: list[str]) -> str:
    return next((cell.strip() for cell in cells if kind_of(cell) is Kind.TEXT), "")


def _rows_equal_to(chunk: Chunk, wanted: list[str]) -> Booleans:
    equal = np.ones(len(chunk), np.bool_)
    for cells, text in zip(chunk.cells.values(), wanted, strict=False):
        equal &= as_flags(pc.equal(pc.utf8_trim_whitespace(cells), pa.scalar(text.strip())))
        if not equal.any():
            break
    return equal
