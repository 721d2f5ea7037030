"""One date, and the zone after it, as people spell them."""

import re
import unicodedata
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

EPOCH_DAY = date(1970, 1, 1)

# English, German, French, Spanish, Italian, Dutch and Portuguese. Any start of three letters or
# more will do.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so"
    r"|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|t|at|of|de|um|uhr|st|nd|rd|th|[年月日]"
)
# CST, IST and the like mean several zones, so only the user's own zone can vouch for them.
_ZONE_HOURS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "cet": 1,
    "mez": 1,
    "cest": 2,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "msk": 3,
    "jst": 9,
    "kst": 9,
    "aest": 10,
    "aedt": 11,
    "est": -5,
    "edt": -4,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
_AFTER_CLOCK = re.compile(
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*(?:uhr)?\s*\(?(?P<zone>[a-z]{1,4}(?![a-z]))?\)?\s*"
    r"(?:(?P<sign>[-+])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?"
    r"(?(sign)\s*(?:\[.*]|\(.*\)|[a-z]{3,4}\b)?)(?:,?\s+(?P<date>.+))?"
)
_PERIOD = re.compile(r"(\d{4})\W?([qw])(\d\d?)|([qw])(\d\d?)\W{1,2}(\d{4})")
_ORDERS = ("dmy", "mdy", "ymd")


class Day(NamedTuple):
    """What surrounds the clock in a cell.

    Attributes:
        readings: Days since the epoch under each order of day, month and year that gives a date,
            the likelier first; under "" if the order is not in doubt; none if there is no date.
        offset_seconds: From UTC; None for a wall-clock time.
        half: "a" or "p" on a twelve-hour clock.
    """

    readings: dict[str, int]
    offset_seconds: int | None = None
    half: str | None = None


@lru_cache(maxsize=4096)
def read_day(before: str, after: str, zone: str) -> Day | None:
    """None if the text before and after the clock is not understood."""
    if before.startswith("["):  # as logs have it
        before, after = before.strip("[]"), after.removesuffix("]")
    tail = _AFTER_CLOCK.fullmatch(after.lower())
    if tail is None:
        return None
    text = f"{before} {tail['date'] or ''}".strip()
    readings = _read_date(text) if text else {}
    if text and not readings:
        return None
    offset = None
    if tail["sign"]:
        offset = int(tail["sign"] + "1") * (int(tail["hours"]) * 60 + int(tail["minutes"] or 0))
        offset *= 60
    elif tail["zone"]:
        offset = _zone_offsets(zone).get(tail["zone"])
        if offset is None:
            return None
    return Day(readings, offset, tail["half"])


@lru_cache
def _zone_offsets(zone: str) -> dict[str, int]:
    offsets = {name: hours * 3600 for name, hours in _ZONE_HOURS.items()}
    for month in (1, 7):
        moment = datetime(2025, month, 15, tzinfo=ZoneInfo(zone))
        offset = moment.utcoffset()
        offsets[str(moment.tzname()).lower()] = int(offset.total_seconds()) if offset else 0
    return offsets


def _read_date(text: str) -> dict[str, int]:
    text = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower()))
    if len(text) > 60 or re.search(r"[^\w\s./,:'@-]|^-", text):
        return {}
    if period := _PERIOD.fullmatch(text):
        return _read_period(*(period.group(1, 2, 3) if period[1] else period.group(6, 4, 5)))
    text = re.sub(r"^(\d{4})m(\d\d)$", r"\1-\2", text)
    numbers = re.findall(r"[0-9]+", text)
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    if len(words) > 1 or (words and words[0] not in _MONTH_NUMBERS):
        return {}
    if words:
        orders = _with_named_month(str(_MONTH_NUMBERS[words[0]]), numbers, text)
    else:
        orders = _in_digits(numbers, text)
    days = {order: _day_number(*parts) for order, parts in orders.items()}
    return {order: day for order, day in days.items() if day is not None}


def _with_named_month(month: str, numbers: list[str], text: str) -> dict[str, tuple[str, str, str]]:
    match numbers:
        case [year] if len(year) == 4 or re.fullmatch(r"[a-z]+ ?['-]\d\d", text):  # Mar-24
            return {"": (year, month, "1")}
        case [year, day] if len(year) == 4:
            return {"": (year, month, day)}
        case [day, year]:
            return {"": (year, month, day)}
    return {}


def _in_digits(numbers: list[str], text: str) -> dict[str, tuple[str, str, str]]:
    match numbers:
        case [digits] if len(digits) == 8:
            return {"": (digits[:4], digits[4:6], digits[6:])}
        case [year, month] if len(year) == 4 and re.search("[-/月]", text):
            return {"": (year, month, "1")}
        case [month, year] if len(year) == 4 and re.search("[-/]", text):
            return {"": (year, month, "1")}
        case [year, month, day] if len(year) == 4:
            return {"": (year, month, day)}
        case [first, second, third] if "," not in text.strip(" ,"):
            parts = (third, second, first), (third, first, second), (first, second, third)
            return dict(zip(_ORDERS, parts, strict=True))
    return {}


def _read_period(year: str, kind: str, number: str) -> dict[str, int]:
    try:
        if kind == "q":
            return {"": (date(int(year), 3 * int(number) - 2, 1) - EPOCH_DAY).days}
        return {"": (date.fromisocalendar(int(year), int(number), 1) - EPOCH_DAY).days}
    except ValueError:
        return {}


def _day_number(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000  # as POSIX does
    try:
        return (date(century + int(year), int(month), int(day)) - EPOCH_DAY).days
    except ValueError:
        return None
