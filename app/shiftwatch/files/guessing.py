"""The obvious time, value and key columns, where there are any."""

import re
from collections.abc import Callable, Collection

import numpy as np
import pyarrow as pa

from ..errors import UserError
from ..settings.monitor import UNNAMED_FIELD
from .kinds import Kind
from .names import words_of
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
    "hour": ("hour", "hr", "stunde"),
    "minute": ("minute",),
}
_LABEL_WORDS = {"id", "index", "idx", "unnamed", "seq", "sequence", "offset", "partition", "row"}
_KEY_WORDS = {
    *("key", "symbol", "ticker", "instrument", "product", "series", "metric"),
    *("site", "sensor", "device", "meter", "host", "station", "feeder"),
}
_EPOCH_SECONDS = (0.9e9, 2.2e9)


def guess_time(
    sample: Sample, taken: Collection[str], fills_later: Callable[[str], bool], notify: Notify
) -> tuple[str, ...]:
    """The columns that together hold the time; none if there are none."""
    free = {name: kind for name, kind in sample.kinds.items() if name not in taken}
    dated = [name for name, kind in free.items() if kind in (Kind.DATE, Kind.DATE_AND_CLOCK)]
    named = [name for name in free if _TIME_NAME.fullmatch(_plain(name))]
    if dated:
        return with_other_half(sample, _one_of(dated, notify), taken)
    if parts := _calendar_parts(sample, free, "year"):
        return parts
    if clocks := [name for name, kind in free.items() if kind is Kind.CLOCK]:
        return with_other_half(sample, _one_of(clocks, notify), taken)
    has_other_number = len(sample.named(Kind.NUMBER)) > 1
    numeric = [name for name, kind in free.items() if kind is Kind.NUMBER and has_other_number]
    epochs = [name for name in numeric if _is_epoch(sample, name) and not _is_label(name)]
    candidates = [
        name
        for name in free
        if (name in named and name in numeric and (len(name) > 1 or _is_monotone(sample, name)))
        or (name in named and len(name) > 1 and free[name] is Kind.TEXT)
        or (name in named and free[name] is Kind.EMPTY and fills_later(name))
        or (name in numeric and _has_time_word(name) and _is_dated_number(sample, name))
    ]
    if len(set(epochs) - set(candidates)) > 0 and all(len(name) == 1 for name in candidates):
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
        dates = [
            other
            for other in free
            if free[other] is Kind.DATE
            or (free[other] is Kind.NUMBER and packed_pattern(sample.texts(other), False))
        ]
        return (_start_of(dates) or dates[0], name) if dates else (name,)
    if kind is Kind.DATE and clocks:
        named = [other for other in clocks if _CLOCK_WORDS.intersection(words_of(other))]
        dates_repeat = _distinct_rows(sample, (name,)) <= len(sample) / 2
        if clock := _start_of(named or clocks * dates_repeat):  # otherwise it may be a duration
            return name, clock
    if kind is Kind.DATE:
        return name, *_calendar_parts(sample, free, "hour")
    return (name,)


def guess_value(sample: Sample, taken: Collection[str], label: str) -> str:
    numeric = [name for name in sample.named(Kind.NUMBER) if name not in taken]
    if UNNAMED_FIELD in sample.kinds and UNNAMED_FIELD not in taken:
        return UNNAMED_FIELD
    candidates = [name for name in numeric if not _is_label(name) and not _is_calendar(name)]
    if len(candidates) > 1:
        candidates = [name for name in candidates if not _counts_rows(sample, name)] or candidates
    candidates = [name for name in candidates if not _is_flag(sample, name)] or candidates
    candidates = [name for name in candidates if name.lower() == UNNAMED_FIELD] or candidates
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise UserError(
            f"{label} has several columns of numbers: {listed(candidates)}. "
            "Name the one to watch with --value."
        )
    if len(sample.kinds) == 1 and numeric:
        return numeric[0]
    raise UserError(
        f"{label} has no obvious column of numbers; its columns are {listed(list(sample.kinds))}. "
        "Name the one to watch with --value."
    )


def guess_key(sample: Sample, time: tuple[str, ...], taken: Collection[str]) -> str | None:
    """A column of labels that tells apart rows with one time, or is named as keys are."""
    labels = [
        name
        for name, kind in sample.kinds.items()
        if name not in taken
        and (kind is Kind.TEXT or _is_label(name) or _KEY_WORDS.intersection(words_of(name)))
        and 2 <= len(sample.chunk.cells[name].unique()) <= len(sample) / 2
    ]
    if time and labels and _distinct_rows(sample, time) <= 0.75 * len(sample):
        for name in labels:
            if _distinct_rows(sample, (*time, name)) >= 0.98 * len(sample):
                return name
    named = (name for name in labels if _KEY_WORDS.intersection(words_of(name)))
    return next((n for n in named if sample.kinds[n] is Kind.TEXT or _is_label(n)), None)


def _distinct_rows(sample: Sample, names: tuple[str, ...]) -> int:
    table = pa.table({name: sample.chunk.cells[name] for name in names})
    return len(set(zip(*table.to_pydict().values(), strict=True)))


def _one_of(names: list[str], notify: Notify) -> str:
    if len(names) == 1:
        return names[0]
    named = [name for name in names if _TIME_NAME.fullmatch(_plain(name))]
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


def _plain(name: str) -> str:
    return " ".join(words_of(name.rpartition(".")[2] or name))


def _has_time_word(name: str) -> bool:
    return bool(_TIME_WORDS.intersection(words_of(name)))


def _is_label(name: str) -> bool:
    words = words_of(name)
    is_index = len(words) == 1 or words[:1] in (["unnamed"], ["index"])
    return name == "#" or words[-1:] == ["id"] or (is_index and words[0] in _LABEL_WORDS)


def _is_calendar(name: str) -> bool:
    return any(_plain(name) in words for words in _CALENDAR.values())


def _counts_rows(sample: Sample, name: str) -> bool:
    steps = np.diff(sample.numbers(name))
    is_even = len(steps) > 1 and steps[0] != 0 and bool((steps == steps[0]).all())
    return is_even and (abs(steps[0]) == 1 or len(steps) > 10)


def _is_flag(sample: Sample, name: str) -> bool:
    numbers = sample.numbers(name)
    return len(numbers) > 10 and set(np.unique(numbers)) == {0, 1}


def _is_monotone(sample: Sample, name: str) -> bool:
    steps = np.diff(sample.numbers(name))
    return bool(min((steps > 0).sum(), (steps < 0).sum()) <= len(steps) / 4)


def _is_epoch(sample: Sample, name: str) -> bool:
    numbers = sample.numbers(name)
    middle = np.median(numbers) if len(numbers) else 0.0
    return any(_EPOCH_SECONDS[0] < middle / 1000**power < _EPOCH_SECONDS[1] for power in range(4))


def _is_dated_number(sample: Sample, name: str) -> bool:
    return _is_epoch(sample, name) or packed_pattern(sample.texts(name), True) is not None
