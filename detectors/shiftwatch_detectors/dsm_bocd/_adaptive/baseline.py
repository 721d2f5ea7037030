"""The incumbent hypothesis, that nothing has changed: its forecast and what it learns."""

import math
from typing import Final

from numpy import float32 as f32

from .._intrinsics import hot, quick_log
from . import dependence, noise
from .challengers import Surprise
from .dependence import DECAY, DRIFT_DECAY, DRIFT_GAIN, GAIN, KINDS, RANDOM_WALK, reaction
from .state import FORECASTERS, Plan, Record
from .weight import score_terms

LINE_MEMORY: Final = 1000.0
SD_GROWTH: Final = 0.42  # less than a value is worth, so that recent values count for more
MOST_SD_SIZE: Final = 200.0
SD_CAUTION: Final = 0.025  # slows a well-known sd while a rise in variance is being tested
SD_DOUBT: Final = 2.3  # widens the forecast while the sd rests on few values
GATE_DOUBT: Final = 3.0
HOLD_INDEPENDENT: Final = 0.64  # shares of the gate beyond which a value is not followed
HOLD_RANDOM_WALK: Final = 1.15
RIVAL_GATE: Final = 4.7  # sd from one value to the next, below which the rivals always follow
MOST_GAIN: Final = 3.0  # nats from one ordinary value
_FARTHEST: Final = 1e4  # sd; keeps squares well inside float32


@hot
def forecast(baseline: Record, plan: Plan) -> tuple[float, float, float]:
    """The next value's expectation and sd, and the least sd that the resolution allows."""
    present = int(baseline.forecaster)
    expected = baseline.forecasts[present]
    doubt = baseline.level_variance if present >= KINDS else 1 / baseline.mean_size
    least = noise.least_sd(baseline, expected)
    if not plan.known_sd:
        doubt += SD_DOUBT / baseline.sd_size
    return expected, max(plan.known_sd or baseline.sd, least) * math.sqrt(1 + doubt), least


@hot
def gate(baseline: Record, plan: Plan, side: int) -> float:
    """How many sd make a value wild."""
    return plan.gate * noise.tail_factor(baseline, side) * (1 + GATE_DOUBT / baseline.sd_size)


@hot
def observe(
    baseline: Record, value: float, plan: Plan, count: float, calm: bool
) -> tuple[Surprise, bool]:
    """Learn from a value. Returns what the challengers need, and whether the value is wild."""
    present = int(baseline.forecaster)
    expected, sd, least = forecast(baseline, plan)
    z = min(max((value - expected) / sd, -_FARTHEST), _FARTHEST)
    limit = gate(baseline, plan, int(z > 0))
    held_before = baseline.held
    held = _refuses(baseline, z, (value - baseline.held_value) / sd, limit, plan)
    wild = held and abs(z) > limit * math.sqrt(1 + 0.25 * baseline.held_variance)
    # Values that creep away rather than jump speak for a rival.
    rivals_follow = not held or abs(value - baseline.forecasts[RANDOM_WALK]) < RIVAL_GATE * sd
    grain = min(least / sd, 1.0) ** 2

    if calm and not held_before:
        noise.note_tails(baseline, z, count)
    if rivals_follow and (held or not held_before):
        dependence.score(baseline, value, sd, grain)
    if held:
        missed = reaction(present) + DRIFT_GAIN[present] * (held_before + 1)
        baseline.held_variance = DECAY[present] ** 2 * baseline.held_variance + missed**2
        baseline.held, baseline.held_value = held_before + 1, value
    elif held_before:
        noise.note_resolution(baseline, baseline.held_value)
        z /= math.sqrt(1 + baseline.held_variance)
        baseline.held = baseline.held_variance = 0.0

    weight, pull, worth = score_terms(f32(z * z))
    variance_term = weight * f32(z * z) - worth
    if not (held and (held_before or wild)):
        _learn_sd(baseline, variance_term, least, calm)
    if not held:
        noise.note_persistence(baseline, pull * f32(z), variance_term * f32(1 - grain), count)
        noise.note_resolution(baseline, value)
        _learn_lines(baseline, value, sd)
    dependence.follow(baseline, value, 0.0 if held else 1.0, 1.0 if rivals_follow else 0.0)
    surprise = _surprise(baseline, plan, z, pull, grain, held_before)
    _advance_line(baseline)
    return surprise, wild


@hot
def remember_calm(baseline: Record) -> None:
    """Keep what was known before any challenger gained ground."""
    baseline.calm_mean = baseline.mean
    for rival in range(FORECASTERS):
        baseline.calm_losses[rival] = baseline.losses[rival]


@hot
def _refuses(baseline: Record, z: float, move: float, limit: float, plan: Plan) -> bool:
    """Whether to forecast on as if this value had not come.

    A forecast that followed a jump would hide it from the second value on. One that stays put
    sees a step persist and a spike revert.
    """
    share = reaction(int(baseline.forecaster))
    bar = limit * (HOLD_INDEPENDENT + (HOLD_RANDOM_WALK - HOLD_INDEPENDENT) * share)
    if not baseline.held:
        return abs(z) > bar
    if abs(z) > bar * max(1.0, 0.6 * math.sqrt(1 + baseline.held_variance)):
        return True
    stayed_away = abs(z) > max(abs(move), 0.5 * bar)
    return stayed_away and baseline.held < plan.window


@hot
def _surprise(
    baseline: Record, plan: Plan, z: float, pull: f32, grain: float, held_before: float
) -> Surprise:
    present, held = int(baseline.forecaster), baseline.held > 0
    decay, gain = DECAY[present], GAIN[present]
    drift_decay, drift_gain = DRIFT_DECAY[present], DRIFT_GAIN[present]
    # In independent noise it is the line that reacts.
    if present == KINDS:
        decay, gain = 1.0, pull * baseline.level_variance
        drift_decay, drift_gain = 1.0, pull * baseline.covariance
    elif decay == 0:
        decay, gain = 1.0, pull / baseline.mean_size
    mean_trust, variance_trust, mean_toll, variance_toll = noise.trust(baseline)
    # So that `confirmation` refused values make a changepoint, and one fewer do not.
    most_gain = plan.threshold / (plan.confirmation - 0.3) + mean_toll
    # Contamination is Cauchy, three sd wide.
    floor = noise.contamination(baseline, int(z > 0)) / (3.76 + 0.418 * z * z)
    return Surprise(
        f32(z),
        quick_log(f32(floor)),
        f32(1.0 if plan.known_sd else max(grain, noise.least_variance(baseline))),
        f32(1.0 if plan.known_sd else 1e12),
        mean_trust,
        variance_trust,
        mean_toll,
        variance_toll,
        f32(most_gain if held else max(most_gain, MOST_GAIN)),
        f32(held_before),
        f32(1) if held else variance_trust,
        f32(decay),
        f32(0.0 if held else gain),
        f32(drift_decay),
        f32(0.0 if held else drift_gain),
    )


@hot
def _learn_sd(baseline: Record, term: f32, least: float, calm: bool) -> None:
    baseline.sd_size = min(baseline.sd_size + SD_GROWTH, MOST_SD_SIZE)
    size = baseline.sd_size + 1
    if not calm and baseline.swing[noise.VARIANCE] > 0:
        size *= 1 + SD_CAUTION * size
    # The errors are measured in an sd widened by doubt, which must not shrink the estimate.
    growth = (term + SD_DOUBT / baseline.sd_size) / size
    baseline.sd = max(baseline.sd, least) * math.sqrt(1 + growth)


@hot
def _learn_lines(baseline: Record, value: float, sd: float) -> None:
    kind = int(baseline.forecaster) % KINDS
    baseline.mean_size = min(baseline.mean_size + 1, LINE_MEMORY)
    cleaned = _clean(value, baseline.forecasts[kind], sd)
    baseline.mean += (cleaned - baseline.mean) / baseline.mean_size

    # Recursive least squares, in units of the noise variance.
    error = _clean(value, baseline.forecasts[kind + KINDS], sd) - baseline.level
    shrink = 1 / (1 + baseline.level_variance)
    baseline.slope_variance -= baseline.covariance**2 * shrink
    baseline.level_variance *= shrink
    baseline.covariance *= shrink
    baseline.level += baseline.level_variance * error
    baseline.slope += baseline.covariance * error


@hot
def _clean(value: float, expected: float, sd: float) -> float:
    """The value as score matching sees it, but never so faint that a line cannot catch up."""
    z = min(max((value - expected) / sd, -4.0), 4.0)
    return expected + sd * z * score_terms(f32(z * z))[1]


@hot
def _advance_line(baseline: Record) -> None:
    # Without a limit, values that are refused for ever would let the uncertainty overflow.
    fade = 1 + 1 / LINE_MEMORY if baseline.level_variance < 1 else 1.0
    baseline.level += baseline.slope
    baseline.level_variance += 2 * baseline.covariance + baseline.slope_variance
    baseline.level_variance *= fade
    baseline.covariance = fade * (baseline.covariance + baseline.slope_variance)
    baseline.slope_variance *= fade
