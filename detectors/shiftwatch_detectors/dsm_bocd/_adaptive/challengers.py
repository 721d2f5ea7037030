"""The run-length hypotheses: each holds that the behaviour changed at its onset.

A challenger sees only the baseline's standardised forecast errors. It knows what errors a step or
a change of slope at its onset would have left after the forecast's reaction, estimates their size
and the new variance by score matching, and earns the log ratio of its predictive density to the
baseline's.
"""

from typing import Final, NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from .._intrinsics import hot, inner, quick_log
from .state import LANES, Record, Records
from .weight import score_terms

RETIRED: Final = -1000.0  # the evidence of an empty place
AGE_TOLL: Final = 0.0001  # per value of age: a slightly better fit must not win in the end
CALMING_TOLL: Final = 0.12  # more for a fall in variance: noise often dies down, and harmlessly
PRIOR_SIZE: Final = 3.0  # how many values a newborn's variance is worth
PRIOR_WIDTH: Final = 1.7  # of the Cauchy density that a newborn predicts with
BEND_PRIOR: Final = 0.03  # variance of a newborn's change of slope
BEND_COST: Final = 1.0  # nats: a change of slope is less likely than a step
_RANK_STEPS: Final = 1024.0
_PLACE_BITS: Final = 8


class Surprise(NamedTuple):
    """One forecast error, and how to weigh it. Log densities leave out log(2 pi) / 2."""

    z: f32
    floor: f32  # log density of z as contamination, which no hypothesis scores below
    least_variance: f32
    most_variance: f32
    mean_trust: f32  # the power to which evidence about the mean is raised
    variance_trust: f32
    toll: f32  # nats per value, so that a change too small to matter never adds up
    variance_toll: f32
    most_gain: f32
    held_before: f32  # how many values in a row the baseline had refused before this one
    kept: f32  # the share of their evidence left to challengers born among those values
    decay: f32  # these four describe how the forecast reacts to this value
    gain: f32
    drift_decay: f32
    drift_gain: f32


@hot
def advance(block: Record, surprise: Surprise) -> None:
    """Score and update eight challengers. This loop compiles to vector instructions."""
    z, floor, most = surprise.z, surprise.floor, surprise.most_gain
    one, half = f32(1), f32(0.5)
    incumbent = max(-half * z * z, floor)
    for lane in range(LANES):
        age = block.age[lane]
        wear = surprise.toll + f32(AGE_TOLL) * age
        step = one - block.followed[lane]
        ramp = block.ramp[lane] + step
        drift = surprise.drift_decay * block.followed_drift[lane] + surprise.drift_gain * step
        block.followed[lane] = surprise.decay * (one - step + surprise.gain * step) + drift
        block.followed_drift[lane] = drift
        block.ramp[lane] = ramp
        block.age[lane] = age + one

        # An unbroken run of refused values is trusted in full until it ends.
        unbroken = age <= surprise.held_before
        mean_trust = one if unbroken else surprise.mean_trust
        variance_trust = one if unbroken else surprise.variance_trust
        kept = surprise.kept if unbroken else one

        variance = block.scatter[lane] / block.scatter_size[lane]
        variance = min(max(variance, surprise.least_variance), surprise.most_variance)
        spread = variance * (one + step * step / block.shift_weight[lane])
        miss = z - step * block.shift[lane]
        miss_squared = miss * miss / spread
        log_variance = quick_log(variance)
        unshifted = max(-half * (z * z / variance + log_variance), floor)
        toll = surprise.variance_toll + (f32(CALMING_TOLL) if variance < one else f32(0))
        toll = min(half * (variance - one - log_variance), toll)
        shifted = max(-half * (miss_squared + quick_log(spread)), floor)
        earned = mean_trust * (shifted - unshifted) + variance_trust * (
            unshifted - incumbent - toll
        )
        block.evidence[lane] = _credit(block.evidence[lane], kept, min(earned, most) - wear)
        weight, pull, size = score_terms(miss_squared)
        block.shift_weight[lane] += weight * step * step
        block.shift[lane] += pull * step * miss / block.shift_weight[lane]
        block.scatter[lane] += weight * miss_squared * variance
        block.scatter_size[lane] = max(block.scatter_size[lane] + size, one)

        spread = one + ramp * ramp / block.bend_weight[lane]
        miss = z - ramp * block.bend[lane]
        miss_squared = miss * miss / spread
        earned = mean_trust * (max(-half * (miss_squared + quick_log(spread)), floor) - incumbent)
        block.bend_evidence[lane] = _credit(
            block.bend_evidence[lane], kept, min(earned, most) - wear
        )
        weight, pull, _ = score_terms(miss_squared)
        block.bend_weight[lane] += weight * ramp * ramp
        block.bend[lane] += pull * ramp * miss / block.bend_weight[lane]


@hot
def _credit(evidence: f32, kept: f32, earned: f32) -> f32:
    return max(min(evidence, evidence * kept) + earned, f32(RETIRED))


@hot
def spawn(block: Record, lane: int, surprise: Surprise) -> None:
    """Start a challenger whose first value is this one."""
    z = surprise.z
    square = z * z
    width = f32(PRIOR_WIDTH)
    density = -quick_log(f32(1.2533) * (width + square / width))
    earned = min(density - max(f32(-0.5) * square, surprise.floor), surprise.most_gain)
    block.age[lane] = 1
    block.followed[lane] = surprise.decay * surprise.gain + surprise.drift_gain
    block.followed_drift[lane] = surprise.drift_gain
    block.ramp[lane] = 1

    # The further out the value, the less it is shrunk and the less the old variance is believed.
    believed = (f32(1.5) + square) / (f32(3) + square)
    block.shift[lane] = believed * z
    block.shift_weight[lane] = f32(1) / believed
    block.scatter[lane] = f32(PRIOR_SIZE) * max(f32(1), square / f32(25))
    block.scatter_size[lane] = PRIOR_SIZE
    block.evidence[lane] = earned

    steep = f32(BEND_PRIOR) + square * square / f32(256)
    believed = steep / (f32(1) + steep)
    block.bend[lane] = believed * z
    block.bend_weight[lane] = f32(1) / believed
    block.bend_evidence[lane] = max(earned, f32(0)) - f32(BEND_COST)


@inner
def retire(challengers: Records) -> None:
    for block in challengers:
        for lane in range(LANES):
            block.evidence[lane] = block.bend_evidence[lane] = RETIRED
            block.shift_weight[lane] = block.bend_weight[lane] = block.scatter_size[lane] = 1


@hot
def evidence_of(block: Record, lane: int) -> f32:
    return max(block.evidence[lane], block.bend_evidence[lane])


@hot
def age_of(challengers: Records, place: int) -> int:
    return int(challengers[place // LANES].age[place % LANES])


@hot
def step_fit_of(block: Record, lane: int) -> float:
    """The nats that a challenger's step explains, priors aside."""
    return 0.5 * block.shift[lane] ** 2 * block.shift_weight[lane]


@inner
def best_near(challengers: Records, age: int, within: int) -> tuple[int, float]:
    """Of the challengers about as old as `age`, the place and evidence of the strongest."""
    best, most = 0, RETIRED
    for place in range(len(challengers) * LANES):
        evidence = evidence_of(challengers[place // LANES], place % LANES)
        if evidence > most and abs(age_of(challengers, place) - age) <= within:
            best, most = place, evidence
    return best, most


@inner
def best_fits(challengers: Records, least_evidence: float) -> tuple[float, float, int]:
    """The nats that the best step and the best ramp explain, priors aside, and the ramp's place."""
    step_fit, bend_fit, bend_place = 0.0, 0.0, 0
    for place in range(len(challengers) * LANES):
        block, lane = challengers[place // LANES], place % LANES
        if block.evidence[lane] > least_evidence:
            step_fit = max(step_fit, step_fit_of(block, lane))
        fit = 0.5 * block.bend[lane] ** 2 * block.bend_weight[lane]
        if fit > bend_fit and block.bend_evidence[lane] > least_evidence:
            bend_fit, bend_place = fit, place
    return step_fit, bend_fit, bend_place


@hot
def gather(challengers: Records, support: NDArray[f32], first: bool) -> None:
    """Raise each run length's `support` to this field's evidence; the first field sets it."""
    for number in range(len(challengers)):
        block = challengers[number]
        for lane in range(LANES):
            place = np.uint64(number * LANES + lane)
            support[place] = max(
                evidence_of(block, lane), f32(RETIRED) if first else support[place]
            )


@hot
def extremes(support: NDArray[f32]) -> tuple[int, int]:
    """The places of the least and the most support."""
    # Whole numbers that carry their place turn the search into a vector minimum and maximum.
    least, most = np.int32(2**31 - 1), np.int32(-(2**31))
    for place in range(len(support)):
        steps = np.int32(min(support[place], f32(-RETIRED)) * f32(_RANK_STEPS))
        rank = np.int32((steps << _PLACE_BITS) | place)
        least, most = min(least, rank), max(most, rank)
    mask = (1 << _PLACE_BITS) - 1
    return int(least & mask), int(most & mask)
