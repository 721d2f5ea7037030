"""What a cell, or a column, appears to hold."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache

from .numbers import MISSING, looks_like_number
from .written_times import day_of


class Kind(Enum):
    EMPTY = auto()
    TEXT = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    DATE_AND_CLOCK = auto()


TIMES = frozenset({Kind.DATE, Kind.CLOCK, Kind.DATE_AND_CLOCK})
DATA = TIMES | {Kind.NUMBER}

_UNIT = re.compile(r"(?<=\d) ?([A-Za-z]+)$", re.MULTILINE)


def kind_of(cell: str) -> Kind:
    cell = cell.strip()
    return Kind.TEXT if len(cell) > 80 else _kind_of_short(cell)


def column_kind(cells: Sequence[str]) -> Kind:
    """The commonest kind among the cells that are not empty."""
    counts = Counter(map(kind_of, cells))
    units = Counter(_UNIT.findall("\n".join(cells)))
    if len(units) > 1 and max(units.values()) < 0.8 * counts[Kind.NUMBER] < 2 * units.total():
        counts[Kind.TEXT] += counts.pop(Kind.NUMBER)  # labels such as 12A and 7B
    del counts[Kind.EMPTY]
    if counts[Kind.DATE_AND_CLOCK]:  # midnight is often left out
        counts[Kind.DATE_AND_CLOCK] += counts.pop(Kind.DATE, 0)
    return max(counts, key=lambda kind: (counts[kind], kind in DATA), default=Kind.EMPTY)


@lru_cache(maxsize=8192)
def _kind_of_short(cell: str) -> Kind:
    if cell.lower() in MISSING:
        return Kind.EMPTY
    if looks_like_number(cell):
        return Kind.NUMBER
    day, has_clock = day_of(cell)
    if day is None:
        return Kind.TEXT
    if not day.readings:
        return Kind.CLOCK
    return Kind.DATE_AND_CLOCK if has_clock else Kind.DATE
