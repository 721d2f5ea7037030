"""Three explanations compete: a step, a change of slope, and a different kind of dependence.

Evidence against the baseline only shows that it is wrong. A changepoint is reported once it also
explains the values clearly better than the best rival forecaster, and a rival takes over in
silence once it does nearly as well as a changepoint. In between, both wait.
"""

import math
from typing import Final

import numpy as np

from ..._arrays import Floats
from .._intrinsics import hot, inner
from . import challengers, dependence
from .challengers import age_of, best_fits, best_near, step_fit_of
from .change import climb, usual_sd
from .dependence import INDEPENDENT, KINDS, LOSS_LIMIT
from .state import (
    LANES,
    Plan,
    Record,
    Records,
    baseline_of,
    challengers_of,
    clock_of,
    latest_values,
)

WAIT: Final = -1
SAME_ONSET: Final = 2  # onsets this close are those of one change
DOUBTFUL: Final = 3.0  # nats short of calm at which a field may yet prove to have moved

# In nats, except for the shares. A best fit flatters a changepoint, which picks its own onset.
SWITCH_MARGIN: Final = 0.75  # keeps near equals from taking turns
SWITCH_MARGIN_GROWTH: Final = 0.0055  # per value remembered
SWITCH_LEAD: Final = 4.8
REPORT_LEAD: Final = 7.5
YOUNG_REPORT_LEAD: Final = 15.0  # divided by the number of values seen
FIT_SHARE: Final = 0.9
BEND_FIT_COST: Final = 3.0
SURPLUS_SHARE: Final = 0.3  # of evidence far beyond the threshold, which adds to the lead
TREND_COST: Final = 3.0

BEND_EVIDENCE_SHARE: Final = 0.33  # of the strongest challenger's, for a ramp to be considered
JUMP_SHARE: Final = 0.8  # of the best fit, for the refused values to be the whole change
BEND_LEAD: Final = 5.0
STEP_LEAD: Final = 3.0
PATIENT_AGE: Final = 28.0  # older steps are small ones, which would take long to gain that lead
STEP_LEAD_IN_TREND: Final = 6.0
SHAPE_PATIENCE: Final = 20.0  # extra evidence to wait for, at most, while step and ramp are close

# Standard errors by which the values since the onset go on climbing.
POSSIBLE_CLIMB: Final = 2.0
LIKELY_CLIMB: Final = 4.0
SURE_CLIMB: Final = 6.0


@hot
def has_rival(baseline: Record) -> bool:
    margin = SWITCH_MARGIN + SWITCH_MARGIN_GROWTH * baseline.loss_size
    return dependence.best_rival(baseline)[1] > margin


@inner
def reconsider(baseline: Record, blocks: Records, strongest: int, plan: Plan) -> None:
    """Hand over to the best rival, unless a changepoint is well ahead of it."""
    rival, lead, _ = _lead_over_rivals(baseline, blocks, strongest, plan)
    if lead <= SWITCH_LEAD:
        dependence.hand_over(baseline, rival)
        challengers.retire(blocks)


@inner
def choose(state: Floats, plan: Plan) -> tuple[int, bool]:
    """Given enough evidence: the challenger to report, or WAIT, and whether the slope changed."""
    clock = clock_of(state)
    strongest, leader = int(clock.strongest), int(np.intp(0))
    for field in range(plan.fields):
        block = challengers_of(state, plan, field)[strongest // LANES]
        if challengers.evidence_of(block, strongest % LANES) >= clock.evidence:
            leader = field
    baseline, blocks = baseline_of(state, plan, leader), challengers_of(state, plan, leader)
    _, lead, fit = _lead_over_rivals(baseline, blocks, strongest, plan)
    # Evidence that no move of the mean accounts for is about the variance, which no rival offers.
    lead += max(clock.evidence - fit, 0.0)
    lead += SURPLUS_SHARE * max(clock.evidence - 1.75 * plan.threshold, 0.0)
    if lead < REPORT_LEAD + YOUNG_REPORT_LEAD / clock.count:
        return WAIT, False
    place, bent = _shape(state, plan, leader)
    if place == WAIT or age_of(blocks, place) < plan.confirmation:
        return WAIT, False
    if _fields_in_doubt(state, plan, age_of(blocks, place)):
        return WAIT, False
    return place, bent


@inner
def _fields_in_doubt(state: Floats, plan: Plan, age: int) -> bool:
    """Whether a few more values may show that another field moved at the same time."""
    for field in range(plan.fields if age < plan.window - 2 else 0):
        _, evidence = best_near(challengers_of(state, plan, field), age, np.intp(SAME_ONSET))
        if plan.calm - DOUBTFUL < evidence < plan.calm:
            return True
    return False


@inner
def _lead_over_rivals(
    baseline: Record, blocks: Records, strongest: int, plan: Plan
) -> tuple[int, float, float]:
    """The best rival, the nats by which a changepoint beats it, and the changepoint's best fit."""
    rival, advantage = dependence.best_rival(baseline)
    if baseline.forecaster == INDEPENDENT:
        # A sloped forecaster pays long for its first guesses; judge a trend by its best fit too.
        trend = 0.5 * (baseline.slope / usual_sd(baseline, plan)) ** 2 / baseline.slope_variance
        if trend - TREND_COST > advantage:
            rival, advantage = INDEPENDENT + KINDS, trend - TREND_COST
    step_fit, bend_fit, _ = best_fits(blocks, 0.0)
    fit = max(step_fit, FIT_SHARE * bend_fit - BEND_FIT_COST)
    most = 0.5 * LOSS_LIMIT * max(age_of(blocks, strongest), 1)  # losses are bounded too
    fit /= 1 + fit / most
    left = max(1 - 2 * FIT_SHARE * fit / baseline.losses[int(baseline.forecaster)], 0.02)
    return rival, -0.5 * baseline.loss_size * math.log(left) - advantage, max(step_fit, bend_fit)


@inner
def _shape(state: Floats, plan: Plan, field: int) -> tuple[int, bool]:
    """Tell a step from a ramp, at their best fits: their priors differ too much in width."""
    clock = clock_of(state)
    baseline, blocks = baseline_of(state, plan, field), challengers_of(state, plan, field)
    step, most = 0, challengers.RETIRED
    for place in range(plan.blocks * LANES):
        if blocks[place // LANES].evidence[place % LANES] > most:
            step, most = place, blocks[place // LANES].evidence[place % LANES]
    step_fit, bend_fit, bend = best_fits(blocks, BEND_EVIDENCE_SHARE * clock.evidence)

    # Refused values earn every challenger the same, so one that began earlier can lead by chance.
    jump, evidence = best_near(blocks, int(baseline.held), np.intp(0))
    jump_fit = step_fit_of(blocks[jump // LANES], jump % LANES) if evidence > 0 else 0.0
    if baseline.held > 1 and jump_fit > JUMP_SHARE * max(step_fit, bend_fit):
        bend_fit = 0.0
        if age_of(blocks, step) > baseline.held + SAME_ONSET:
            step = jump

    # A steep ramp outruns every challenger, but shows plainly in the values themselves.
    age = age_of(blocks, step)
    if plan.confirmation <= age <= plan.window:
        direction = math.copysign(1.0, blocks[step // LANES].shift[step % LANES])
        rise = direction * climb(baseline, latest_values(state, plan, field, age), plan)
        last_chance = age >= plan.window - 2
        if rise > (LIKELY_CLIMB if last_chance else SURE_CLIMB if age >= 10 else 2 * SURE_CLIMB):
            return (bend if bend_fit and age_of(blocks, bend) >= age else step), True
        if rise > POSSIBLE_CLIMB and not last_chance:
            return WAIT, False

    lead = step_fit - bend_fit
    if baseline.forecaster >= KINDS:
        needed = STEP_LEAD_IN_TREND
    else:
        needed = STEP_LEAD if 10 <= age <= PATIENT_AGE else 0.0
    if not bend_fit or lead >= needed:
        return step, False
    if age < plan.confirmation or (
        lead > -BEND_LEAD and clock.evidence < plan.threshold + SHAPE_PATIENCE
    ):
        return WAIT, False
    return (bend, True) if lead < 0 else (step, False)
