"""Writing down changepoints and outliers."""

import math
from typing import Final

import numpy as np

from ... import _findings as column
from ..._arrays import Floats
from .._intrinsics import inner
from . import challengers, noise, restart
from .baseline import gate
from .challengers import best_near
from .change import describe, distance, is_jump, usual_sd
from .lines import Line, line_through
from .state import (
    LANES,
    LARGEST,
    Plan,
    baseline_of,
    bounded,
    challengers_of,
    clock_of,
    latest_values,
    recent_of,
    stamps_of,
)
from .verdict import SAME_ONSET

CREDIBLE: Final = 0.5  # the share of the threshold at which a challenger may vouch for its values


@inner
def changepoint(
    state: Floats, plan: Plan, place: int, bent: bool, row: int, finding: Floats
) -> bool:
    """Write the finding for the challenger at `place`, and restart the fields that moved.

    Returns whether it is news. A restart rests on a few values, and a small change straight after
    one only corrects it.
    """
    clock, onset = clock_of(state), stamps_of(state, plan)[plan.window + place]
    column.begin_finding(finding, row, column.CHANGEPOINT, onset.index, onset.time)
    age = challengers.age_of(challengers_of(state, plan, np.intp(0)), place)
    news = False
    leading, farthest, within = float(challengers.RETIRED), 0.0, np.intp(SAME_ONSET)
    for field in range(plan.fields):
        leading = max(leading, best_near(challengers_of(state, plan, field), age, within)[1])
    for field in range(plan.fields):
        baseline, blocks = baseline_of(state, plan, field), challengers_of(state, plan, field)
        evidence = best_near(blocks, age, within)[1]
        block, lane = blocks[place // LANES], place % LANES
        values = latest_values(state, plan, field, min(age, plan.window))
        change = describe(baseline, values, block, lane, bent, plan)
        cells = finding[column.field_column(field) :]
        cells[column.MOVED] = 0.0
        cells[column.BEFORE_MEAN], cells[column.BEFORE_SD] = change.before.level, change.before.sd
        cells[column.AFTER_MEAN], cells[column.AFTER_SD] = change.after.level, change.after.sd
        if bent:
            cells[column.BEFORE_SLOPE] = change.before.slope
            cells[column.AFTER_SLOPE] = change.after.slope
        if evidence >= min(plan.calm, leading):
            cells[column.MOVED] = distance(change)
            if cells[column.MOVED] > farthest:
                farthest, finding[column.CHANGE] = cells[column.MOVED], change.kind
                stamp = onset
                if change.kind == column.LEVEL and age <= plan.window:
                    first = int(clock.count) - age + _unmoved(values, change.before, change.after)
                    stamp = stamps_of(state, plan)[first & (plan.window - 1)]
                finding[column.INDEX], finding[column.TIME] = stamp.index, stamp.time
            soon = 0 < baseline.restarted >= clock.count - age - plan.confirmation
            news |= bent or is_jump(baseline, change) or not soon
            baseline.restarted = clock.count
            restart.adopt(baseline, values, change, float(age))
            _judge_again(state, plan, field, values, change.after)
        challengers.retire(blocks)
    if news:
        clock.onset = clock.count - age
    clock.last_wild = clock.count
    clock.evidence = challengers.RETIRED
    return news


@inner
def _unmoved(values: Floats, before: Line, after: Line) -> int:
    """How many of a step's first values still belong to the old level.

    A run that began just too early reaches the confirmation length first, and so can win.
    """
    gain = best = 0.0
    unmoved = 0
    for place in range(len(values) // 2):
        back = len(values) - 1 - place
        old, new = before.level - before.slope * back, after.level - after.slope * back
        gain += abs(values[place] - new) - abs(values[place] - old)
        if gain > best:
            best, unmoved = gain, place + 1
    return unmoved


@inner
def _judge_again(state: Floats, plan: Plan, field: int, values: Floats, after: Line) -> None:
    """Values since the onset are outliers only if the new behaviour cannot explain them."""
    baseline, recent = baseline_of(state, plan, field), recent_of(state, plan, field)
    sd = max(after.sd, line_through(values, after.slope, 0.0).sd)
    sd = max(sd, noise.least_sd(baseline, after.level))
    for back in range(len(values)):
        value, expected = values[-1 - back], after.level - after.slope * back
        entry = recent[(int(clock_of(state).count) - 1 - back) & (plan.window - 1)]
        wild = abs(value - expected) > sd * gate(baseline, plan, int(value > expected))
        entry.expected = expected if wild else entry.value


@inner
def outliers(state: Floats, plan: Plan, end: int, row: int, findings: Floats) -> int:
    """Report the wild values before position `end`, and return how many there were."""
    clock, stamps = clock_of(state), stamps_of(state, plan)
    found = 0
    for position in range(max(int(clock.judged), int(clock.count) - plan.window), end):
        place = position & (plan.window - 1)
        finding = findings[found]
        column.begin_finding(finding, row, column.OUTLIER, stamps[place].index, stamps[place].time)
        finding[column.SCORE] = 0.0
        for field in range(plan.fields):
            entry = recent_of(state, plan, field)[place]
            cells = finding[column.field_column(field) :]
            cells[column.MOVED] = _score(state, plan, field, position)
            cells[column.VALUE], cells[column.EXPECTED] = entry.value, entry.expected
            finding[column.SCORE] = max(finding[column.SCORE], cells[column.MOVED])
        found += finding[column.SCORE] > 0
    clock.judged = max(clock.judged, end)
    return found


@inner
def _score(state: Floats, plan: Plan, field: int, position: int) -> float:
    """How many sd a wild value lay from its forecast; 0 for any other value."""
    clock, entry = clock_of(state), recent_of(state, plan, field)[position & (plan.window - 1)]
    error = bounded(entry.value) - bounded(entry.expected)
    z = error / usual_sd(baseline_of(state, plan, field), plan)
    block = challengers_of(state, plan, field)[int(clock.strongest) // LANES]
    lane = int(clock.strongest) % LANES
    if (
        block.evidence[lane] > CREDIBLE * plan.threshold
        and clock.count - position <= block.age[lane]
    ):
        sd = math.sqrt(block.scatter[lane] / block.scatter_size[lane])
        if abs(z - block.shift[lane]) < plan.gate * sd:
            return 0.0
    return min(abs(z), LARGEST)
