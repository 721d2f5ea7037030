"""Which cells a short row lacks, when nothing but spaces separates them."""

import csv
import re
from itertools import pairwise

from .kinds import DATA, Kind, kind_of

_WORD = re.compile(r'"[^"]*"|\S+')


class Spacing:
    """`lines` are some of the table's, and `kinds` are its columns'."""

    def __init__(self, lines: list[str], kinds: list[Kind]) -> None:
        self._width = len(kinds)
        self._clocks = [
            place
            for place, pair in enumerate(pairwise(kinds), 1)
            if pair == (Kind.DATE, Kind.CLOCK)
        ]
        whole = [_spans(line) for line in lines if _is_whole_row(line, kinds)]
        self._is_padded = any(
            spans[0][0] or any(right[0] > left[1] + 1 for left, right in pairwise(spans))
            for spans in whole
        )
        columns = [
            (min(start for start, _ in spans), max(end for _, end in spans))
            for spans in zip(*whole, strict=True)
        ]
        is_aligned = all(left[1] <= right[0] for left, right in pairwise(columns))
        self._columns = columns if is_aligned else []

    def with_gaps(self, cells: list[str], line: str) -> list[str]:
        """The cells in their columns; as they are if nothing shows where the gaps lie."""
        if not 0 < len(cells) < self._width:
            return cells
        if self._is_padded:
            return self._by_alignment(line) or cells
        exact = next(csv.reader([line], delimiter=" "))
        for place in self._clocks:  # R leaves midnight out
            if place <= len(exact) < self._width and kind_of(exact[place - 1]) is Kind.DATE:
                has_clock = place < len(exact) and kind_of(exact[place]) is Kind.CLOCK
                exact[place:place] = [] if has_clock else ["00:00:00"]
        return exact if len(exact) == self._width else cells

    def _by_alignment(self, line: str) -> list[str] | None:
        cells = [""] * self._width
        for start, end in _spans(line):
            under = [
                n for n, (left, right) in enumerate(self._columns) if start < right and left < end
            ]
            if len(under) != 1 or cells[under[0]]:
                return None
            cells[under[0]] = line[start:end].strip('"')
        return cells


def _is_whole_row(line: str, kinds: list[Kind]) -> bool:
    """A comment or a note may have as many words."""
    words = _WORD.findall(line)
    return len(words) == len(kinds) and any(
        kind in DATA and kind_of(word.strip('"')) is kind
        for word, kind in zip(words, kinds, strict=True)
    )


def _spans(line: str) -> list[tuple[int, int]]:
    return [word.span() for word in _WORD.finditer(line)]
