"""CSV, TSV, and one number a line."""

import csv
import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ..errors import UserError
from ..settings.file import FileSettings
from .body import Body
from .delimiter import NO_DELIMITER, find_delimiter
from .encoding import LONGEST_LINE_BYTES, Text
from .layout import HEAD_ROWS, Layout, Row, find_layout
from .row_labels import with_labels_named
from .spacing import Spacing
from .table import Chunk, NoRowsError, Notify, quoted

_HEAD_BYTES = 1 << 20
_BLANK_OR_COMMENT = re.compile(rb'\n(?:[ \t]*\n|[ "]*(?:#|//))')


class DelimitedTable:
    """Arrow reads each block that has one whole row a line; Python's `csv` reads the others."""

    row_word = "line"

    def __init__(self, text: Text, settings: FileSettings, notify: Notify) -> None:
        csv.field_size_limit(LONGEST_LINE_BYTES)
        self._text = text
        self._notify = notify
        head = self._head(settings.header_line or 0)
        start = max((settings.header_line or 1) - 1, 0)
        self.delimiter = settings.delimiter or find_delimiter(head[start:], settings.decimal)
        self.point_is_usual = self.delimiter != ";" and (self.delimiter != "\t" or text.is_utf8)
        lines = _Lines(text.line_blocks(), self.delimiter)
        rows: list[Row] = []
        while lines.number < len(head) and lines.load():
            rows += islice(lines.rows(), len(head) - len(rows))
            if len(rows) >= len(head):
                break
        layout = find_layout(with_labels_named(rows, head, self.delimiter), settings.header_line)
        if layout is None:
            found = f" below {quoted(head[0].strip())}" if head and head[0].strip() else ""
            if len(head) >= HEAD_ROWS:
                found = f" in its first {len(head)} lines; if they follow, set file.header_line"
            raise NoRowsError(f"{text.content.label} has no rows of numbers{found}.")
        self._layout: Layout = layout
        self.names = layout.names
        self._spacing = None
        if self.delimiter == " ":
            self._spacing = Spacing(head[layout.first_line - 1 :], layout.kinds)

    def more_names(self) -> list[str]:
        return self.names

    def chunks(self, names: Sequence[str]) -> Iterator[Chunk]:
        body = Body(self._layout, self.row_word, self._notify)
        return body.clean(self._all_rows(body))

    def _head(self, skipped_lines: int) -> list[str]:
        lines: list[str] = []
        size = 0
        for block in self._text.line_blocks():
            wanted = HEAD_ROWS + skipped_lines - len(lines)
            lines += [line.decode() for line in block.split(b"\n", wanted)[:-1]]
            size += len(block)
            if len(lines) >= HEAD_ROWS + skipped_lines:
                break
            if size >= _HEAD_BYTES and len(lines) > skipped_lines + 20:
                break
        return lines

    def _all_rows(self, body: Body) -> Iterator[Chunk]:
        lines = _Lines(self._text.line_blocks(), self.delimiter, self._spacing)
        for block in lines.blocks:
            if above := min(max(self._layout.first_line - 1 - lines.number, 0), block.count(b"\n")):
                block = block.split(b"\n", above)[-1]
                lines.number += above
            if not block:
                continue
            if (chunk := self._read_regular(block, lines.number + 1)) is not None:
                lines.number += len(chunk)
                yield chunk
            else:
                lines.push(block)
                yield body.gather(lines.rows())

    def _read_regular(self, block: bytes, first_line: int) -> Chunk | None:
        if self.delimiter == " ":
            if b'"' in block:
                return None
            block = b"\n".join(b" ".join(line.split()) for line in block.split(b"\n"))
        if b'"' in block and (block.count(b'"') % 2 or f'{self.delimiter} "'.encode() in block):
            return None
        if _BLANK_OR_COMMENT.search(b"\n" + block):
            return None
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(block) + 1, column_names=self.names
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(self.names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        columns = [column.combine_chunks() for column in table.columns]
        if len(table) != block.count(b"\n") or "\n" in columns[-1][-1].as_py():
            return None
        lines = np.arange(first_line, first_line + len(table))
        return Chunk(lines, dict(zip(self.names, columns, strict=True)))


class _Lines:
    """Feeds `csv`, taking a further block only when a quoted cell runs on into it."""

    def __init__(
        self, blocks: Iterator[bytes], delimiter: str, spacing: Spacing | None = None
    ) -> None:
        self.blocks = blocks
        self.number = 0
        self._delimiter = delimiter
        self._spacing = spacing
        self._waiting: deque[str] = deque()
        self._taken: list[str] = []

    def push(self, block: bytes) -> None:
        self._waiting.extend(block.decode().split("\n")[:-1])

    def load(self) -> bool:
        if not self._waiting:
            self.push(next(self.blocks, b""))
        return bool(self._waiting)

    def rows(self) -> Iterator[Row]:
        """The rows that start in what has been pushed."""
        reader = csv.reader(self._feed(), delimiter=self._delimiter, skipinitialspace=True)
        while self._waiting:
            line, first = self.number + 1, self._waiting[0]
            if '"' not in first or first.startswith(("# ", "//")):
                self.number += 1
                yield self._with_gaps(Row(line, self._split(self._waiting.popleft())), first)
                continue
            self._taken = []
            try:
                cells = next(reader)
                if len(self._taken) > 1:  # two stray quotes would swallow the rows between them
                    strict = csv.reader(self._taken, reader.dialect, strict=True)
                    next(strict)
            except csv.Error:
                raise UserError(
                    f"Line {line} opens a quote that is not properly closed: {quoted(first)}. "
                    'Close it, or write a quote inside a quoted cell as "".'
                ) from None
            yield self._with_gaps(Row(line, cells), first)

    def _with_gaps(self, row: Row, text: str) -> Row:
        if self._spacing is None or row.is_comment:
            return row
        return Row(row.line, self._spacing.with_gaps(row.cells, text))

    def _split(self, line: str) -> list[str]:
        if self._delimiter == " ":
            return _split_at_spaces(line)
        if self._delimiter == NO_DELIMITER or not line:
            return [line] if line else []
        return line.split(self._delimiter)

    def _feed(self) -> Iterator[str]:
        while self.load():
            self.number += 1
            line = self._waiting.popleft()
            self._taken.append((line.strip() if self._delimiter == " " else line) + "\n")
            yield self._taken[-1]
        raise csv.Error


def _split_at_spaces(line: str) -> list[str]:
    """A comment mark stays with the word after it, which may be the first column's name."""
    cells = line.split()
    return [" ".join(cells[:2]), *cells[2:]] if cells[:1] == ["#"] else cells
