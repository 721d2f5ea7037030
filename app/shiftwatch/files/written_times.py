"""A column of dates and times written as text."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shiftwatch_detectors._arrays import Booleans, Floats, Integers

from ..times import SECOND
from .dates import Day, read_day
from .numbers import plain_numbers
from .table import CellError, Cells, as_flags, as_text

HOUR = 3600 * SECOND
DAY = 24 * HOUR

_CLOCK = (
    r"^(?P<before>(?:.*?[^0-9])??)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?(?P<after>.*)$"
)
# Other spellings of the clock, rewritten for `_CLOCK`. All these suit both Python and Arrow.
_REWRITES = (
    (r"^([0-9]{8})[T _-]([0-9]{2})([0-9]{2})([0-9]{2})", r"\1 \2:\3:\4"),
    (r"^([0-9-]{8,10})[T _]([0-9]{2})([0-9]{2})(Z?)$", r"\1 \2:\3\4"),
    (r"^([0-9./-]{8,10}[T _][0-9]{1,2})[.-]([0-9]{2})[.-]([0-9]{2})", r"\1:\2:\3"),
    (r"^([0-9]{2}-[A-Za-z]{3}-[0-9]{2,4} [0-9]{2})[.]([0-9]{2})[.]([0-9]{2})", r"\1:\2:\3"),
    (r"^([0-9./-]{8,10}[T _][0-9]{1,2})[.h]([0-9]{2})$", r"\1:\2"),
    (r"^([0-9./-]{8,10}[T _][0-9]{1,2})( ?[AaPp][Mm]|Z?)$", r"\1:00\2"),
)
_RANGE = r"^(.*[0-9]:[0-9]{2}) (?:-|–|to|bis) .*[0-9]:[0-9]{2}"  # noqa: RUF001
_JOINT = "\x1f"


class Readings(NamedTuple):
    """Microseconds, NaN where unknown; those flagged `wall` are what a local clock showed."""

    times: Floats
    wall: Booleans


def day_of(cell: str, zone: str = "UTC") -> tuple[Day | None, bool]:
    """One cell's date, if it is a time at all, and whether it has a clock."""
    if len(cell) > 80 or not any(map(str.isdigit, cell)):
        return None, False
    for pattern, rewritten in [(_RANGE, r"\1")] if ":" in cell else _REWRITES:
        cell = re.sub(pattern, rewritten, cell)
    if clock := re.match(_CLOCK, cell):
        return read_day(clock["before"], clock["after"], zone), True
    return read_day(cell, "", zone), False


def from_timestamps(cells: Cells) -> Readings:
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[cells.type.unit]
    ticks = cells.cast(pa.int64()).fill_null(0).to_numpy()
    times = (ticks // 1000 if per_second > SECOND else ticks) * max(SECOND / per_second, 1.0)
    times[as_flags(cells.is_null())] = np.nan
    return Readings(times, np.full(len(cells), cells.type.tz is None))


def from_pattern(text: Cells, pattern: str) -> Readings:
    coded = text.fill_null("").dictionary_encode()
    times, wall = np.full(len(coded.dictionary), np.nan), np.ones(len(coded.dictionary), np.bool_)
    for place, cell in enumerate(coded.dictionary.to_pylist()):
        try:
            moment = datetime.strptime(cell, pattern)
        except (ValueError, re.error):
            continue
        wall[place] = moment.tzinfo is None
        elapsed = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.fromtimestamp(0, UTC)
        times[place] = elapsed // timedelta(microseconds=1)
    return Readings(times[coded.indices], wall[coded.indices])


class WrittenTimes:
    """Reads one column with one order of day and month throughout.

    Attributes:
        has_dates: Whether the cells have dates, or only clocks; None until one has been read.
    """

    def __init__(
        self, order: str | None, zone: str, whole_column: Callable[[], Iterable[Cells]]
    ) -> None:
        self.order = order
        self.has_dates: bool | None = None
        self._zone = zone
        self._whole_column = whole_column

    def read(self, text: Cells) -> Readings:
        """For trimmed text, with null for missing."""
        if text.null_count == len(text):
            return from_timestamps(pa.nulls(len(text), pa.timestamp("us")))
        if self.has_dates is not False and (stamps := _iso_timestamps(text)) is not None:
            self.has_dates = True
            return from_timestamps(stamps)
        days, codes, clock = self._split(text)
        if self.has_dates is None:
            self.has_dates = next((bool(day.readings) for day in days if day), None)
        if self.order is None:
            for code, day in enumerate(days):
                if day and day.readings and "" not in day.readings:
                    place = int((codes == code).argmax())
                    self.order = self._settle(days, text[place].as_py(), place)
                    break
        starts, wall, half = (np.array(column)[codes] for column in self._describe(days))
        is_twelve_hour = ~np.isnan(half)
        clock[is_twelve_hour & (clock >= 13 * HOUR)] = np.nan
        clock = np.where(is_twelve_hour, clock % (12 * HOUR) + half, clock)
        return Readings(starts + clock, wall)

    def _describe(self, days: list[Day | None]) -> tuple[list[float], list[bool], list[float]]:
        starts, wall, halves = [], [], []
        for day in days:
            number = np.nan
            if day and day.readings and self.has_dates:
                number = day.readings.get("", day.readings.get(self.order or "", np.nan))
            elif day and not day.readings and not self.has_dates:
                number = 0
            day = day or Day({})
            starts.append(float(number * DAY - (day.offset_seconds or 0) * SECOND))
            wall.append(day.offset_seconds is None)
            halves.append({"a": 0.0, "p": 12.0 * HOUR}.get(day.half or "", np.nan))
        return starts, wall, halves

    def _split(self, text: Cells) -> tuple[list[Day | None], Integers, Floats]:
        """The distinct dates, which of them each cell has, and the cells' clocks."""
        has_colon = as_flags(pc.match_substring(text, ":"))
        if as_flags(pc.match_substring_regex(text, r":[0-9]{2} [^ ]+ .*:")).any():
            text = pc.replace_substring_regex(text, _RANGE, r"\1")
        if (~has_colon & as_flags(pc.match_substring_regex(text, "[0-9][T _-][0-9]"))).any():
            rewritten = text
            for pattern, replacement in _REWRITES:
                rewritten = pc.replace_substring_regex(rewritten, pattern, replacement)
            text = pc.if_else(pa.array(has_colon), text, rewritten)
        before, *fields, after = pc.extract_regex(text, _CLOCK).flatten()
        around = pc.coalesce(pc.binary_join_element_wise(before, after, _JOINT), text, "?")
        coded = around.dictionary_encode()
        days = [
            read_day(*cell.partition(_JOINT)[::2], self._zone)
            for cell in coded.dictionary.to_pylist()
        ]
        hours, minutes, seconds = map(_clock_field, fields)
        clock = hours * HOUR + minutes * 60 * SECOND + np.floor(seconds * SECOND + 1e-4)
        clock[(minutes >= 60) | (seconds >= 61)] = np.nan
        if self.has_dates or any(day and day.readings for day in days):
            clock[clock > DAY] = np.nan  # 24:00 ends a day
        return days, coded.indices.to_numpy(), clock

    def _settle(self, days: list[Day | None], cell: str, place: int) -> str:
        votes = _Votes()
        votes.add(days)
        for text in self._whole_column() if len(votes.leaders()) > 1 else ():
            votes.add(self._split(text)[0])
            if len(votes.leaders()) == 1:
                break
        leaders = votes.leaders()
        if re.match(r"\D*\d+\.", cell) and "dmy" in leaders:  # no one writes month first with dots
            return "dmy"
        if len(leaders) > 1:
            flags = " or ".join(f"--set file.date_order={order}" for order in leaders)
            raise CellError(
                place,
                "can be read as more than one date, and so can every date in the column. "
                f"Give the order of day, month and year with {flags}.",
            )
        return leaders[0]


class _Votes:
    """How many dates each order of day, month and year explains, and over what span of days."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._spans: dict[str, tuple[int, int]] = {}

    def add(self, days: list[Day | None]) -> None:
        for day in filter(None, days):
            for order, number in day.readings.items():
                if order:
                    self._counts[order] = self._counts.get(order, 0) + 1
                    first, last = self._spans.get(order, (number, number))
                    self._spans[order] = min(first, number), max(last, number)

    def leaders(self) -> list[str]:
        most = max(self._counts.values())
        spans = {o: last - first for o, (first, last) in self._spans.items()}
        leaders = [order for order, count in self._counts.items() if count == most]
        # A two-digit year may stand first or last, but days taken for years scatter over decades.
        shortest = min(spans[order] for order in leaders)
        others = [order for order in leaders if order != "ymd"]
        if others and "ymd" in leaders:
            if spans["ymd"] > 2 * shortest + 366:
                return others
            if all(spans[order] > 2 * shortest + 366 for order in others):
                return ["ymd"]
        return leaders


def _clock_field(digits: Cells) -> Floats:
    numbers = plain_numbers(pc.replace_substring(digits, ",", "."))
    assert numbers is not None
    return np.nan_to_num(numbers)


def _iso_timestamps(text: Cells) -> Cells | None:
    """The quick way: ISO 8601 throughout, all with offsets or all without."""
    first = as_text([text.drop_null()[0].as_py()])
    for unit in ("us", "ns"):
        for zone in (None, "UTC"):
            try:
                first.cast(pa.timestamp(unit, zone))  # failures are slow, so one cell goes first
                return text.cast(pa.timestamp(unit, zone))
            except pa.ArrowInvalid:
                continue
    return None
