"""One Markov chain: where it starts, its sweep, and the sums kept of its draws."""

import math
from typing import Final, NamedTuple

import numpy as np

from .._arrays import Floats
from .._compile import kernel, step
from .._random import Generator, new_generator, uniform
from ._draws import SQUARE_OFFSET
from ._scaling import Scaled
from ._shrinkage import THRESHOLD, THRESHOLD_RANGE, draw_shrinkage
from ._trend import VARIANCE, draw_coefficients, draw_outliers
from ._volatility import draw_volatility

NEARBY: Final = 5  # how far from a row a jump still counts as near it

# Rows of Sums.series, then of Sums.coefficients.
TREND, TREND_SQUARED, LOG_NOISE, LOG_NOISE_SQUARED, OUTLIER_SCORE = range(5)
PATH, STEP_SQUARED, JUMP, JUMP_NEARBY = range(4)

# In local standard deviations: what starts as an outlier, and (by order) as a jump.
_SPIKE: Final = 4.0
_LARGE_STEPS: Final = {1: 0.5, 2: 3.0}


class Chain(NamedTuple):
    generator: Generator
    log_steps: Floats  # (coefficients, n - order): log variances of the increments
    shrinkage: Floats  # (coefficients, 4)
    local_scales: Floats  # (4, n): of the outliers
    global_scales: Floats  # (2,)
    log_noise: Floats  # (n,): log variances
    volatility: Floats  # (3,)
    lowest_threshold: float


class Sums(NamedTuple):
    series: Floats  # (5, n)
    coefficients: Floats  # (4, coefficients, n)


def empty_sums(scaled: Scaled) -> Sums:
    count, width = scaled.design.shape
    return Sums(np.zeros((5, count)), np.zeros((4, width, count)))


def start_chain(scaled: Scaled, order: int, smallest_jump: float, seed: int, stream: int) -> Chain:
    """Start near the running median, and with a stiffness that differs from chain to chain."""
    generator = new_generator(seed, stream)
    count, width = scaled.design.shape
    mean = -3.0 - 3.0 * order + 2.0 * (uniform(generator) - 0.5)
    log_steps = np.full((width, count - order), mean)
    # A large jump that starts stiff is taken for a run of outliers, and stays so for long.
    steps = np.diff(scaled.pilot, order)
    large = np.abs(steps) > _LARGE_STEPS[order] * scaled.spread[order:]
    log_steps[0, large] = 2.0 * np.log(np.abs(steps[large]))

    residuals = scaled.values - scaled.pilot
    local_scales = np.tile([[0.01], [100.0], [1.0], [1.0]], count)
    spikes = np.abs(residuals) > _SPIKE * scaled.spread
    local_scales[VARIANCE, spikes] = residuals[spikes] ** 2

    lowest = 2.0 * math.log(smallest_jump)
    return Chain(
        generator,
        log_steps,
        np.tile([mean, 0.8, -1.0, lowest + 0.5 * THRESHOLD_RANGE], (width, 1)),
        local_scales,
        np.array([0.01, 1.0]),
        2.0 * np.log(scaled.spread),
        np.array([0.0, 0.9, 0.1]),
        lowest,
    )


@kernel
def run_sweeps(
    chain: Chain, values: Floats, design: Floats, floor: float, sweeps: int, sums: Sums
) -> None:
    """Advance the chain, adding each draw to `sums`."""
    count, width = design.shape
    order = count - chain.log_steps.shape[1]
    generator, series = chain.generator, sums.series
    noise = np.empty(count)
    variances = np.empty(count)
    residuals = np.empty(count)
    log_squares = np.empty(count - order)
    for _ in range(sweeps):
        for t in range(count):
            log_noise = chain.log_noise[t]
            noise[t] = math.exp(log_noise)
            variances[t] = noise[t] + chain.local_scales[VARIANCE, t]
            series[LOG_NOISE, t] += log_noise
            series[LOG_NOISE_SQUARED, t] += log_noise * log_noise
            series[OUTLIER_SCORE, t] += 1.0 - noise[t] / variances[t]

        # The outliers are integrated out of the trend's draw, so theirs must come straight after.
        paths = draw_coefficients(generator, values, design, variances, chain.log_steps)
        for t in range(count):
            trend = 0.0
            for j in range(width):
                trend += design[t, j] * paths[t, j]
            residuals[t] = values[t] - trend
            series[TREND, t] += trend
            series[TREND_SQUARED, t] += trend * trend
        draw_outliers(generator, residuals, noise, chain.local_scales, chain.global_scales)
        draw_volatility(generator, residuals, floor, chain.log_noise, chain.volatility)

        for j in range(width):
            parameters = chain.shrinkage[j]
            _tally_steps(paths, j, parameters[THRESHOLD], log_squares, sums.coefficients)
            log_steps = chain.log_steps[j]
            draw_shrinkage(generator, log_squares, log_steps, parameters, chain.lowest_threshold)


@step
def _tally_steps(paths: Floats, j: int, threshold: float, z: Floats, sums: Floats) -> None:
    """Write coefficient j's log squared increments to `z`, and add its path and jumps to `sums`."""
    count = len(paths)
    order = count - len(z)
    covered = 0
    for t in range(count):
        sums[PATH, j, t] += paths[t, j]
        if t < order:
            continue
        move = paths[t, j] - paths[t - 1, j]
        if order == 2:
            move -= paths[t - 1, j] - paths[t - 2, j]
        sums[STEP_SQUARED, j, t] += move * move
        z[t - order] = math.log(move * move + SQUARE_OFFSET)
        if z[t - order] > threshold:
            sums[JUMP, j, t] += 1.0
            for near in range(max(covered, t - NEARBY), min(count, t + NEARBY + 1)):
                sums[JUMP_NEARBY, j, near] += 1.0
            covered = t + NEARBY + 1
