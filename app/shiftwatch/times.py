"""Times as float64 microseconds since the epoch: whole, and exact until the year 2255."""

import math
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers

TimeUnit = Literal["auto", "s", "ms", "us", "ns"]

SECOND = 1_000_000
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
# Days of margin keep every time between these printable in every zone.
EARLIEST = (datetime(1, 1, 4) - _EPOCH) // _MICROSECOND
LATEST = (datetime(9999, 12, 28) - _EPOCH) // _MICROSECOND
# Clocks have changed only on quarter hours in modern times, so one look-up serves a quarter hour.
_QUARTER_HOUR = 900 * SECOND


def from_epoch(numbers: Floats | Integers, unit: TimeUnit = "auto") -> Floats:
    """Convert epoch numbers; NaN where the result is no date.

    "auto" reads each number by its size: seconds below 1e11, then milliseconds below 1e14,
    microseconds below 1e17, and nanoseconds.
    """
    amounts = numbers.astype(np.float64)
    if unit == "auto":
        steps = np.searchsorted([1e11, 1e14, 1e17], np.abs(amounts), side="right")
    else:
        steps = np.full(len(amounts), ("s", "ms", "us", "ns").index(unit))
    with np.errstate(over="ignore"):
        times = np.rint(amounts * np.array([1e6, 1e3, 1.0, 1e-3])[steps])
    if numbers.dtype.kind == "i" and (nanoseconds := steps == 3).any():
        times[nanoseconds] = numbers[nanoseconds] // 1000  # too many digits for a float
    times[~((times >= EARLIEST) & (times <= LATEST))] = np.nan
    return times


def from_wall_clock(readings: Floats, zone: str) -> tuple[Floats, Floats | None]:
    """Convert clock readings (counted as if they were UTC) to `Columns.times` and `.folds`.

    A reading in the skipped hour is taken to come from a clock not yet put forward.
    """
    if zone == "UTC":
        return readings, None
    quarters, inverse = _quarter_hours(readings)
    offsets = np.array([_wall_offsets(zone, quarter) for quarter in quarters]).reshape(-1, 2)
    folds = np.maximum(offsets[:, 0] - offsets[:, 1], 0.0)
    return readings - offsets[inverse, 0], folds[inverse] if folds.any() else None


def to_wall_clock(times: Floats, zone: str) -> Floats:
    """What the zone's clocks read at these times, counted as if it were UTC."""
    if zone == "UTC":
        return times
    quarters, inverse = _quarter_hours(times)
    return times + np.array([_utc_offset(zone, quarter) for quarter in quarters])[inverse]


def format_time(time: float) -> str | None:
    """ISO 8601 in UTC, with a fraction only where there is one."""
    if math.isnan(time):
        return None
    return (_EPOCH + int(min(max(time, EARLIEST), LATEST)) * _MICROSECOND).isoformat() + "Z"


def _quarter_hours(times: Floats) -> tuple[list[int], Integers]:
    known = np.clip(np.nan_to_num(times), EARLIEST, LATEST)
    quarters, inverse = np.unique(known // _QUARTER_HOUR, return_inverse=True)
    return quarters.astype(np.int64).tolist(), inverse


@lru_cache(maxsize=4096)
def _wall_offsets(zone: str, quarter: int) -> tuple[float, float]:
    reading = _EPOCH + quarter * _QUARTER_HOUR * _MICROSECOND
    rules = ZoneInfo(zone)
    return _offset(reading.replace(tzinfo=rules)), _offset(reading.replace(tzinfo=rules, fold=1))


@lru_cache(maxsize=4096)
def _utc_offset(zone: str, quarter: int) -> float:
    moment = _EPOCH.replace(tzinfo=UTC) + quarter * _QUARTER_HOUR * _MICROSECOND
    return _offset(moment.astimezone(ZoneInfo(zone)))


def _offset(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()) / _MICROSECOND
