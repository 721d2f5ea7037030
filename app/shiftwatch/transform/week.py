"""The usual shape of a week: a value for each of its hours, refined by quarter hours of the day.

A clock is local time in hours since 1970. Callers learn an hour only once the next has ended:
sooner, and the interpolation would chase the readings instead of forecasting them.
"""

import math
from typing import Final

from .calendar import TODAY, YESTERDAY
from .table import Record, clamp, helper

WEEK_NUMBERS: Final = ("interval", "gaps_seen", "quiet_day", "busy_day")
WEEK_ARRAYS: Final = {
    "hourly": 168,
    "visits": 24,  # per hour of the day, one hexadecimal digit for each day of the week
    "quarterly": 96,
    "quarter_sums": 4,
    "quarter_counts": 4,
}

_HOURS_BEFORE_FIRST_MONDAY: Final = 96
_MOST_VISITS: Final = 15
_OWN_DAY_RATE: Final = 0.15
_OTHER_DAYS_RATE: Final = 0.07
_QUARTER_RATE: Final = 0.1
_YOUNG_VISITS: Final = 3
_LONGEST_COPIED_HOURS: Final = 5
# A holiday takes hold overnight, and lets go during the next night.
_HOLIDAY_RAMP_HOURS: Final = 5.0


@helper
def note_gap(week: Record, hours: float) -> None:
    """Follow the median gap between readings."""
    if hours <= 0:
        return
    week.gaps_seen += 1
    if week.gaps_seen == 1 or (week.gaps_seen <= 4 and hours < week.interval):
        week.interval = hours
    elif hours != week.interval:
        week.interval = min(max(hours, week.interval / 1.1), week.interval * 1.1)


@helper
def nudged(week: Record, clock: float) -> float:
    """Move a reading off the edge of its quarter hour, so that jitter cannot change its place."""
    return clock + min(week.interval, 0.25) / 2


@helper
def hour_of_week(clock: float) -> int:
    return (math.floor(clock) - _HOURS_BEFORE_FIRST_MONDAY) % 168


@helper
def visits(week: Record, hour: int) -> int:
    return int(week.visits[hour % 24]) >> 4 * (hour // 24) & _MOST_VISITS


@helper
def ordinary(week: Record, clock: float) -> float:
    """The profile at this time, were it no holiday."""
    hour, fraction = hour_of_week(clock), clock - math.floor(clock)
    return _interpolate(week, hour + fraction) + week.quarterly[hour % 24 * 4 + int(4 * fraction)]


@helper
def usual(week: Record, clock: float, holiday_flags: int) -> float:
    """A holiday is expected to go like the quietest day of the week."""
    plain = value = ordinary(week, clock)
    for days_ago in range(2 if holiday_flags else 0):
        if holiday_flags & (YESTERDAY if days_ago else TODAY):
            elapsed = clock % 24 + 24 * days_ago
            quiet = ordinary(week, _HOURS_BEFORE_FIRST_MONDAY + 24 * week.quiet_day + elapsed)
            value += holiday_weight(elapsed) * (quiet - plain)
    return value


@helper
def holiday_weight(hours_since_it_began: float) -> float:
    inside = min(hours_since_it_began, 24 + _HOLIDAY_RAMP_HOURS - hours_since_it_began)
    return min(max(inside / _HOLIDAY_RAMP_HOURS, 0.0), 1.0)


@helper
def rest_effect(week: Record, hours_since_midnight: float) -> float:
    """How the quietest day differs from the busiest."""
    quiet = _interpolate(week, 24 * week.quiet_day + hours_since_midnight)
    return quiet - _interpolate(week, 24 * week.busy_day + hours_since_midnight)


@helper
def _interpolate(week: Record, hours: float) -> float:
    if week.interval > 0.75:
        return week.hourly[int(hours) % 168]
    earlier = math.floor(hours - 0.5)
    share = hours - 0.5 - earlier
    return (1 - share) * week.hourly[earlier % 168] + share * week.hourly[(earlier + 1) % 168]


@helper
def note_quarter(week: Record, clock: float, residual: float) -> None:
    quarter = int(4 * (clock - math.floor(clock)))
    week.quarter_sums[quarter] += residual
    week.quarter_counts[quarter] += 1


@helper
def learn_quarters(week: Record, hour: int, limit: float) -> None:
    """Learn how the hour that just ended was shaped within, and clear its sums."""
    total = count = days = 0.0
    for quarter in range(4):
        total += week.quarter_sums[quarter]
        count += week.quarter_counts[quarter]
    for day in range(7):
        days += visits(week, 24 * day + hour % 24)
    for quarter in range(4):
        if days and week.quarter_counts[quarter]:
            excess = week.quarter_sums[quarter] / week.quarter_counts[quarter] - total / count
            rate = max(1 / days, _QUARTER_RATE)
            week.quarterly[hour % 24 * 4 + quarter] += rate * clamp(excess, limit)
        week.quarter_sums[quarter] = week.quarter_counts[quarter] = 0


@helper
def learn_hour(week: Record, hour: int, residual: float, limit: float, weekly: bool) -> None:
    """Learn from an hour's mean residual, of which at most `limit` is believed.

    A reading that stands for several hours teaches all those around it.
    """
    span = min(max(round(week.interval), 1), 24)
    for offset in range(span):
        _learn(week, (hour - span // 2 + offset) % 168, residual, limit, weekly)


@helper
def _learn(week: Record, hour: int, residual: float, limit: float, weekly: bool) -> None:
    seen = visits(week, hour)
    if seen == 0:
        own = residual
    elif weekly and seen <= _YOUNG_VISITS and _is_like_other_days(week, hour, residual, limit):
        own = residual  # it was the first week that was odd
    else:
        own = max(1 / (seen + 1), _OWN_DAY_RATE) * clamp(residual, limit)
    shared = _OTHER_DAYS_RATE * clamp(residual, limit) if seen else 0.0
    for day in range(7):
        other = 24 * day + hour % 24
        alike = other == hour or not weekly
        # A day not yet seen starts as a copy, if learning keeps less than a day behind.
        is_copy = visits(week, other) == 0 and week.interval < _LONGEST_COPIED_HOURS
        week.hourly[other] += own if alike or is_copy else shared
        if alike and seen < _MOST_VISITS:
            week.visits[hour % 24] += 1 << 4 * day


@helper
def _is_like_other_days(week: Record, hour: int, residual: float, limit: float) -> bool:
    observed = week.hourly[hour] + residual
    alike = 0
    for day in range(7):
        alike += abs(week.hourly[24 * day + hour % 24] - observed) < abs(residual) / 3
    return abs(residual) > limit and alike >= 3


@helper
def review_days(week: Record) -> float:
    """Find the quietest and the busiest day, and return the mean of the week."""
    lowest, highest, total = math.inf, -math.inf, 0.0
    for day in range(7):
        daily = 0.0
        for hour in range(24 * day, 24 * day + 24):
            daily += week.hourly[hour]
        if daily < lowest:
            lowest, week.quiet_day = daily, day
        if daily > highest:
            highest, week.busy_day = daily, day
        total += daily
    return total / 168
