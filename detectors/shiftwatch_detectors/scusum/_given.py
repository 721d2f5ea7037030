"""The paper's recursion on given laws. After a change it watches for the change back."""

import math
from typing import Final

import numpy as np

from .. import _findings as column
from .._arrays import Floats, Integers
from .._compile import kernel, step
from .._findings import begin_finding, field_column
from ._multiplier import multiplier_from_laws
from ._settings import SIDES, ScusumSettings

LARGEST: Final = 1e40  # the quartic score holds sixth powers

# One key's state.
_STATISTIC: Final = 0
_SIDE: Final = 1  # which of the two laws is in force
_ONSET_INDEX: Final = 2
_ONSET_TIME: Final = 3
HEADER_WORDS: Final = 4
# Then per field a count, mean and sum of squares: of the segment, and since the possible onset.
_SEGMENT: Final = 0
_RECENT: Final = 3
FIELD_WORDS: Final = 6


class Evidence:
    """What each value says for a change, from either side."""

    def __init__(self, settings: ScusumSettings, fields: int) -> None:
        self._before, self._after = laws = [settings.law(side) for side in SIDES]
        settings.check_fields(fields)
        if settings.parameters("before") == settings.parameters("after"):
            raise ValueError(
                f"model is {settings.model!r}, with the same law before and after; give a "
                "setting that ends in _after and differs, or fit the laws to history"
            )
        self._log_normalisers: float | None = None
        if settings.statistic == "likelihood":
            self._log_normalisers = laws[1].log_normaliser(fields) - laws[0].log_normaliser(fields)
            self.multipliers = (1.0, 1.0)
        else:
            forward = settings.multiplier or multiplier_from_laws(laws[0], laws[1], fields)
            if not forward:
                raise ValueError(
                    "multiplier is not set and cannot be derived from these laws; set it, or find "
                    "it from past values with `shiftwatch fit` or `fit_settings`"
                )
            back = settings.return_multiplier or multiplier_from_laws(laws[1], laws[0], fields)
            self.multipliers = (forward, back or forward)
        self.threshold = math.log(settings.false_alarm_every)
        self._most = math.inf
        if settings.shortest_change > 1:
            self._most = self.threshold / (settings.shortest_change - 0.5)
        self.increments(np.ones((2, fields)))  # a faulty model fails now, not in mid-stream

    def increments(self, values: Floats) -> Floats:
        """Shaped (n, 2): the increment while the law before is in force, and the law after."""
        with np.errstate(all="ignore"):
            if self._log_normalisers is None:
                difference = self._before.score(values) - self._after.score(values)
            else:
                difference = self._after.log_density(values) - self._before.log_density(values)
                difference -= self._log_normalisers
            forward, back = self.multipliers
            increments = np.column_stack([forward * difference, -back * difference])
        # A value that neither law can score says nothing.
        return np.minimum(np.nan_to_num(increments, posinf=LARGEST, neginf=-LARGEST), self._most)


@kernel
def walk_given(
    states: Floats,
    slots: Integers,
    stamps: Floats,
    values: Floats,
    increments: Floats,
    start: int,
    findings: Floats,
    trace: Floats,
    threshold: float,
) -> tuple[int, int]:
    """`values` and `increments` hold the rows from `start` on."""
    written = 0
    for row in range(start, start + len(values)):
        if written == len(findings):
            return row, written
        state = states[slots[row]]
        if state[_STATISTIC] == 0:
            state[_ONSET_INDEX], state[_ONSET_TIME] = stamps[row, 0], stamps[row, 1]
        statistic = max(state[_STATISTIC] + increments[row - start, int(state[_SIDE])], 0.0)
        state[_STATISTIC] = statistic
        if len(trace):
            if state[HEADER_WORDS] > 1:
                trace[row, 0], trace[row, 1] = state[HEADER_WORDS + 1], _sd(state, HEADER_WORDS)
            trace[row, 2], trace[row, 3] = statistic, threshold
        for field in range(values.shape[1]):
            block = HEADER_WORDS + field * FIELD_WORDS
            _pool(state, block + _RECENT, 1.0, values[row - start, field], 0.0)
            if statistic == 0:
                _close_recent(state, block)
        if statistic >= threshold:
            _report(state, values.shape[1], row, findings[written])
            written += 1
            state[_STATISTIC], state[_SIDE] = 0.0, 1 - state[_SIDE]
    return start + len(values), written


@step
def _report(state: Floats, fields: int, row: int, finding: Floats) -> None:
    begin_finding(finding, row, column.CHANGEPOINT, state[_ONSET_INDEX], state[_ONSET_TIME])
    most = 0.0
    for field in range(fields):
        block, group = HEADER_WORDS + field * FIELD_WORDS, field_column(field)
        after = block + _RECENT
        before = block if state[block] > 0 else after  # the change may precede the first value
        before_sd, after_sd = _sd(state, before), _sd(state, after)
        finding[group + column.BEFORE_MEAN] = state[before + 1]
        finding[group + column.BEFORE_SD] = before_sd
        finding[group + column.AFTER_MEAN] = state[after + 1]
        finding[group + column.AFTER_SD] = after_sd
        # The law is joint, so every field is named; each moves by its level or by its spread.
        scale = max(before_sd, after_sd, 1e-100)
        shift = abs(state[after + 1] - state[before + 1]) / scale
        spread = abs(after_sd - before_sd) / scale if state[after] > 1 else 0.0
        finding[group + column.MOVED] = moved = max(shift, spread, 1e-9)
        if moved > most:
            most, finding[column.CHANGE] = moved, column.DISTRIBUTION
            if shift > 2 * spread:
                finding[column.CHANGE] = column.LEVEL
            elif spread > shift:
                finding[column.CHANGE] = column.VARIANCE
        state[block] = state[block + 1] = state[block + 2] = 0.0
        _close_recent(state, block)


@step
def _close_recent(state: Floats, block: int) -> None:
    recent = block + _RECENT
    _pool(state, block + _SEGMENT, state[recent], state[recent + 1], state[recent + 2])
    state[recent] = state[recent + 1] = state[recent + 2] = 0.0


@step
def _pool(state: Floats, moments: int, count: float, mean: float, squares: float) -> None:
    total = state[moments] + count
    gap = mean - state[moments + 1]
    state[moments + 2] += squares + gap * gap * state[moments] * count / total
    state[moments + 1] += gap * count / total
    state[moments] = total


@step
def _sd(state: Floats, moments: int) -> float:
    return math.sqrt(state[moments + 2] / max(state[moments] - 1, 1.0))
