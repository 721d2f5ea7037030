"""Bayesian online changepoint detection with top-k pruning, for any product of families."""

import math
from typing import Final, NamedTuple

import numpy as np

from ... import _findings as column
from ..._arrays import Booleans, Floats, Integers
from ..._compile import kernel
from ..._robust import mad_scale, median
from .._intrinsics import inner
from .._posterior import SEGMENT_LENGTH, write_posterior
from .algebra import log_add
from .families import add_term, log_predictive
from .model import FARTHEST, LEAST_POSITIVE, Model

# A state row: these words, a centre and a scale per field, the warm-up's rows, then the runs.
COUNT, REPORTED_ONSET, HEAD_WORDS = range(3)
# A run: these words, four moments per field, then its statistics. Length 0 marks an empty place.
LENGTH, LOG_MASS, LOG_PATH, INDEX, TIME, RUN_WORDS = range(6)
MEAN, SQUARES, OLD_MEAN, OLD_SD, MOMENTS = range(5)

_LARGEST: Final = 1e290
_CLEARLY_MOVED: Final = 3.0  # standard errors


class Plan(NamedTuple):
    runs: int
    hazard: float
    confirmation: int
    warm_up: int  # 1 if the centres and scales are given
    positive: Booleans  # per field
    centres: Floats  # per field; NaN for those that the warm-up sets
    scales: Floats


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
    model: Model,
) -> tuple[int, int]:
    """See `Engine.walk`."""
    fields = values.shape[1]
    waiting_start = HEAD_WORDS + 2 * fields
    runs_start = waiting_start + plan.warm_up * (2 + fields)
    found = 0
    for row in range(start, len(slots)):
        if found == len(findings):
            return row, found
        state = states[slots[row]]
        units = state[HEAD_WORDS:waiting_start].reshape(2, fields)
        waiting = state[waiting_start:runs_start].reshape(plan.warm_up, 2 + fields)
        runs = state[runs_start:].reshape(plan.runs, -1)
        place = min(int(state[COUNT]), plan.warm_up - 1)
        waiting[place, 0], waiting[place, 1] = stamps[row, 0], stamps[row, 1]
        for field in range(fields):
            waiting[place, 2 + field] = min(max(values[row, field], -_LARGEST), _LARGEST)
        state[COUNT] += 1
        if state[COUNT] < plan.warm_up:
            continue
        first = place
        if state[COUNT] == plan.warm_up:
            _set_units(units, waiting, plan)
            first = 0
        elif len(trace):
            mean, sd = _moments(runs[_best(runs, LOG_MASS)], 0)
            trace[row, 0], trace[row, 1] = units[0, 0] + units[1, 0] * mean, units[1, 0] * sd
        for position in range(first, place + 1):
            _step(runs, waiting[position], units, plan, model)

        # The most probable run is reported once it has lasted, and is never taken back.
        run = runs[_best(runs, LOG_MASS)]
        onset = state[COUNT] - run[LENGTH]
        if min(run[LENGTH], onset - state[REPORTED_ONSET]) >= plan.confirmation:
            state[REPORTED_ONSET] = onset
            _report(run, units, row, findings[found])
            found += 1
        if len(trace):
            _trace(runs, trace[row])
    return len(slots), found


@inner
def _set_units(units: Floats, waiting: Floats, plan: Plan) -> None:
    values = np.empty(len(waiting))
    for field in range(units.shape[1]):
        for position in range(len(values)):
            values[position] = waiting[position, 2 + field]
        centre = median(values) if math.isnan(plan.centres[field]) else plan.centres[field]
        scale = plan.scales[field]
        if math.isnan(scale):
            scale = abs(median(values)) if plan.positive[field] else mad_scale(values, centre)
        units[0, field], units[1, field] = centre, scale or abs(centre) or 1.0


@inner
def _best(runs: Floats, word: int) -> int:
    best = 0
    for place in range(len(runs)):
        if runs[place, LENGTH] and runs[place, word] > runs[best, word]:
            best = place
    return best


@inner
def _step(runs: Floats, observation: Floats, units: Floats, plan: Plan, model: Model) -> None:
    """Take one observation, which is a stamp and then a value per field."""
    fields = units.shape[1]
    statistics = RUN_WORDS + MOMENTS * fields
    x = np.empty(fields)
    for field in range(fields):
        least = LEAST_POSITIVE if plan.positive[field] else -FARTHEST
        x[field] = min(
            max((observation[2 + field] - units[0, field]) / units[1, field], least), FARTHEST
        )

    # Masses sum to 1 and the best path scores 0, so the newborn's share of each is the hazard.
    newborn = np.zeros(runs.shape[1])
    newborn[LOG_MASS] = newborn[LOG_PATH] = math.log(plan.hazard) + log_predictive(
        model, x, model.prior
    )
    newborn[INDEX], newborn[TIME] = observation[0], observation[1]
    previous = runs[_best(runs, LOG_MASS)]
    for field in range(fields):
        own = newborn[RUN_WORDS + MOMENTS * field :]
        own[OLD_MEAN], own[OLD_SD] = _moments(previous, field)
    for word in range(len(model.prior)):
        newborn[statistics + word] = model.prior[word]

    weakest, least = 0, np.inf
    for place in range(len(runs)):
        run = runs[place]
        if run[LENGTH]:
            gain = math.log1p(-plan.hazard) + log_predictive(model, x, run[statistics:])
            run[LOG_MASS] += gain
            run[LOG_PATH] += gain
        log_mass = run[LOG_MASS] if run[LENGTH] else -np.inf
        if log_mass < least:
            weakest, least = place, log_mass
    born = newborn[LOG_MASS] > least
    if born:
        for word in range(len(newborn)):
            runs[weakest, word] = newborn[word]

    term = np.zeros(len(model.prior))
    add_term(model, x, term)
    total = best_path = -np.inf
    for place in range(len(runs)):
        run = runs[place]
        if run[LENGTH] or (born and place == weakest):
            _extend(run, x, term)
            total, best_path = log_add(total, run[LOG_MASS]), max(best_path, run[LOG_PATH])
    for run in runs:
        if run[LENGTH]:
            run[LOG_MASS] -= total
            run[LOG_PATH] -= best_path


@inner
def _extend(run: Floats, x: Floats, term: Floats) -> None:
    run[LENGTH] += 1
    for field in range(len(x)):
        own = run[RUN_WORDS + MOMENTS * field :]
        error = x[field] - own[MEAN]
        own[MEAN] += error / run[LENGTH]
        own[SQUARES] += error * (x[field] - own[MEAN])
    for word in range(len(term)):
        run[len(run) - len(term) + word] += term[word]


@inner
def _moments(run: Floats, field: int) -> tuple[float, float]:
    """The mean and sd of a run's standardised values."""
    own = run[RUN_WORDS + MOMENTS * field :]
    return own[MEAN], math.sqrt(max(own[SQUARES], 0.0) / max(run[LENGTH] - 1, 1))


@inner
def _report(run: Floats, units: Floats, row: int, finding: Floats) -> None:
    column.begin_finding(finding, row, column.CHANGEPOINT, run[INDEX], run[TIME])
    leader, most = 0, -1.0
    for field in range(units.shape[1]):
        centre, scale = units[0, field], units[1, field]
        own, cells = run[RUN_WORDS + MOMENTS * field :], finding[column.field_column(field) :]
        mean, sd = _moments(run, field)
        cells[column.BEFORE_MEAN] = centre + scale * own[OLD_MEAN]
        cells[column.AFTER_MEAN] = centre + scale * mean
        cells[column.BEFORE_SD], cells[column.AFTER_SD] = scale * own[OLD_SD], scale * sd
        old_sd, sd = max(own[OLD_SD], 1e-9), max(sd, 1e-9)
        shift = abs(mean - own[OLD_MEAN]) / max(sd, old_sd) * math.sqrt(run[LENGTH])
        rescaling = abs(math.log(sd / old_sd)) * math.sqrt(run[LENGTH])
        moved = max(shift, rescaling)
        cells[column.MOVED] = moved if moved > _CLEARLY_MOVED else 0.0
        if moved > most:
            leader, most = field, moved
            kind = column.LEVEL if shift > min(rescaling, _CLEARLY_MOVED) else column.VARIANCE
            finding[column.CHANGE] = kind if moved > 0.5 * _CLEARLY_MOVED else column.DISTRIBUTION
    finding[column.field_column(leader) + column.MOVED] = max(most, 1e-9)


@inner
def _trace(runs: Floats, cells: Floats) -> None:
    lengths, log_masses = np.empty(len(runs)), np.empty(len(runs))
    for place in range(len(runs)):
        lengths[place] = runs[place, LENGTH]
        log_masses[place] = runs[place, LOG_MASS] if lengths[place] else -np.inf
    cells[SEGMENT_LENGTH] = lengths[_best(runs, LOG_PATH)]
    write_posterior(cells, lengths, log_masses)
