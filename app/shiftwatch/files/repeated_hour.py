"""Which pass through a repeated clock hour each row belongs to."""

from collections.abc import Iterator

import numpy as np

from shiftwatch_detectors._arrays import Booleans, Floats, Integers

from ..times import format_time, to_wall_clock
from .readings import Rows
from .table import Notify
from .written_times import DAY, HOUR

_MONTHS_OF_CHANGE = (4, 10, 11)


def may_repeat(rows: Rows, zone: str) -> Booleans:
    """Without a zone, any small hour of a Sunday in a month when clocks go back."""
    if zone != "UTC":
        return rows["fold"] > 0
    times = np.where(rows["wall"], rows["time"], 0.0).astype(np.int64)
    flags = (times + 4 * DAY) % (7 * DAY) < 4 * HOUR  # the epoch was a Thursday
    months = times[flags].astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)
    flags[flags] = np.isin(months % 12 + 1, _MONTHS_OF_CHANGE)
    return flags


def place_in_zone(rows: Rows, zone: str, is_ordered: bool, notify: Notify) -> None:
    """Move the rows of each second pass to their true time. `rows` are oldest first."""
    readings = to_wall_clock(rows["time"], zone)
    for group in _groups(rows, readings // DAY):
        times = readings[group]
        drops = np.flatnonzero(np.diff(times) < 0)
        is_split = len(drops) == 1 and is_ordered
        second = np.arange(len(times)) > drops[0] if is_split else _later_halves(times)
        if len(drops) and not is_split:
            notify(
                f"The rows of the repeated hour on {str(format_time(times[0]))[:10]} are not in "
                "order; of two with one time, the first is taken as the earlier."
            )
        rows["time"][group[second]] += rows["fold"][group[second]]
    rows["order"] = rows["time"]


def keep_in_order(rows: Rows, notify: Notify) -> None:
    """With no zone the times stay as written, but a sort must not shuffle the two passes."""
    for group in _groups(rows, rows["time"] // HOUR, smallest=4):
        times = rows["time"][group]
        steps = np.diff(times)
        drops = np.flatnonzero(steps < 0)
        if len(drops) == 1 and steps[drops[0]] <= -HOUR / 2:
            start = times[0] // HOUR * HOUR
            second = np.arange(len(times)) > drops[0]
            rows["order"][group] = start + (times - start + second * HOUR) / 2
            notify(
                f"The hour from {str(format_time(start))[:16].replace('T', ' ')} comes twice, as "
                "when clocks go back. Its rows keep their order; for true times, give --timezone."
            )


def _groups(rows: Rows, periods: Floats, smallest: int = 2) -> Iterator[Integers]:
    """The places of each key's rows in each period, apart from those `where` turned down."""
    labels = np.stack([rows["key"], rows["filtered"], periods])
    order = np.lexsort(labels)
    changes = np.flatnonzero(np.diff(labels[:, order]).any(axis=0)) + 1
    starts, stops = np.append(0, changes), np.append(changes, len(order))
    large = stops - starts >= smallest
    return (order[start:stop] for start, stop in zip(starts[large], stops[large], strict=True))


def _later_halves(times: Floats) -> Booleans:
    """The later half of the rows that share a time, if most times come in pairs."""
    _, codes, counts = np.unique(times, return_inverse=True, return_counts=True)
    ranks = np.empty(len(times), np.int64)
    ranks[np.argsort(codes, kind="stable")] = np.arange(len(times))
    ranks -= (np.cumsum(counts) - counts)[codes]
    return (ranks >= (counts[codes] + 1) // 2) & ((counts % 2 == 0).mean() >= 0.5)
