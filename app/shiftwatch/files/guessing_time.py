"""The obvious time: one column, a date with its clock, or year, month and day."""

import re
from collections.abc import Callable, Collection

import numpy as np

from ..errors import UserError
from .kinds import Kind
from .names import ROW_LABELS, is_label, words_of
from .sample import Sample
from .table import Notify, listed, quoted
from .time_column import packed_pattern

_TIME_NAME = re.compile(
    r"(event |unix |epoch |local |utc |elapsed )?"
    r"(t|ts|ds|time ?(stamp)?|date ?(time)?|epoch|year|seconds|datum|zeit(stempel)?|jahr|fecha)"
    r"( (utc|gmt|local|s|sec|seconds))?"
)
_TIME_WORDS = {"time", "timestamp", "ts", "date", "datetime", "epoch", "at", "datum", "day"}
_START_WORDS = {"start", "from", "von", "begin", "beginn", "anfang", "open", "debut", "début"}
_CLOCK_WORDS = {
    "time",
    "clock",
    "hour",
    "zeit",
    "uhrzeit",
    "heure",
    "hora",
    "column",
    *_START_WORDS,
}
_CALENDAR = {
    "year": ("year", "yr", "jahr"),
    "month": ("month", "mo", "monat"),
    "day": ("day", "tag"),
    "hour": ("hour", "hr", "stunde", "hour ending"),
    "minute": ("minute",),
}
_CLOCK_NAMES = {"time", "zeit", "uhrzeit", "hhmm", "hhmmss"}
_CLOCK_DIGITS = re.compile(r"([01][0-9]|2[0-4])([0-5][0-9]){1,2}")
_EPOCH_SECONDS = (0.9e9, 2.2e9)


def guess_time(
    sample: Sample, taken: Collection[str], fills_later: Callable[[str], bool], notify: Notify
) -> tuple[str, ...]:
    """The columns that together hold the time; none if there are none."""
    free = {name: kind for name, kind in sample.kinds.items() if name not in taken}
    dated = [name for name, kind in free.items() if kind in (Kind.DATE, Kind.DATE_AND_CLOCK)]
    named = [name for name in free if is_time_name(name)]
    if not dated and _clock_in_digits(sample, free):
        dated = [name for name in free if _is_packed_date(sample, name)][:1]
    if dated:
        time = with_other_half(sample, _one_of(dated, notify), taken)
        unused = [n for n in named if free[n] is Kind.NUMBER and _plain(n) in _CLOCK_NAMES]
        is_date_alone = len(time) == 1 and free[time[0]] is Kind.DATE
        if unused and is_date_alone and _repeats(sample, time[0]):
            notify(
                f"The time is {quoted(time[0])} alone, since {quoted(unused[0])} is not a clock "
                "such as 09:30 or 0930."
            )
        return time
    if parts := _calendar_parts(sample, free, "year"):
        return parts
    if clocks := [name for name, kind in free.items() if kind is Kind.CLOCK]:
        return with_other_half(sample, _one_of(clocks, notify), taken)
    has_other_number = len(sample.named(Kind.NUMBER)) > 1
    numeric = [name for name, kind in free.items() if kind is Kind.NUMBER and has_other_number]
    epochs = [
        name
        for name in numeric
        if _is_epoch(sample, name) and (name == ROW_LABELS or not is_label(name))
    ]
    candidates = [
        name
        for name in free
        if (name in named and name in numeric and (len(name) > 1 or _is_monotone(sample, name)))
        or (name in named and len(name) > 1 and free[name] is Kind.TEXT)
        or (name in named and free[name] is Kind.EMPTY and fills_later(name))
        or (name in numeric and _has_time_word(name) and _is_dated_number(sample, name))
    ]
    if set(epochs) - set(candidates) and all(len(name) == 1 for name in candidates):
        candidates = []  # one letter is too little to prefer a column by
    if candidates:
        return (_one_of(candidates, notify),)
    epochs = [name for name in epochs if _is_monotone(sample, name)]
    if len(epochs) == 1:
        notify(f"Taking {quoted(epochs[0])} as the time, since it counts from 1970 (see --time).")
        return (epochs[0],)
    if epochs:
        notify(f"No time is used; {listed(epochs)} look like times. Name one with --time.")
    return ()


def with_other_half(sample: Sample, name: str, taken: Collection[str]) -> tuple[str, ...]:
    """A date with the clock beside it, or a clock with its date."""
    free = {other: kind for other, kind in sample.kinds.items() if other not in taken}
    kind = sample.kinds.get(name)
    clocks = [other for other in free if free[other] is Kind.CLOCK]
    if kind is Kind.CLOCK:
        dates = [o for o in free if free[o] is Kind.DATE or _is_packed_date(sample, o)]
        return (_start_of(dates) or dates[0], name) if dates else (name,)
    if kind is Kind.DATE and clocks:
        named = [other for other in clocks if _CLOCK_WORDS.intersection(words_of(other))]
        if clock := _start_of(named or clocks * _repeats(sample, name)):
            return name, clock
    is_date = kind is Kind.DATE or _is_packed_date(sample, name)
    if is_date and (clock := _clock_in_digits(sample, free)) and _repeats(sample, name):
        return name, clock
    if kind is Kind.DATE:
        return name, *_calendar_parts(sample, free, "hour")
    return (name,)


def _repeats(sample: Sample, date: str) -> bool:
    """Beside dates that do not, what looks like a clock may be a duration."""
    return sample.distinct_rows((date,)) <= len(sample) / 2


def _one_of(names: list[str], notify: Notify) -> str:
    if len(names) == 1:
        return names[0]
    named = [name for name in names if is_time_name(name)]
    full = [name for name in named if re.search("stamp|date ?time", _plain(name))]
    choice = next((some[0] for some in (named, full) if len(some) == 1), None) or _start_of(names)
    if choice is None:
        raise UserError(f"Several columns hold times: {listed(names)}. Name one with --time.")
    notify(f"Taking {quoted(choice)} as the time (see --time).")
    return choice


def _start_of(names: list[str]) -> str | None:
    starts = [name for name in names if _START_WORDS.intersection(words_of(name))]
    return next((some[0] for some in (names, starts) if len(some) == 1), None)


def _calendar_parts(sample: Sample, free: dict[str, Kind], first: str) -> tuple[str, ...]:
    """Columns such as year, month and day, from `first` for as long as they follow on."""
    by_name = {_plain(name): name for name, kind in free.items() if kind is not Kind.EMPTY}
    parts = []
    for part in list(_CALENDAR)[list(_CALENDAR).index(first) :]:
        name = next((by_name[word] for word in _CALENDAR[part] if word in by_name), None)
        if name is None or (part != "month" and sample.kinds[name] is not Kind.NUMBER):
            break
        parts.append(name)
    return tuple(parts) if len(parts) > 1 or first != "year" else ()


def _clock_in_digits(sample: Sample, free: dict[str, Kind]) -> str | None:
    """A column such as `Time` with 0930 or 093000."""
    for name in (name for name, kind in free.items() if kind is Kind.NUMBER):
        if _plain(name) in _CLOCK_NAMES:
            cells = sample.texts(name)
            if len(set(map(len, cells))) == 1 and all(map(_CLOCK_DIGITS.fullmatch, cells)):
                return name
    return None


def _is_packed_date(sample: Sample, name: str) -> bool:
    is_number = sample.kinds.get(name) is Kind.NUMBER
    return is_number and packed_pattern(sample.texts(name), False) == "%Y%m%d"


def _plain(name: str) -> str:
    return " ".join(words_of(name.rpartition(".")[2] or name))


def _has_time_word(name: str) -> bool:
    return bool(_TIME_WORDS.intersection(words_of(name)))


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(_plain(name)))


def is_calendar(name: str) -> bool:
    return any(_plain(name) in words for words in _CALENDAR.values())


def _is_monotone(sample: Sample, name: str) -> bool:
    steps = np.diff(sample.numbers(name))
    return bool(min((steps > 0).sum(), (steps < 0).sum()) <= len(steps) / 4)


def _is_epoch(sample: Sample, name: str) -> bool:
    numbers = sample.numbers(name)
    middle = np.median(numbers) if len(numbers) else 0.0
    return any(_EPOCH_SECONDS[0] < middle / 1000**power < _EPOCH_SECONDS[1] for power in range(4))


def _is_dated_number(sample: Sample, name: str) -> bool:
    return _is_epoch(sample, name) or packed_pattern(sample.texts(name), True) is not None
