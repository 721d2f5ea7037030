"""A column of times, whether written as text, counted in numbers or stored as timestamps."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shiftwatch_detectors._arrays import Booleans, Floats, Integers

from ..settings.file import FileSettings
from ..settings.monitor import MonitorSettings
from ..times import EARLIEST, LATEST, SECOND, from_epoch
from .names import words_of
from .numbers import COUNT_AS_MISSING, MISSING, NumberReader, is_missing, looks_like_number
from .table import Cells, Notify, quoted
from .written_times import DAY, Readings, WrittenTimes, day_of, from_pattern, from_timestamps

_LONGEST_MISSING = max(map(len, MISSING))
_EXCEL_EPOCH = 25569
# As days these are the years 1954 to 2064; as seconds after midnight, 05:33 to 16:40.
_SERIALS = (20_000, 60_000)
_YEARS = (1000, 2200)
_PACKED = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_DATE_NAME = re.compile(r"dat[eu]|day|fecha|\btag|year|jahr|month|monat", re.IGNORECASE)
_UNIT_NAME = re.compile(r"sec|sek|elapsed|[^a-z][mun]?s\b", re.IGNORECASE)


class TimeReader:
    """Reads one column, in the form that its first cells show.

    Attributes:
        form: "text", "epoch", "excel", "year", "month" or a strptime pattern; None until a cell
            is seen.
    """

    def __init__(
        self,
        name: str,
        monitor: MonitorSettings,
        settings: FileSettings,
        numbers: NumberReader,
        whole_column: Callable[[], Iterable[Cells]],
        notify: Notify,
    ) -> None:
        self.form = settings.time_format
        self._name = name
        self._unit = monitor.time_unit
        self._zone = monitor.timezone
        self._is_named_utc = self._zone != "UTC" and _is_named_utc(name)
        self._numbers = numbers
        self._whole_column = whole_column
        self._notify = notify
        self._written = WrittenTimes(
            settings.date_order, monitor.timezone, lambda: map(_trimmed, whole_column())
        )

    @property
    def has_only_clocks(self) -> bool:
        return self._written.has_dates is False

    def read(self, cells: Cells) -> tuple[Readings, Booleans]:
        """The times, and which cells are unreadable."""
        readings, unreadable = self._read(cells)
        if self._is_named_utc and readings.wall.any():
            self._notify(f"Column {quoted(self._name)} is read as UTC, since its name says so.")
            readings.wall[:] = False
        return readings, unreadable

    def _read(self, cells: Cells) -> tuple[Readings, Booleans]:
        if pa.types.is_timestamp(cells.type):
            return from_timestamps(cells), np.zeros(len(cells), np.bool_)
        text = _trimmed(cells)
        self.form = self.form or self._find_form(text)
        if self.form in ("epoch", *_CALENDARS):
            times, wall = self._from_numbers(cells)
            # Some rows of a column of numbers may have been typed, or formatted, as dates.
            if (rest := np.isnan(times) & _is_present(text)).any():
                written = self._written.read(pc.if_else(pa.array(rest), text, None))
                times[rest], wall[rest] = written.times[rest], written.wall[rest]
        elif self.form in ("text", None):
            times, wall = self._written.read(text)
        else:
            times, wall = from_pattern(text, str(self.form))
        times[~((times >= EARLIEST) & (times <= LATEST))] = np.nan
        return Readings(times, wall), np.isnan(times) & _is_present(text)

    def complaint(self, cell: Cells) -> str:
        """Why this one cell is unreadable, and what to do."""
        day, _ = day_of(_trimmed(cell)[0].as_py(), self._zone)
        if self._written.order and day and day.readings and "" not in day.readings:
            cause = f"is no date in the column's order, {self._written.order} (see file.date_order)"
        else:
            cause = "is not a time like the others" if self.form != "text" else "is not a time"
        return (
            f"{cause}. Correct it, give the spelling with a flag like "
            f"--set file.time_format='%d/%m/%Y %H:%M', {COUNT_AS_MISSING}"
        )

    def _from_numbers(self, cells: Cells) -> Readings:
        wall = np.full(len(cells), self.form != "epoch")
        if self.form == "epoch" and (whole := _whole_numbers(cells)) is not None:
            times = from_epoch(whole, self._unit)
            return Readings(np.where(_is_present(cells), times, np.nan), wall)
        numbers, _ = self._numbers.read(cells)
        if self.form == "epoch":
            return Readings(from_epoch(numbers, self._unit), wall)
        numbers = np.where(np.abs(numbers) < 1e7, numbers, np.nan)
        return Readings(_CALENDARS[str(self.form)](numbers), wall)

    def _find_form(self, text: Cells) -> str | None:
        cells = text.drop_null()[:200].to_pylist()
        if not cells:
            return None
        if sum(map(looks_like_number, cells)) * 2 <= len(cells):
            return "text"
        if self._unit != "auto" or _UNIT_NAME.search(self._name):
            return "epoch"
        if pattern := packed_pattern(cells, bool(_DATE_NAME.search(self._name))):
            return pattern
        numbers = self._known_numbers(text)
        if self._stays_within(numbers, _YEARS):
            is_whole = bool((numbers % 1 == 0).all())
            if _has_months_as_decimals(numbers):
                return "month"
            return "year" if is_whole or _DATE_NAME.search(self._name) else "epoch"
        if _DATE_NAME.search(self._name):
            if 6 <= len(cells[0].partition(".")[0]) <= 8:
                return "text"  # such as 240131 or 31012024, which take a pattern to tell
            return "excel" if _SERIALS[0] <= np.median(numbers) <= _SERIALS[1] else "epoch"
        return self._days_or_seconds(numbers) if self._stays_within(numbers, _SERIALS) else "epoch"

    def _known_numbers(self, cells: Cells) -> Floats:
        numbers, _ = self._numbers.read(cells)
        return numbers[np.isfinite(numbers)]

    def _stays_within(self, first: Floats, limits: tuple[int, int]) -> bool:
        def is_within(numbers: Floats) -> bool:
            return bool(((numbers >= limits[0]) & (numbers <= limits[1])).all())

        rest = map(self._known_numbers, self._whole_column())
        return len(first) > 0 and is_within(first) and all(map(is_within, rest))

    def _days_or_seconds(self, numbers: Floats) -> str:
        """Fractions of a day that all fall on whole seconds do not do so by chance."""
        telling = numbers[np.abs(numbers * 100 - np.rint(numbers * 100)) > 1e-6]
        if len(np.unique(telling)) >= 3:
            for step, tolerance in ((86400, 0.01), (1440, 0.008)):
                if (np.abs(telling * step - np.rint(telling * step)) < tolerance).all():
                    return "excel"
        else:
            self._notify(
                f"Column {quoted(self._name)} is read as seconds (--set time_unit=s). "
                "If it holds a spreadsheet's serial dates, use --set file.time_format=excel."
            )
        return "epoch"


def packed_pattern(cells: list[str], is_named_date: bool) -> str | None:
    """The pattern of dates written as one number, such as 20240131."""
    length = len(cells[0])
    # Six or ten digits are as likely a clock or epoch seconds.
    if length not in _PACKED or (length in (6, 10) and not is_named_date):
        return None
    month, day, rest = "(0[1-9]|1[0-2])", "(0[1-9]|[12][0-9]|3[01])", "([01][0-9]|2[0-3])[0-9]*"
    shape = re.compile(f"(19|20)[0-9][0-9]{month}({day}({rest})?)?")
    fitting = sum(len(cell) == length and bool(shape.fullmatch(cell)) for cell in cells)
    return _PACKED[length] if fitting >= 0.9 * len(cells) else None


def _is_named_utc(name: str) -> bool:
    words = set(words_of(name))
    has_offset = re.search(r"[-+] ?\d", name)
    return bool(words & {"utc", "gmt"}) and not (has_offset or words & {"local", "bst"})


def _trimmed(cells: Cells) -> Cells:
    text = pc.utf8_trim_whitespace(cells.cast(pa.string()))
    if text.null_count == 0 and (pc.min(pc.binary_length(text)).as_py() or 0) > _LONGEST_MISSING:
        return text
    return pc.if_else(pa.array(is_missing(text)), None, text)


def _is_present(cells: Cells) -> Booleans:
    return cells.is_valid().to_numpy(zero_copy_only=False)


def _whole_numbers(cells: Cells) -> Integers | None:
    """Nanoseconds have too many digits to go through a float."""
    try:
        cells[:16].cast(pa.int64())
        return cells.cast(pa.int64()).fill_null(0).to_numpy()
    except pa.ArrowInvalid:
        return None


def _from_serials(days: Floats) -> Floats:
    # Eight decimals of a day cannot hold milliseconds, only the noise of rounding.
    step = np.where(np.abs(days - np.round(days, 8)) < 1e-11, SECOND, 1000)
    return np.rint((days - _EXCEL_EPOCH) * DAY / step) * step


def _from_years(years: Floats) -> Floats:
    whole = (np.nan_to_num(years) // 1 - 1970).astype(np.int64).astype("datetime64[Y]")
    start, end = (edge.astype("datetime64[s]").astype(np.float64) for edge in (whole, whole + 1))
    return np.rint(start + (end - start) * (years % 1)) * SECOND


def _has_months_as_decimals(years: Floats) -> bool:
    """2024.01 to 2024.12, where fractions of a year would reach further."""
    return set(np.round(years % 1 * 100, 6).tolist()) == set(range(1, 13))


def _from_months(years: Floats) -> Floats:
    months = np.nan_to_num(years // 1 - 1970) * 12 + np.rint(np.nan_to_num(years % 1) * 100) - 1
    starts = months.astype(np.int64).astype("datetime64[M]").astype("datetime64[s]")
    return np.where(np.isnan(years), np.nan, starts.astype(np.float64) * SECOND)


_CALENDARS = {"excel": _from_serials, "year": _from_years, "month": _from_months}
