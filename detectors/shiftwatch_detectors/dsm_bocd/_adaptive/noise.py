"""What a key's own history says about its noise: resolution, tails and leftover persistence."""

import math
from typing import Final

from numpy import float32 as f32

from ..._arrays import Floats
from .._intrinsics import hot, inner
from .state import Record

MEAN, VARIANCE = 0, 1

RESOLUTION_MEMORY: Final = 1000.0
_ROUNDING: Final = 1e-14  # relative differences below this come from arithmetic
TIE_FLOOR: Final = 6.0

TAIL_MEMORY: Final = 1000.0
TAIL_PRIOR_SIZE: Final = 150.0
SHOULDER_START: Final = 2.75  # sd
SHOULDER_END: Final = 6.0
GAUSSIAN_SHOULDER: Final = 0.004  # the share of Gaussian errors in one shoulder, rounded up
TAIL_GROWTH: Final = 80.0  # puts the gate for t(3) noise near its 0.1% quantile
WIDEST_TAIL: Final = 3.5
CONTAMINATION: Final = 1.7  # times the shoulder's share

SWING_RATE: Final = 0.08
PERSISTENCE_MEMORY: Final = 500.0
PERSISTENCE_PRIOR_SIZE: Final = 40.0
FIRST_PERSISTENCE: Final = 1.6  # independent errors give 1; a new key has yet to show that
PERSISTENCE_SLACK: Final = 0.15  # its own sampling error should not cost independent noise power
FATIGUE: Final = 0.15  # the most persistence that one changepoint leaves behind

# Brief correlation overstates evidence by a factor, which trust undoes. Slow wandering adds
# evidence at a steady rate, which a toll takes away. Persistence shows either, so it raises both.
MEAN_DOUBT: Final = 0.5
MEAN_TOLL: Final = 0.02
MEAN_TOLL_GROWTH: Final = 0.02
VARIANCE_TRUST: Final = 0.9
VARIANCE_DOUBT: Final = 0.1
VARIANCE_TOLL: Final = 0.07
VARIANCE_TOLL_GROWTH: Final = 0.055

# The variances of the two score matching terms in Gaussian noise.
_MEAN_TERM_VARIANCE: Final = 0.83
_VARIANCE_TERM_VARIANCE: Final = 1.08


@inner
def begin(baseline: Record) -> None:
    for side in range(2):
        baseline.shoulders[side] = GAUSSIAN_SHOULDER
        baseline.persistence[side] = baseline.calm_persistence[side] = FIRST_PERSISTENCE


@hot
def note_resolution(baseline: Record, value: float) -> None:
    """Count ties and moves, and track the size of a small move."""
    move = abs(value - baseline.previous)
    if move < _ROUNDING * abs(value):
        move = 0.0
    baseline.previous = value
    keep = 1 - 1 / RESOLUTION_MEMORY
    baseline.ties = keep * baseline.ties + (move == 0)
    baseline.moves = keep * baseline.moves + (move > 0)
    if move > 0:
        if baseline.moves <= 1:
            baseline.tick = move
        elif baseline.moves < 8:
            baseline.tick = min(baseline.tick, move)
        else:
            baseline.tick = min(max(move, 0.9 * baseline.tick), 1.05 * baseline.tick)


@inner
def measure_resolution(baseline: Record, values: Floats) -> None:
    baseline.ties = baseline.moves = 0.0
    baseline.previous = values[0]
    for position in range(1, len(values)):
        note_resolution(baseline, values[position])


@hot
def least_sd(baseline: Record, level: float) -> float:
    """Where values repeat, a move of one tick is no surprise, nor is a run without one."""
    rounding = max(_ROUNDING * abs(level), 1e-300)
    # One chance tie is no evidence of a tick, and neither is one spike.
    ties, moves = baseline.ties - 1, max(baseline.moves - 2, 0.0)
    if ties <= 0:
        return rounding
    share = min(0.25, min(4 * moves, 2 * ties) / (baseline.ties + baseline.moves))
    return max(baseline.tick * math.sqrt(share), rounding)


@hot
def least_variance(baseline: Record) -> float:
    """Where values often repeat, a narrow density on the repeats fits well but means nothing."""
    share = baseline.ties / (baseline.ties + baseline.moves + 1)
    return min(TIE_FLOOR * share * share + 1e-6, 1.0)


@hot
def tail_factor(baseline: Record, side: int) -> float:
    """How much further out than in Gaussian noise a value must lie to be a freak."""
    excess = max(baseline.shoulders[side] - GAUSSIAN_SHOULDER, 0.0)
    return min(1 + TAIL_GROWTH * excess, WIDEST_TAIL)


@hot
def contamination(baseline: Record, side: int) -> float:
    return CONTAMINATION * max(baseline.shoulders[side], GAUSSIAN_SHOULDER)


@hot
def note_tails(baseline: Record, z: float, count: float) -> None:
    """Heavy tails fill the shoulders; spikes on light-tailed noise do not."""
    rate = 1 / min(count + TAIL_PRIOR_SIZE, TAIL_MEMORY)
    baseline.shoulders[0] += rate * ((-SHOULDER_END < z < -SHOULDER_START) - baseline.shoulders[0])
    baseline.shoulders[1] += rate * ((SHOULDER_START < z < SHOULDER_END) - baseline.shoulders[1])


@hot
def note_persistence(baseline: Record, mean_term: f32, variance_term: f32, count: float) -> None:
    """Track how much more the errors' running averages swing than independent ones would."""
    rate = f32(1 / min(count + PERSISTENCE_PRIOR_SIZE, PERSISTENCE_MEMORY))
    _note_swing(baseline, MEAN, mean_term, _MEAN_TERM_VARIANCE, rate)
    _note_swing(baseline, VARIANCE, variance_term, _VARIANCE_TERM_VARIANCE, rate)


@hot
def _note_swing(baseline: Record, which: int, term: f32, variance: float, rate: f32) -> None:
    swing = baseline.swing[which] + f32(SWING_RATE) * (term - baseline.swing[which])
    # A change under way must not talk itself down, so a swing counts only once it has ended.
    if swing * baseline.swing[which] <= 0:
        baseline.calm_persistence[which] = baseline.persistence[which]
    baseline.swing[which] = swing
    ratio = swing * swing * f32((2 / SWING_RATE - 1) / variance)
    baseline.persistence[which] += rate * (ratio - baseline.persistence[which])


@hot
def trust(baseline: Record) -> tuple[f32, f32, f32, f32]:
    """The trust in evidence about the mean and about the variance, then the toll on each."""
    one, slack = f32(1), f32(PERSISTENCE_SLACK)
    mean = max(baseline.calm_persistence[MEAN] - one - slack, f32(0))
    variance = max(baseline.calm_persistence[VARIANCE] - one - slack, f32(0))
    return (
        one / (one + f32(MEAN_DOUBT) * mean),
        f32(VARIANCE_TRUST) / (one + f32(VARIANCE_DOUBT) * variance),
        f32(MEAN_TOLL) + f32(MEAN_TOLL_GROWTH) * mean,
        f32(VARIANCE_TOLL) + f32(VARIANCE_TOLL_GROWTH) * variance,
    )


@inner
def forgive(baseline: Record) -> None:
    """After a changepoint, drop nearly all of the persistence that it caused."""
    for which in range(2):
        most = baseline.calm_persistence[which] + FATIGUE
        baseline.persistence[which] = min(baseline.persistence[which], most)
        baseline.swing[which] = 0
