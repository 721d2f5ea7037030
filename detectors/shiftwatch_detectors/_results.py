"""Findings as immutable objects."""

import math
from dataclasses import dataclass
from typing import ClassVar

from . import _findings as column
from ._arrays import Floats


@dataclass(frozen=True, slots=True)
class Segment:
    """One field's behaviour on one side of a changepoint. The slope is per value."""

    mean: float
    sd: float
    slope: float | None = None


@dataclass(frozen=True, slots=True)
class Changepoint:
    """New behaviour began at `index`, and the detector knew at `detected_index`.

    `fields` lists the positions of the fields that moved, the one that moved most first;
    `direction`, `before` and `after` describe that one.
    """

    type: ClassVar[str] = "changepoint"
    index: int
    detected_index: int
    change: str
    direction: str
    before: Segment
    after: Segment
    fields: tuple[int, ...] = (0,)
    regime: int | None = None
    previous_regime: int | None = None
    seen_before: bool | None = None


@dataclass(frozen=True, slots=True)
class Outlier:
    """The value at `index` was a freak. `value` and `expected` describe the first of `fields`."""

    type: ClassVar[str] = "outlier"
    index: int
    detected_index: int
    value: float
    expected: float
    score: float
    fields: tuple[int, ...] = (0,)


def to_result(finding: Floats, detected_index: int) -> Changepoint | Outlier:
    """Read one row of a findings table."""
    cells = finding.tolist()
    groups = [
        cells[start : start + column.FIELD_COLUMNS]
        for start in range(column.COMMON_COLUMNS, len(cells), column.FIELD_COLUMNS)
    ]
    moved = [field for field, group in enumerate(groups) if group[column.MOVED] > 0]
    fields = tuple(sorted(moved, key=lambda field: -groups[field][column.MOVED])) or (0,)
    lead = groups[fields[0]]
    index = int(cells[column.INDEX])
    if cells[column.KIND] == column.OUTLIER:
        value, expected = lead[column.VALUE], lead[column.EXPECTED]
        return Outlier(index, detected_index, value, expected, cells[column.SCORE], fields)

    change = column.CHANGE_NAMES[int(cells[column.CHANGE])]
    before = _segment(lead[column.BEFORE_MEAN], lead[column.BEFORE_SD], lead[column.BEFORE_SLOPE])
    after = _segment(lead[column.AFTER_MEAN], lead[column.AFTER_SD], lead[column.AFTER_SLOPE])
    if change in ("variance", "stuck"):
        rose = after.sd > before.sd
    elif change == "slope":
        rose = lead[column.AFTER_SLOPE] > lead[column.BEFORE_SLOPE]
    else:
        rose = after.mean > before.mean
    has_regime = not math.isnan(cells[column.REGIME])
    return Changepoint(
        index,
        detected_index,
        change,
        "up" if rose else "down",
        before,
        after,
        fields,
        regime=int(cells[column.REGIME]) if has_regime else None,
        previous_regime=int(cells[column.PREVIOUS_REGIME]) if has_regime else None,
        seen_before=bool(cells[column.SEEN_BEFORE]) if has_regime else None,
    )


def _segment(mean: float, sd: float, slope: float) -> Segment:
    return Segment(mean, sd, None if math.isnan(slope) else slope)
