"""The walk over a batch when no law is known: every field has its own baseline and bank."""

from typing import Final

from numba import njit

from .. import _findings as column
from .._arrays import Floats, Integers
from .._compile import kernel, step
from .._findings import begin_finding, field_column
from . import _state as at
from ._bank import WIDER
from ._baseline import accept
from ._onset import dismiss_burst, dismiss_trend, explain, locate, restart, search_start, take_held
from ._state import CONFIRM, FIELD_WORDS, HEADER_WORDS, OUTLIER_LAG, RING
from ._watch import (
    JUMP,
    catch_up,
    discard_spoiled_fit,
    expectation,
    observe,
    outlier_score,
    warm_up,
)

_JOINING_NATS: Final = 5.0  # what another field must gain from an onset to be named with it


@kernel
def walk_adaptive(
    states: Floats,
    slots: Integers,
    stamps: Floats,
    values: Floats,
    start: int,
    findings: Floats,
    trace: Floats,
    threshold: float,
) -> tuple[int, int]:
    fields = values.shape[1]
    written = 0
    for row in range(start, len(slots)):
        if written + 2 > len(findings):
            return row, written
        state = states[slots[row]]
        position = int(state[at.COUNT])
        end = position + 1
        state[at.COUNT] = end
        state[at.INDICES + position % RING] = stamps[row, 0]
        state[at.TIMES + position % RING] = stamps[row, 1]
        if len(trace) and _field(state, 0)[at.NOISE_COUNT] > 0:
            trace[row, 0], trace[row, 1] = expectation(_field(state, 0), position)

        leader, alternative, largest = 0, 0, 0.0
        for number in range(fields):
            field = _field(state, number)
            field[at.VALUES + position % RING] = values[row, number]
            candidate, statistic = observe(state, field, position, threshold)
            if statistic > largest:
                leader, alternative, largest = number, candidate, statistic
        if len(trace):
            # A jump's evidence has no bound, and would flatten the rest of a plot.
            trace[row, 2], trace[row, 3] = min(largest, 2 * threshold), threshold
        if largest >= threshold:
            written += _change(state, fields, leader, alternative, row, findings[written])

        outlying = False
        for number in range(fields):
            field = _field(state, number)
            if field[at.NOISE_COUNT] > 0:
                discard_spoiled_fit(field, end)
            if field[at.NOISE_COUNT] == 0:
                warm_up(field, end)
            else:
                catch_up(
                    field, end, number == leader and alternative < WIDER and 2 * largest > threshold
                )
            outlying |= outlier_score(field, position - OUTLIER_LAG) > 0
        if outlying:
            _report_outlier(state, fields, position - OUTLIER_LAG, row, findings[written])
            written += 1
    return len(slots), written


@njit(inline="always")
def _field(state: Floats, number: int) -> Floats:
    return state[HEADER_WORDS + number * FIELD_WORDS : HEADER_WORDS + (number + 1) * FIELD_WORDS]


@step
def _change(
    state: Floats, fields: int, leader: int, alternative: int, row: int, finding: Floats
) -> int:
    """Restart the fields that moved. Returns 1 if that is news, and 0 if it is a correction."""
    end = int(state[at.COUNT])
    field = _field(state, leader)
    take_held(field, end, alternative)
    onset = locate(field, end, alternative)
    if alternative != JUMP:
        if end - onset < CONFIRM:
            return 0
        if dismiss_burst(field, onset, end):
            return 0
        if alternative < WIDER and dismiss_trend(field, onset, end):
            return 0
    index, time = state[at.INDICES + onset % RING], state[at.TIMES + onset % RING]
    if onset < end - RING:
        index, time = field[at.ONSET_INDICES + alternative], field[at.ONSET_TIMES + alternative]
    is_news = onset >= max(field[at.SETTLED], state[at.LAST_ONSET] + CONFIRM)

    begin_finding(finding, row, column.CHANGEPOINT, index, time)
    most = 0.0
    for number in range(fields):
        field = _field(state, number)
        group = finding[field_column(number) : field_column(number + 1)]
        gain = _gain(field, onset, end)
        group[column.MOVED] = 0.0
        if number == leader or gain > _JOINING_NATS:
            shape = restart(field, onset, end, group)
            group[column.MOVED] = max(gain, _JOINING_NATS)
            if group[column.MOVED] > most:
                most, finding[column.CHANGE] = group[column.MOVED], shape
    if is_news:
        state[at.LAST_ONSET] = onset
    return int(is_news)


@step
def _gain(field: Floats, onset: int, end: int) -> float:
    """How much likelier a field's values are with a change at `onset` than with none, in nats."""
    first = search_start(field, end)
    if field[at.NOISE_COUNT] == 0 or end - first < CONFIRM - 1:
        return 0.0
    if 2 * field[at.HELD] > end - onset:
        for position in range(end - int(field[at.HELD]), end):
            accept(field, position)
    return explain(field, first, end, end)[2] - explain(field, first, max(onset, first), end)[2]


@step
def _report_outlier(state: Floats, fields: int, position: int, row: int, finding: Floats) -> None:
    slot = position % RING
    begin_finding(finding, row, column.OUTLIER, state[at.INDICES + slot], state[at.TIMES + slot])
    finding[column.SCORE] = 0.0
    for number in range(fields):
        field = _field(state, number)
        score = outlier_score(field, position)
        group = field_column(number)
        finding[group + column.MOVED] = score
        finding[group + column.VALUE] = field[at.VALUES + slot]
        finding[group + column.EXPECTED] = field[at.CLEANED + slot]
        finding[group + column.BEFORE_SD] = field[at.SD]
        finding[column.SCORE] = max(finding[column.SCORE], score)
