"""The first step for every reading: give it its index and time, and decide whether it is used."""

from typing import Final

import numpy as np

from shiftwatch_detectors._arrays import Booleans, Floats, Integers
from shiftwatch_detectors._compile import kernel, step

# A key's ledger: the words of its state that the monitor keeps for itself.
NEXT_POSITION: Final = 0  # records before this one are already in the state
RECORDS: Final = 1
USED: Final = 2  # readings that reached the transforms
LAST_POSITION: Final = 3  # of the last record that `where` let through
LAST_COUNT: Final = 4  # its index plus one, so 0 means there is none
LAST_TIME: Final = 5
HAS_TIME: Final = 6
LAST_GAP: Final = 7
LATE_RUN: Final = 8
SILENT: Final = 9
SEEN_AT: Final = 10  # the worker's: wall-clock seconds, for expiry and silence
RULE_WORDS: Final = slice(11, 16)
LEDGER_WORDS: Final = 16

TALLY_NAMES: Final = ("used", "replayed", "filtered", "missing", "late", "duplicate")
_USED, _REPLAYED, _FILTERED, _MISSING, _LATE, _DUPLICATE = range(len(TALLY_NAMES))

# A row of the table of feeds that came back.
RETURN_ROW: Final = 0
RETURN_ANNOUNCED: Final = 1  # whether the silence was already reported
RETURN_LAST_POSITION: Final = 2
RETURN_LAST_INDEX: Final = 3
RETURN_LAST_TIME: Final = 4

# After this many late records in a row it was the earlier time that was wrong, so the key's clock
# moves back. Otherwise one timestamp from the future would make every later record late.
_LATE_RUN_LIMIT: Final = 64


@kernel
def admit(
    ledgers: Floats,
    slots: Integers,
    positions: Integers,
    times: Floats,
    folds: Floats,
    values: Floats,
    filtered: Booleans,
    drop_late: bool,
    drop_duplicates: bool,
    silence_microseconds: float,
) -> tuple[Integers, Floats, Integers, Floats]:
    """Return the rows to use, every row's stamp, the tally, and the feeds that came back.

    `folds` and `filtered` may be empty.
    """
    count = len(slots)
    used = np.empty(count, np.int64)
    stamps = np.empty((count, 2))
    tally = np.zeros(len(TALLY_NAMES), np.int64)
    returns = np.empty((count, 5))
    returned = 0
    # Judged before any update, because the readings of one record share a position.
    replayed = np.empty(count, np.bool_)
    for row in range(count):
        replayed[row] = positions[row] < ledgers[slots[row], NEXT_POSITION]

    for row in range(count):
        if replayed[row]:
            tally[_REPLAYED] += 1
            continue
        ledger = ledgers[slots[row]]
        index = ledger[RECORDS]
        ledger[RECORDS] = index + 1
        ledger[NEXT_POSITION] = positions[row] + 1
        if len(filtered) and filtered[row]:
            tally[_FILTERED] += 1
            continue

        time = times[row]
        last_time = ledger[LAST_TIME] if ledger[HAS_TIME] else np.nan
        if len(folds) and _is_second_occurrence(time, folds[row], last_time, ledger[LAST_GAP]):
            time += folds[row]
        stamps[row, 0] = index
        stamps[row, 1] = time
        gap = time - last_time  # NaN compares false below

        if ledger[SILENT] or gap > silence_microseconds:
            returns[returned, RETURN_ROW] = row
            returns[returned, RETURN_ANNOUNCED] = ledger[SILENT]
            returns[returned, RETURN_LAST_POSITION] = ledger[LAST_POSITION]
            returns[returned, RETURN_LAST_INDEX] = ledger[LAST_COUNT] - 1
            returns[returned, RETURN_LAST_TIME] = last_time
            returned += 1
            ledger[SILENT] = 0
        ledger[LAST_POSITION] = positions[row]
        ledger[LAST_COUNT] = index + 1

        if gap < 0 and ledger[LATE_RUN] < _LATE_RUN_LIMIT:
            ledger[LATE_RUN] += 1
            tally[_LATE] += 1
            if drop_late:
                continue
        elif gap == 0:
            tally[_DUPLICATE] += 1
            if drop_duplicates:
                continue
        elif not np.isnan(time):
            ledger[LAST_GAP] = gap if gap > 0 else 0.0
            ledger[LAST_TIME] = time
            ledger[HAS_TIME] = 1
            ledger[LATE_RUN] = 0

        complete = True
        for field in range(values.shape[1]):
            complete &= np.isfinite(values[row, field])
        if not complete:
            tally[_MISSING] += 1
            continue
        ledger[USED] += 1
        used[tally[_USED]] = row
        tally[_USED] += 1
    return used[: tally[_USED]], stamps, tally, returns[:returned]


@step
def _is_second_occurrence(time: float, fold: float, last_time: float, last_gap: float) -> bool:
    """In a repeated hour, take the occurrence nearer to where the key's next reading was due."""
    due = last_time + min(last_gap, fold)
    return fold > 0 and abs(time + fold - due) < abs(time - due)
