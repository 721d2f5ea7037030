"""Cumulative meter readings to rates."""

import math
from typing import Final

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._compile import kernel

from ..settings.transforms import RateSettings
from ..times import SECOND
from .step import Output, Step
from .table import INDEX, SLOT, UNUSABLE, VALUES, Layout, finite, helper, keep

# A key's state is a flag, the last rates, and two bases: each a stamp and then every field's count.
# After a fall the earlier base is kept for one reading, in case the fall was a misreading.
_BASES_KNOWN: Final = 0
_RATES: Final = 1


class Rate(Step):
    """A fall that is no roll-over gives no rate: the meter was reset, or misread."""

    unit = "rate"
    keeps_units = False

    def __init__(self, settings: RateSettings, layout: Layout) -> None:
        self._layout = layout
        self._units = (settings.per * SECOND, settings.rollover or 0.0)
        self.words = _RATES + layout.fields + 2 * (2 + layout.fields)

    def forward(self, states: Floats, table: Floats, output: Output) -> int:
        fields, readings = self._layout.fields, self._layout.first_reading
        return _take_rates(states, self.start, table, output.counts, fields, readings, *self._units)


@kernel
def _take_rates(
    states: Floats,
    start: int,
    table: Floats,
    counts: Integers,
    fields: int,
    readings: int,
    per: float,
    rollover: float,
) -> int:
    kept = 0
    size = 2 + fields
    for row in range(len(table)):
        state = states[int(table[row, SLOT]), start:]
        now = table[row, INDEX : VALUES + fields]
        latest = state[_RATES + fields : _RATES + fields + size]
        earlier = state[_RATES + fields + size : _RATES + fields + 2 * size]
        if not state[_BASES_KNOWN]:
            state[_BASES_KNOWN] = 1
            _copy(now, latest)
            continue
        if now[1] == latest[1]:
            counts[UNUSABLE] += 1
            continue

        base = latest
        miss = _distance_from_last_rates(state, now, latest, per, rollover)
        if state[_BASES_KNOWN] == 2:
            earlier_miss = _distance_from_last_rates(state, now, earlier, per, rollover)
            if earlier_miss < miss:
                base, miss = earlier, earlier_miss
        if math.isinf(miss):
            counts[UNUSABLE] += 1
            if state[_BASES_KNOWN] == 1:
                _copy(latest, earlier)
            state[_BASES_KNOWN] = 2
            _copy(now, latest)
            continue

        for field in range(fields):
            state[_RATES + field] = _rate(now, base, field, per, rollover)
        state[_BASES_KNOWN] = 1
        _copy(now, latest)
        for field in range(fields):
            table[row, VALUES + field] = table[row, readings + field] = state[_RATES + field]
        kept = keep(table, row, kept)
    return kept


@helper
def _rate(now: Floats, base: Floats, field: int, per: float, rollover: float) -> float:
    """Negative if there is none. Without times it is per record."""
    span = now[0] - base[0] if math.isnan(now[1] - base[1]) else (now[1] - base[1]) / per
    rise = now[2 + field] - base[2 + field]
    if rise < -0.9 * rollover:
        rise += rollover
    return finite(rise / span) if span > 0 and rise >= 0 else -1.0


@helper
def _distance_from_last_rates(
    state: Floats, now: Floats, base: Floats, per: float, rollover: float
) -> float:
    """Infinite if some field has no rate from this base."""
    distance = 0.0
    for field in range(len(now) - 2):
        rate = _rate(now, base, field, per, rollover)
        if rate < 0:
            return math.inf
        distance = finite(distance + abs(rate - state[_RATES + field]))
    return distance


@helper
def _copy(source: Floats, target: Floats) -> None:
    for word in range(len(source)):
        target[word] = source[word]
