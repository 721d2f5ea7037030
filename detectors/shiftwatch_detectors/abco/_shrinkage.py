"""The sampler's steps for the threshold shrinkage of one coefficient's increments.

With z the log squared increments, h their log variances and u = h - mean:

    u[t] = (persistence + rebound * [z[t - 1] > threshold]) * u[t - 1] + a Z(1/2, 1/2) innovation

Given a Polya-Gamma precision, each innovation is normal.
"""

import math
from typing import Final

import numpy as np

from .._arrays import Floats
from .._compile import kernel, step
from .._random import Generator, exponential, normal, uniform
from ._draws import draw_log_variances, polya_gamma

# The paper's mu, phi 1, phi 2 and gamma.
MEAN, PERSISTENCE, REBOUND, THRESHOLD = range(4)
THRESHOLD_RANGE: Final = 1.0  # the width of the threshold's uniform prior

_PERSISTENCE_POWER: Final = 19.0  # Beta(20, 1) on (persistence + 1) / 2
_REBOUND_MEAN: Final = -1.0
_REBOUND_PRECISION: Final = 4.0
_LOWEST_REBOUND: Final = -5.0
_MOST_SHRINKS: Final = 100


@kernel
def draw_shrinkage(
    generator: Generator, z: Floats, h: Floats, parameters: Floats, lowest_threshold: float
) -> None:
    """Redraw the log variances `h` and the four `parameters`."""
    mean = parameters[MEAN]
    factors = _factors(z, parameters)
    precisions = np.empty(len(z))
    previous = 0.0
    for t in range(len(z)):
        precisions[t] = polya_gamma(generator, h[t] - mean - factors[t] * previous)
        previous = h[t] - mean
    draw_log_variances(generator, z, h, mean, factors, precisions)
    draw_persistence(generator, z, h, precisions, parameters)
    draw_threshold(generator, z, h, precisions, parameters, lowest_threshold)
    draw_mean(generator, z, h, precisions, parameters)


@kernel
def draw_persistence(
    generator: Generator, z: Floats, h: Floats, precisions: Floats, parameters: Floats
) -> None:
    """Redraw the persistence, then the rebound that is added to it after a jump."""
    squares = products = jump_squares = jump_products = 0.0
    for t in range(1, len(z)):
        before = h[t - 1] - parameters[MEAN]
        square = precisions[t] * before * before
        product = precisions[t] * before * (h[t] - parameters[MEAN])
        squares += square
        products += product
        if z[t - 1] > parameters[THRESHOLD]:
            jump_squares += square
            jump_products += product
    linear = products - parameters[REBOUND] * jump_squares
    parameters[PERSISTENCE] = _slice(
        generator, parameters[PERSISTENCE], (-1.0, 1.0), squares, linear, _PERSISTENCE_POWER
    )
    precision = jump_squares + _REBOUND_PRECISION
    linear = jump_products - parameters[PERSISTENCE] * jump_squares
    linear += _REBOUND_PRECISION * _REBOUND_MEAN
    parameters[REBOUND] = _slice(
        generator, parameters[REBOUND], (_LOWEST_REBOUND, 0.0), precision, linear, 0.0
    )


@kernel
def draw_threshold(
    generator: Generator,
    z: Floats,
    h: Floats,
    precisions: Floats,
    parameters: Floats,
    lowest: float,
) -> None:
    """A Metropolis step that proposes from the prior."""
    proposal = lowest + THRESHOLD_RANGE * uniform(generator)
    gain = 0.0
    for t in range(1, len(z)):
        jumps = z[t - 1] > proposal
        if jumps != (z[t - 1] > parameters[THRESHOLD]):
            before = h[t - 1] - parameters[MEAN]
            calm = h[t] - parameters[MEAN] - parameters[PERSISTENCE] * before
            jumped = calm - parameters[REBOUND] * before
            advantage = 0.5 * precisions[t] * (calm * calm - jumped * jumped)
            gain += advantage if jumps else -advantage
    if gain > -exponential(generator):
        parameters[THRESHOLD] = proposal


@kernel
def draw_mean(
    generator: Generator, z: Floats, h: Floats, precisions: Floats, parameters: Floats
) -> None:
    """Redraw the mean, whose exponential is the square of a half-Cauchy of scale 1 / sqrt(n)."""
    factors = _factors(z, parameters)
    centre = -math.log(len(z))
    precision = polya_gamma(generator, parameters[MEAN] - centre)
    linear = precision * centre
    previous = 0.0
    for t in range(len(z)):
        weight = (1.0 - factors[t]) * precisions[t]
        precision += weight * (1.0 - factors[t])
        linear += weight * (h[t] - factors[t] * previous)
        previous = h[t]
    parameters[MEAN] = linear / precision + normal(generator) / math.sqrt(precision)


@step
def _factors(z: Floats, parameters: Floats) -> Floats:
    factors = np.empty(len(z))
    factors[0] = 0.0
    for t in range(1, len(z)):
        jumped = z[t - 1] > parameters[THRESHOLD]
        factors[t] = parameters[PERSISTENCE] + (parameters[REBOUND] if jumped else 0.0)
    return factors


@step
def _slice(
    generator: Generator,
    current: float,
    bounds: tuple[float, float],
    precision: float,
    linear: float,
    power: float,
) -> float:
    """One slice-sampling step (Neal 2003) on a bounded normal times (x - its lower bound)^power."""
    low, high = bounds
    allowance = exponential(generator)
    for _ in range(_MOST_SHRINKS):
        x = low + (high - low) * uniform(generator)
        gain = (x - current) * (linear - 0.5 * precision * (x + current))
        if gain + power * math.log((x - bounds[0]) / (current - bounds[0])) > -allowance:
            return x
        if x < current:
            low = x
        else:
            high = x
    return current
