"""Rows in time order, however the file has them."""

from collections.abc import Iterable, Iterator
from contextlib import closing

import numpy as np

from shiftwatch_detectors._arrays import Integers

from .kinds import Kind
from .progress import Progress
from .readings import RowReader, Rows
from .repeated_hour import keep_in_order, may_repeat, place_in_zone
from .sorting import Spool, sort_rows
from .table import Notify


class Steps:
    """How often a key's time goes forwards and backwards from one row to its next."""

    def __init__(self) -> None:
        self.forwards = 0
        self.backwards = 0
        self._last = np.full(1, np.nan)

    def add(self, rows: Rows) -> None:
        counts = ~rows["filtered"] & ~np.isnan(rows["order"])
        keys, times = rows["key"][counts], rows["order"][counts]
        if not len(keys):
            return
        if keys.max() >= len(self._last):
            self._last = np.append(self._last, np.full(keys.max() + 1, np.nan))
        order = np.argsort(keys, kind="stable")
        keys, times = keys[order], times[order]
        starts = np.append(True, keys[1:] != keys[:-1])
        ends = np.roll(starts, -1)
        steps = times - np.where(starts, self._last[keys], np.roll(times, 1))
        self._last[keys[ends]] = times[ends]
        self.forwards += int((steps > 0).sum())
        self.backwards += int((steps < 0).sum())


def in_time_order(
    blocks: Iterable[Rows], reader: RowReader, progress: Progress, notify: Notify
) -> Iterator[Rows]:
    """Reads every row before it gives the first, so a fault in the file comes before any event."""
    with closing(Spool(reader.row_type)) as spool, closing(Spool(reader.row_type)) as runs:
        zone = reader.plan.monitor.timezone
        steps = Steps()
        places, doubtful = [], []
        for rows in blocks:
            steps.add(rows)
            if (flags := may_repeat(rows, zone)).any():
                places.append(np.flatnonzero(flags) + spool.count)
                doubtful.append(rows[flags])
            spool.append(rows)
        is_newest_first = steps.backwards > 2 * steps.forwards
        if doubtful:
            rows = np.concatenate(doubtful).astype(reader.row_type)
            steps = _resolve_repeats(spool, np.concatenate(places), rows, steps, zone, notify)

        ordered = spool.blocks()
        if _is_to_be_sorted(reader, steps, is_newest_first, notify):
            # Read backwards, a newest-first file also has its equal times in their true order.
            unsorted = _with_every_order(spool.blocks(backwards=is_newest_first))
            ordered = sort_rows(progress.track("Sorting", unsorted, spool.count), runs)
        for rows in progress.track_output(ordered, spool.count):
            rows["fold"] = 0.0
            yield rows


def as_they_arrive(blocks: Iterable[Rows], notify: Notify) -> Iterator[Rows]:
    steps = Steps()
    for rows in blocks:
        steps.add(rows[rows["fold"] == 0])
        if steps.backwards:
            notify(
                "Rows are out of time order, and a live pipe cannot be sorted. "
                "To wait for its end, use --set file.live=false."
            )
        yield rows


def _resolve_repeats(
    spool: Spool, places: Integers, rows: Rows, steps: Steps, zone: str, notify: Notify
) -> Steps:
    is_newest_first = steps.backwards > 2 * steps.forwards
    is_ordered = is_newest_first or steps.forwards > 2 * steps.backwards
    oldest_first = rows[::-1] if is_newest_first else rows
    if zone != "UTC":
        place_in_zone(oldest_first, zone, is_ordered, notify)
    elif is_ordered and steps.backwards:
        keep_in_order(oldest_first, notify)
    else:
        return steps
    spool.replace(places, rows)
    steps = Steps()
    for block in spool.blocks():
        steps.add(block)
    return steps


def _is_to_be_sorted(
    reader: RowReader, steps: Steps, is_newest_first: bool, notify: Notify
) -> bool:
    wish = reader.plan.settings.sort
    if not steps.backwards or wish is False:
        return False
    has_only_clocks = reader.time_reader is not None and reader.time_reader.has_only_clocks
    if has_only_clocks and wish is None and steps.forwards:
        notify(
            "The times have no date and step back, perhaps at midnight, so rows keep their order. "
            "To sort them as one day, use --set file.sort=true."
        )
        return False
    state = "newest first" if is_newest_first else "not in time order"
    message = f"The rows are {state}, so they were sorted by time; indexes count in that order."
    if not (is_newest_first or reader.plan.monitor.key) and reader.plan.sample.named(Kind.TEXT):
        message += " If they are several series, name their column with --key."
    notify(message)
    return True


def _with_every_order(blocks: Iterable[Rows]) -> Iterator[Rows]:
    """A row without a time stays behind the row before it."""
    last = -np.inf
    for rows in blocks:
        order = np.append(last, rows["order"])
        known = np.where(np.isnan(order), 0, np.arange(len(order)))
        rows["order"] = order[np.maximum.accumulate(known)][1:]
        last = rows["order"][-1]
        yield rows
