"""The sampler's steps for the noise, whose log variance is a stationary Gaussian AR(1)."""

import math
from typing import Final

import numpy as np

from .._arrays import Floats
from .._compile import kernel
from .._random import Generator, exponential, gamma, normal
from ._draws import SQUARE_OFFSET, draw_log_variances

MEAN, CORRELATION, INNOVATION_VARIANCE = range(3)

_MEAN_PRECISION: Final = 0.01
_CORRELATION_SHAPES: Final = (20.0, 1.5)  # of a beta prior on (correlation + 1) / 2
_VARIANCE_SHAPE: Final = 2.5  # of an inverse gamma prior
_VARIANCE_SCALE: Final = 0.025


@kernel
def draw_volatility(
    generator: Generator, residuals: Floats, floor: float, g: Floats, parameters: Floats
) -> None:
    """Redraw the log variances `g` of `residuals`, and the three `parameters`.

    Fresh noise of standard deviation `floor` is added first. Without it a run of equal values
    would drive the variance to zero, and the next tick would be an outlier.
    """
    count = len(g)
    rho = parameters[CORRELATION]
    log_squares = np.empty(count)
    factors = np.empty(count)
    precisions = np.empty(count)
    for t in range(count):
        residual = residuals[t] + floor * normal(generator)
        log_squares[t] = math.log(residual * residual + SQUARE_OFFSET)
        factors[t] = rho
        precisions[t] = 1.0 / parameters[INNOVATION_VARIANCE]
    precisions[0] *= 1.0 - rho * rho
    draw_log_variances(generator, log_squares, g, parameters[MEAN], factors, precisions)
    draw_volatility_parameters(generator, g, parameters)


@kernel
def draw_volatility_parameters(generator: Generator, g: Floats, parameters: Floats) -> None:
    count = len(g)
    mean, rho = parameters[MEAN], parameters[CORRELATION]
    first = g[0] - mean
    total = squares = products = innovations = 0.0
    for t in range(1, count):
        before, now = g[t - 1] - mean, g[t] - mean
        total += before
        squares += before * before
        products += before * now
        innovations += (now - rho * before) * (now - rho * before)

    scale = _VARIANCE_SCALE + 0.5 * ((1.0 - rho * rho) * first * first + innovations)
    variance = scale / gamma(generator, _VARIANCE_SHAPE + 0.5 * count)

    # The proposal is the regression of each value on the last; the prior and the first value's
    # stationary law decide on it.
    proposal = products / squares + math.sqrt(variance / squares) * normal(generator)
    if abs(proposal) < 1.0:
        gain = (_CORRELATION_SHAPES[0] - 0.5) * math.log((1.0 + proposal) / (1.0 + rho))
        gain += (_CORRELATION_SHAPES[1] - 0.5) * math.log((1.0 - proposal) / (1.0 - rho))
        gain += (proposal * proposal - rho * rho) * first * first / (2.0 * variance)
        if gain > -exponential(generator):
            rho = proposal

    weight = (1.0 - rho * rho + (count - 1) * (1.0 - rho) * (1.0 - rho)) / variance
    surplus = (1.0 - rho) * total + g[count - 1] - g[0]  # the sum of the innovations
    linear = weight * mean + ((1.0 - rho * rho) * first + (1.0 - rho) * surplus) / variance
    precision = weight + _MEAN_PRECISION
    parameters[MEAN] = linear / precision + normal(generator) / math.sqrt(precision)
    parameters[CORRELATION] = rho
    parameters[INNOVATION_VARIANCE] = variance
