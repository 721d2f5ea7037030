"""Columns of cells as times: epoch numbers, ISO 8601 text, and typed dates."""

import math
import re
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import repeat
from operator import itemgetter, sub
from typing import Any

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers

from ..settings.monitor import MonitorSettings
from ..settings.paths import ABSENT
from ..times import EARLIEST, LATEST, SECOND, from_epoch, from_wall_clock
from .cells import is_blank
from .errors import Faults, Reason, UnreadableError, missing_field, quote

_EPOCH = datetime(1970, 1, 1)
_LONGEST_TIME = 100
# Java and Go put the zone's name after the offset; SQL engines write UTC.
_NAMED_OFFSET = re.compile(r" ?(Z|[+-]\d\d:?\d\d)(\[[\w/+-]+]| [A-Z]+)?$")
_UTC_NAME = re.compile(r" ?(UTC|GMT)$|z$")


def record_times(timestamps_ms: Integers) -> Floats:
    """Kafka's -1 means that the record has no timestamp."""
    times = timestamps_ms.astype(np.float64) * 1000
    times[(times < 0) | (times > LATEST)] = np.nan
    return times


def read_times(
    cells: list[Any], monitor: MonitorSettings, faults: Faults
) -> tuple[Floats, Floats | None]:
    """`Columns.times` and `.folds`."""
    try:
        times, folds = _read_alike(cells, monitor)
    except (ValueError, TypeError, IndexError, OverflowError):
        return _read_mixed(cells, monitor, faults)
    if np.isnan(times).any():
        return _read_mixed(cells, monitor, faults)
    return times, folds


def _read_alike(cells: list[Any], monitor: MonitorSettings) -> tuple[Floats, Floats | None]:
    """Raises unless all cells are of one kind; NaN where one is no date."""
    (kind,) = set(map(type, cells))
    if kind is str:
        # Some runs of digits are valid ISO 8601 too, but they are meant as epoch numbers.
        if set(map(itemgetter(4), cells)) == {"-"}:
            return _read_datetimes(list(map(datetime.fromisoformat, cells)), monitor.timezone)
        if max(map(len, cells)) > _LONGEST_TIME:
            raise ValueError
        cells, kind = list(map(int, cells)), int
    if kind is datetime:
        return _read_datetimes(cells, monitor.timezone)
    if kind not in (int, float):
        raise TypeError
    numbers: Any = np.fromiter(cells, np.int64 if kind is int else np.float64, len(cells))
    return from_epoch(numbers, monitor.time_unit), None


def _read_datetimes(moments: list[datetime], zone: str) -> tuple[Floats, Floats | None]:
    is_local = moments[0].tzinfo is None
    # Subtracting raises TypeError if only some have a zone.
    origin = _EPOCH if is_local else _EPOCH.replace(tzinfo=UTC)
    seconds = map(timedelta.total_seconds, map(sub, moments, repeat(origin)))
    times = np.rint(np.fromiter(seconds, np.float64, len(moments)) * SECOND)
    times[(times < EARLIEST) | (times > LATEST)] = np.nan
    return from_wall_clock(times, zone) if is_local else (times, None)


def _read_mixed(
    cells: list[Any], monitor: MonitorSettings, faults: Faults
) -> tuple[Floats, Floats | None]:
    kinds: defaultdict[tuple[type, bool], dict[int, Any]] = defaultdict(dict)
    wrong = []
    for place, cell in enumerate(cells):
        try:
            moment = _moment(cell)
        except ValueError:
            wrong.append(place)
            continue
        if moment is not None:
            kinds[type(moment), getattr(moment, "tzinfo", None) is None][place] = moment
    times, folds = np.full(len(cells), np.nan), np.zeros(len(cells))
    for moments in kinds.values():
        places = np.array(list(moments))
        times[places], some_folds = _read_alike(list(moments.values()), monitor)
        if some_folds is not None:
            folds[places] = some_folds
        wrong += places[np.isnan(times[places])].tolist()
    for place in wrong:
        faults.setdefault(place, _no_time(cells[place], monitor.time or ""))
    return times, folds if folds.any() else None


def _moment(cell: Any) -> int | float | datetime | None:
    if is_blank(cell):
        return None
    if type(cell) is str:
        cell = _parse(cell)
    if type(cell) is datetime or (type(cell) is int and abs(cell) < 2**63):
        return cell
    if type(cell) in (int, float, Decimal):
        return None if math.isnan(cell) else float(cell)
    if type(cell) is date:
        return datetime.combine(cell, time())
    raise ValueError


def _parse(text: str) -> int | float | datetime:
    if text[4:5] == "-":
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    if len(text) > _LONGEST_TIME:
        raise ValueError
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            pass
    return datetime.fromisoformat(_UTC_NAME.sub("Z", _NAMED_OFFSET.sub(r"\1", text.strip())))


def _no_time(cell: Any, field: str) -> UnreadableError:
    if cell is ABSENT:
        return missing_field(field)
    detail = f"{field!r} is {quote(cell)}, not an ISO 8601 or epoch time"
    return UnreadableError(Reason.BAD_TIME, detail)
