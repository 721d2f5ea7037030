"""The records in JSON text: one a line, or the items of an array that may be of any size."""

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import ijson
import numpy as np
import orjson

from shiftwatch_detectors._arrays import Integers

from ..decode.errors import UnreadableError
from ..decode.json_text import parse_json
from ..errors import UserError
from .body import Skipped
from .encoding import Text
from .json_shapes import JsonShape
from .layout import Row
from .table import CHUNK_ROWS, Notify, quoted

Documents = Iterator[tuple[Integers, list[Any]]]

_COMMENTS = rb"(?:\s*+(?:(?://|# |```)[^\n]*+\n))*+\s*+"
_JSON_START = re.compile(_COMMENTS + rb'(?:\{\s*(?:["}]|$)|\[\s*(?:[\[\]{"\d-]|null|NaN|$))')
_NOT_A_RECORD = re.compile(rb"\s*(//|#|```)")
_NOT_FINITE = re.compile(rb"(?<=[:,\[\s])-?(?:NaN|Infinity)(?=\s*(?:[,\]}]|$))")
# A string cannot hold a line break, so this cannot match inside one.
_TRAILING_COMMA = re.compile(rb",(?=[ \t]*\n\s*[\]}])|^[ \t]*(?://|```).*", re.MULTILINE)


def json_layout(text: Text) -> str | None:
    """Whether the text is JSON as "lines" or as a "document"; None if it is not JSON."""
    start = b"".join(islice(text.blocks(), 2))
    if not _JSON_START.match(start):
        return None
    lines = (line for line in io.BytesIO(start) if line.strip() and not _NOT_A_RECORD.match(line))
    first = next(lines)
    try:
        _parse_line(first)
    except UnreadableError:
        is_cut_short = text.content.is_partial and not first.endswith(b"\n")
        opens_more = first.rstrip().endswith((b"[", b"{", b",", b":")) or first.startswith(b"[")
        is_faulty_record = not opens_more and next(lines, b"").startswith(b"{")
        is_record = is_faulty_record or (is_cut_short and not first.startswith(b"["))
        return "lines" if is_record else "document"
    return "lines" if text.content.is_live or next(lines, None) else "document"


def read_lines(text: Text, skips_unreadable: bool, notify: Notify) -> Documents:
    comments = Skipped("line", "Skipped {} of comment")
    broken = Skipped("line", "Skipped {} of broken JSON")
    first = 1
    for block in text.line_blocks():
        lines = block.split(b"\n")[:-1]
        try:
            documents = list(map(orjson.loads, lines))
            numbers = np.arange(first, first + len(lines))
        except orjson.JSONDecodeError:
            documents, kept = [], []
            for number, line in enumerate(lines, first):
                if _NOT_A_RECORD.match(line):
                    comments.add(Row(number, [line.decode()]))
                elif line.strip():
                    try:
                        documents.append(_parse_line(line))
                        kept.append(number)
                    except UnreadableError as error:
                        if not skips_unreadable:
                            raise UserError(
                                f"Line {number}, {quoted(line.decode())}: {error.detail}. "
                                "Correct it, or skip such lines with --set file.unreadable=missing."
                            ) from None
                        broken.add(Row(number, [line.decode()]))
            numbers = np.array(kept, np.int64)
        first += len(lines)
        yield numbers, documents
    comments.report(notify)
    broken.report(notify)


class JsonDocument:
    """One JSON value of any size, or objects one after another."""

    def __init__(self, text: Text, array: str | None, readings: str | None, notify: Notify) -> None:
        self._text = text
        self._shape = JsonShape(self._parsed, text.content.label, array, readings, notify)

    def read(self) -> Documents:
        records = self._shape.records()
        first = 1
        while documents := list(islice(records, CHUNK_ROWS // 4)):
            yield np.arange(first, first + len(documents)), documents
            first += len(documents)

    def _parsed(self, parser: Any, *arguments: str) -> Iterator[Any]:
        stream = _Stream(self._text.blocks())
        count = 0
        try:
            for item in parser(stream, *arguments, multiple_values=True):
                yield item
                count += 1
        except (ijson.JSONError, UnicodeError, ValueError, ArithmeticError) as error:
            cause = " ".join(str(error).split()).partition("(right here)")[0].strip()
            place = f" after record {count}" if arguments and count else ""
            raise UserError(
                f"{self._text.content.label} is not valid JSON{place}: {cause[:200]}. "
                "Correct it, or export it again."
            ) from None


class _Stream:
    """Gives ijson the text, without what Python and people put in JSON against the standard."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._rest = b""
        self._ready = io.BytesIO()

    def read(self, size: int) -> bytes:
        while size and not (part := self._ready.read(size)):
            block = next(self._blocks, None)
            if block is None and not self._rest:
                return b""
            text = self._rest + (block or b"")
            end = text.rfind(b",") if block is not None else -1  # no token spans a comma
            text, self._rest = (text[:end], text[end:]) if end > 0 else (text, b"")
            if b"NaN" in text or b"Infinity" in text:
                text = _NOT_FINITE.sub(b"null", text)
            self._ready = io.BytesIO(_TRAILING_COMMA.sub(b"", text) if b"\n" in text else text)
        return part if size else b""


def _parse_line(line: bytes) -> Any:
    try:
        return parse_json(line)
    except UnreadableError:
        return parse_json(re.sub(rb",\s*(?=[\]}]+\s*$)|,\s*$", b"", line))
