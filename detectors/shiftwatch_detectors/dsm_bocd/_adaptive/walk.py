"""The recursion: every value is forecast, scored by each run length, and decided on."""

import math
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats, Integers
from ..._compile import kernel
from .._intrinsics import inner, records_at
from .._posterior import SEGMENT_LENGTH, write_posterior
from . import baseline, challengers, report, restart, verdict
from .state import (
    LANES,
    Plan,
    baseline_of,
    bounded,
    challengers_of,
    clock_of,
    latest_values,
    recent_of,
    stamps_of,
)

# Turns evidence into the posterior of the trace; decisions need only the threshold.
_HAZARD: Final = 0.004
_RECONSIDER_EVERY: Final = 16
_YOUNG: Final = 64  # values, during which the forecaster is reconsidered at every one
_DOUBLE: Final = np.dtype(np.float64)
_SINGLE: Final = np.dtype(np.float32)


@kernel
def walk(
    states: Floats,
    slots: Integers,
    stamps: Floats,
    values: Floats,
    start: int,
    findings: Floats,
    trace: Floats,
    plan: Plan,
    scratch: Floats,
) -> tuple[int, int]:
    """See `Engine.walk`. `scratch` has a word for each run length."""
    support = records_at(scratch, 0, plan.blocks * LANES, _SINGLE)
    found = 0
    for row in range(start, len(slots)):
        if found + plan.window + 1 > len(findings):
            return row, found
        state = records_at(states, slots[row] * states.shape[1], states.shape[1], _DOUBLE)
        clock, kept_stamps = clock_of(state), stamps_of(state, plan)
        count = int(clock.count) + 1
        place = (count - 1) & (plan.window - 1)
        kept_stamps[place].index, kept_stamps[place].time = stamps[row, 0], stamps[row, 1]
        for field in range(plan.fields):
            recent_of(state, plan, field)[place].value = values[row, field]
        clock.count = count
        if count < plan.window:
            continue
        if count == plan.window:
            _begin(state, plan)
        elif len(trace):
            _trace_forecast(state, plan, trace[row])

        # The warm-up's values all go through the recursion when the last of them arrives.
        for position in range(0 if count == plan.window else count - 1, count):
            place, newborn = position & (plan.window - 1), int(clock.weakest)
            onset = kept_stamps[plan.window + newborn]
            onset.index, onset.time = kept_stamps[place].index, kept_stamps[place].time
            calm = clock.evidence < plan.calm
            due = position == count - 1 and (position < _YOUNG or position % _RECONSIDER_EVERY == 0)
            for field in range(plan.fields):
                incumbent, blocks = (
                    baseline_of(state, plan, field),
                    challengers_of(state, plan, field),
                )
                if due and not incumbent.held and verdict.has_rival(incumbent):
                    verdict.reconsider(incumbent, blocks, int(clock.strongest), plan)
                if clock.evidence < 0.5 * plan.calm and not incumbent.held:
                    baseline.remember_calm(incumbent)
                entry = recent_of(state, plan, field)[place]
                expected = incumbent.forecasts[int(incumbent.forecaster)]
                surprise, wild = baseline.observe(
                    incumbent, bounded(entry.value), plan, float(position), calm
                )
                entry.expected = expected if wild else entry.value
                if wild:
                    clock.last_wild = position + 1
                for block in range(plan.blocks):
                    challengers.advance(blocks[block], surprise)
                challengers.spawn(blocks[newborn // LANES], newborn % LANES, surprise)
                challengers.gather(blocks, support, field == 0)
            clock.weakest, clock.strongest = challengers.extremes(support)
            clock.evidence = support[int(clock.strongest)]

        if len(trace):
            _trace_posterior(state, plan, support, trace[row])
        if clock.evidence > plan.threshold or clock.judged < clock.last_wild:
            found += _decide(state, plan, row, findings[found:])
    return len(slots), found


@inner
def _begin(state: Floats, plan: Plan) -> None:
    for field in range(plan.fields):
        restart.begin(
            baseline_of(state, plan, field), latest_values(state, plan, field, plan.window)
        )
        challengers.retire(challengers_of(state, plan, field))


@inner
def _decide(state: Floats, plan: Plan, row: int, findings: Floats) -> int:
    """Report what has become known, and return the number of findings."""
    clock = clock_of(state)
    count, found = int(clock.count), 0
    place, bent = (
        verdict.choose(state, plan) if clock.evidence > plan.threshold else (verdict.WAIT, False)
    )
    leader = int(clock.strongest) if place == verdict.WAIT else place
    onset = count - challengers.age_of(challengers_of(state, plan, np.intp(0)), leader)
    oldest = count - plan.window + 1  # the values before it are about to leave the ring
    if place != verdict.WAIT:
        found = report.outliers(state, plan, onset, row, findings)
        found += report.changepoint(state, plan, place, bent, row, findings[found])
        end = oldest
    elif clock.evidence > 0.5 * plan.calm:
        # A wild value waits for as long as it may turn out to be part of a change.
        end = max(min(count - plan.confirmation, onset), oldest)
    else:
        end = count - plan.confirmation
    return found + report.outliers(state, plan, end, row, findings[found:])


@inner
def _trace_forecast(state: Floats, plan: Plan, cells: Floats) -> None:
    cells[0], cells[1], _ = baseline.forecast(baseline_of(state, plan, np.intp(0)), plan)


@inner
def _trace_posterior(
    state: Floats, plan: Plan, support: NDArray[np.float32], cells: Floats
) -> None:
    clock, blocks = clock_of(state), challengers_of(state, plan, np.intp(0))
    lengths, log_masses = np.empty(len(support) + 1), np.empty(len(support) + 1)
    for place in range(len(support)):
        lengths[place] = challengers.age_of(blocks, place)
        log_masses[place] = support[place] + math.log(_HAZARD / plan.fields)
    lengths[-1], log_masses[-1] = clock.count - clock.onset, 0.0
    cells[SEGMENT_LENGTH] = lengths[-1]
    write_posterior(cells, lengths, log_masses)
