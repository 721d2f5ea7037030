"""Bars by time, count or volume, and order-flow imbalance, which is a bar of signed sizes."""

import math
from typing import Final

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._compile import kernel

from ..settings.transforms import BarsSettings, BucketSettings, ImbalanceSettings
from ..times import SECOND
from .calendar import local_times
from .step import Output, Step
from .table import INDEX, ROW, SLOT, TIME, UNUSABLE, VALUES, Layout, finite, helper

_DEFAULT_COUNT: Final = 100
_BY_TIME, _BY_COUNT, _BY_VOLUME = range(3)
_TAKES: Final = ("last", "mean", "sum")
_LAST, _MEAN, _SUM = range(len(_TAKES))
_NO_SIZE: Final = -1
_NO_PERIODS: Final = np.empty(0)
_FIRST_MONDAY: Final = 4 * 86400 * SECOND  # so that bars of a week start on Mondays

# The open bar: these, each field's sum, and a copy of its latest row.
_COUNT: Final = 0
_WEIGHT: Final = 1
_PERIOD: Final = 2
_FIRST_INDEX: Final = 3
_FIRST_TIME: Final = 4
_SUMS: Final = 5


class _Buckets(Step):
    unit = "bar"

    def __init__(
        self, settings: BucketSettings, layout: Layout, zone: str, take: int, size: int, weigh: bool
    ) -> None:
        self._layout = layout
        self._zone = zone if settings.uses_local_time else "UTC"
        self._width = layout.width  # later steps' notes are not written yet
        if settings.every is not None:
            self._rule, self._length = _BY_TIME, max(settings.every * SECOND, 1.0)
        elif settings.volume is not None:
            self._rule, self._length = _BY_VOLUME, settings.volume
        else:
            self._rule, self._length = _BY_COUNT, float(settings.count or _DEFAULT_COUNT)
        self._choices = (self._rule, take, size, int(weigh))
        self.words = _SUMS + layout.fields + self._width
        self.needs_times = self._rule == _BY_TIME
        self.keeps_units = take == _LAST

    def forward(self, states: Floats, table: Floats, output: Output) -> int:
        periods = _NO_PERIODS
        if self._rule == _BY_TIME:
            clock = local_times(table[:, TIME], self._zone)
            periods = np.floor((clock - _FIRST_MONDAY) / self._length)
        shape = (self._layout.fields, self._layout.first_reading, self._width)
        return _gather(
            states, self.start, table, output.counts, periods, shape, self._choices, self._length
        )


class Bars(_Buckets):
    def __init__(self, settings: BarsSettings, layout: Layout, zone: str, size: int) -> None:
        weigh = settings.take == "mean" and settings.size is not None
        take = _TAKES.index(settings.take)
        super().__init__(settings, layout, zone, take, size if settings.size else _NO_SIZE, weigh)


class Imbalance(_Buckets):
    """Volume bought less volume sold in each bucket of trades."""

    def __init__(self, settings: ImbalanceSettings, layout: Layout, zone: str, side: int) -> None:
        super().__init__(settings, layout, zone, _SUM, VALUES, weigh=False)
        self._side = side if settings.side else None
        self._buy = settings.buy

    def forward(self, states: Floats, table: Floats, output: Output) -> int:
        if self._side is not None:
            sizes = table[:, VALUES : self._layout.first_covariate]
            np.copysign(sizes, np.where(table[:, [self._side]] == self._buy, 1.0, -1.0), sizes)
        return super().forward(states, table, output)


@kernel
def _gather(
    states: Floats,
    start: int,
    table: Floats,
    counts: Integers,
    periods: Floats,
    shape: tuple[int, int, int],
    choices: tuple[int, int, int, int],
    length: float,
) -> int:
    fields, _, width = shape
    rule, take, size_column, weigh = choices
    reading = np.empty(width)
    kept = 0
    for row in range(len(table)):
        for column in range(width):  # a finished bar may take this row's place
            reading[column] = table[row, column]
        bar = states[int(reading[SLOT]), start:]
        if rule == _BY_TIME:
            if math.isnan(periods[row]):
                counts[UNUSABLE] += 1
                continue
            # A late reading joins the open bar; one far behind shows that the bar's time was wrong.
            if bar[_COUNT] and not 0 <= bar[_PERIOD] - periods[row] <= 1:
                _close(bar, table[kept], reading, shape, take)
                kept += 1
            if not bar[_COUNT]:
                bar[_PERIOD] = periods[row]

        if not bar[_COUNT]:
            bar[_FIRST_INDEX], bar[_FIRST_TIME] = reading[INDEX], reading[TIME]
        size = 1.0 if size_column == _NO_SIZE else abs(reading[size_column])
        bar[_COUNT] += 1
        bar[_WEIGHT] = finite(bar[_WEIGHT] + size)
        for field in range(fields):
            total, value = bar[_SUMS + field], reading[VALUES + field]
            if take == _MEAN:
                share = size / bar[_WEIGHT] if weigh and bar[_WEIGHT] else 1 / bar[_COUNT]
                bar[_SUMS + field] = finite(total + share * finite(value - total))
            else:
                bar[_SUMS + field] = finite(total + value)
        for column in range(INDEX, width):  # the row and slot differ between batches and workers
            bar[_SUMS + fields + column] = reading[column]

        if rule != _BY_TIME and bar[_COUNT if rule == _BY_COUNT else _WEIGHT] >= length:
            _close(bar, table[kept], reading, shape, take)
            kept += 1
    return kept


@helper
def _close(bar: Floats, out: Floats, now: Floats, shape: tuple[int, int, int], take: int) -> None:
    """A last value keeps its own stamp; a mean or a sum has that of the bar's first reading."""
    fields, readings, width = shape
    for column in range(INDEX, width):
        out[column] = bar[_SUMS + fields + column]
    out[ROW], out[SLOT] = now[ROW], now[SLOT]
    if take != _LAST:
        out[INDEX], out[TIME] = bar[_FIRST_INDEX], bar[_FIRST_TIME]
        for field in range(fields):
            out[VALUES + field] = out[readings + field] = bar[_SUMS + field]
    for word in range(_SUMS + fields):
        bar[word] = 0
