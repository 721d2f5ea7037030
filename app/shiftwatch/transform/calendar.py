"""Local time and holidays for the rows of a table."""

from datetime import date
from functools import lru_cache
from typing import Final

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers

from ..settings.transforms import CalendarSettings, public_holidays
from ..times import SECOND, to_wall_clock

HOUR: Final = 3600 * SECOND
# Bits of a row's holiday flags.
TODAY: Final = 1
YESTERDAY: Final = 2

_DAY: Final = 24 * HOUR
_MOST_DAYS: Final = 2000
_EPOCH: Final = date(1970, 1, 1).toordinal()
_NO_FLAGS: Final = np.empty(0, np.int64)


class Calendar:
    def __init__(self, settings: CalendarSettings, zone: str) -> None:
        self._zone = zone
        self._region = settings.holidays
        self._dates = frozenset(settings.dates)

    def locate(self, times: Floats) -> tuple[Floats, Integers]:
        """Hours on the local clock since 1970, and holiday flags (empty with no calendar)."""
        hours = local_times(times, self._zone) / HOUR
        if self._region is None and not self._dates:
            return hours, _NO_FLAGS
        days, inverse = np.unique(np.nan_to_num(hours) // 24, return_inverse=True)
        flags = [
            TODAY * self._is_holiday(day) + YESTERDAY * self._is_holiday(day - 1)
            for day in days.astype(np.int64).tolist()
        ]
        return hours, np.array(flags, np.int64)[inverse]

    def _is_holiday(self, days_since_epoch: int) -> bool:
        day = date.fromordinal(_EPOCH + days_since_epoch)
        if day in self._dates:
            return True
        return self._region is not None and day in _holidays_of_year(self._region, day.year)


def local_times(times: Floats, zone: str) -> Floats:
    """As `to_wall_clock`, but asking once a day: most batches have no clock change in them."""
    if zone == "UTC" or len(times) == 0:
        return times
    first, last = times.min() // _DAY, times.max() // _DAY + 1
    if not last - first < _MOST_DAYS:  # true of NaN too
        return to_wall_clock(times, zone)
    offsets = [_offset_at_start(zone, day) for day in range(int(first), int(last) + 1)]
    if len(set(offsets)) == 1:
        return times + offsets[0]
    days = (times // _DAY - first).astype(np.int64)
    local = times + np.take(offsets, days)
    changing = np.diff(offsets)[days] != 0
    local[changing] = to_wall_clock(times[changing], zone)
    return local


@lru_cache(maxsize=4096)
def _offset_at_start(zone: str, day: int) -> float:
    return float(to_wall_clock(np.array([day * _DAY], np.float64), zone)[0] - day * _DAY)


@lru_cache(maxsize=256)
def _holidays_of_year(region: str, year: int) -> frozenset[date]:
    return frozenset(public_holidays(region, year))
