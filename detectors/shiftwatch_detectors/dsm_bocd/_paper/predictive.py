"""Predictive densities under the score matching posterior, a truncated normal.

The paper samples the parameters. Quadrature gives the same answer every time.
"""

import math
from typing import Final

import numpy as np

from ..._arrays import Floats
from .._intrinsics import inner
from .algebra import invert, log_add, log_normal, log_student, times
from .model import EXPONENTIAL, GAMMA, GAUSSIAN, KNOWN_SD
from .score_matching import precision_place

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_REACH: Final = 4.5  # sd covered on each side


@inner
def log_density(family: int, x: Floats, statistics: Floats, size: int) -> float:
    """The log density of `x` for a factor with `size` parameters."""
    covariance, _ = invert(statistics, size)
    mean = times(covariance, statistics[size * size :])
    if family == KNOWN_SD:
        return log_normal(x[0] - mean[0], 1 + covariance[0, 0])
    if family == GAUSSIAN:
        return _gaussian(x[0], mean, covariance, 1 / statistics[0])
    if family == GAMMA:
        return _gamma(x[0], mean, covariance, 1 / statistics[3])
    if family == EXPONENTIAL:
        return _over_rate(x[0], 1.0, mean[0], covariance[0, 0]) - _log_mass(
            mean[0], covariance[0, 0]
        )
    return _multivariate(x, mean, covariance)


@inner
def _node(number: int, mean: float, variance: float) -> tuple[float, float]:
    """A node and its log weight, for integrals against a normal density over positive numbers."""
    low = max(mean - _REACH * math.sqrt(variance), 0.0)
    reach = _REACH * math.sqrt(variance)
    # With the mean below zero, the mass is crowded against zero.
    high = mean + reach if mean > 0 else reach * reach / (math.hypot(mean, reach) - mean)
    half = 0.5 * max(high - low, 1e-15 * high)
    node = low + half * (1 + _NODES[number])
    return node, math.log(half * _WEIGHTS[number]) + log_normal(node - mean, variance)


@inner
def _log_mass(mean: float, variance: float) -> float:
    """The log probability of the positive numbers, by the same quadrature."""
    mass = -np.inf
    for number in range(len(_NODES)):
        mass = log_add(mass, _node(number, mean, variance)[1])
    return mass


@inner
def _gaussian(x: float, mean: Floats, covariance: Floats, conditional_variance: float) -> float:
    """Given the precision, the other parameter integrates out exactly."""
    total = -np.inf
    for number in range(len(_NODES)):
        precision, log_weight = _node(number, mean[1], covariance[1, 1])
        location = mean[0] + covariance[0, 1] / covariance[1, 1] * (precision - mean[1])
        variance = (1 + conditional_variance / precision) / precision
        total = log_add(total, log_weight + log_normal(x - location / precision, variance))
    return total - _log_mass(mean[1], covariance[1, 1])


@inner
def _over_rate(x: float, shape: float, mean: float, variance: float) -> float:
    """The log integral of a gamma density over a normal rate that is positive."""
    total = -np.inf
    for number in range(len(_NODES)):
        rate, log_weight = _node(number, mean, variance)
        total = log_add(total, log_weight + shape * math.log(rate) - rate * x)
    return total + (shape - 1) * math.log(x) - math.lgamma(shape)


@inner
def _gamma(x: float, mean: Floats, covariance: Floats, conditional_variance: float) -> float:
    total = mass = -np.inf
    for number in range(len(_NODES)):
        shape, log_weight = _node(number, mean[0] + 1, covariance[0, 0])
        rate = mean[1] + covariance[0, 1] / covariance[0, 0] * (shape - 1 - mean[0])
        total = log_add(total, log_weight + _over_rate(x, shape, rate, conditional_variance))
        mass = log_add(mass, log_weight + _log_mass(rate, conditional_variance))
    return total - mass


@inner
def _multivariate(x: Floats, mean: Floats, covariance: Floats) -> float:
    """A Student's t that carries the parameters' uncertainty to first order."""
    fields = len(x)
    precision = np.empty(fields * fields)
    freedom = np.inf
    for row in range(fields):
        for column in range(fields):
            precision[row * fields + column] = mean[precision_place(fields, row, column)]
        place = precision_place(fields, row, row)
        freedom = min(freedom, 2 * mean[place] ** 2 / covariance[place, place])
    noise, _ = invert(precision, fields)
    centre = times(noise, mean[:fields])

    # How the centre moves with each parameter.
    jacobian = np.zeros((fields, len(mean)))
    for field in range(fields):
        for row in range(fields):
            jacobian[field, row] = noise[field, row]
            for column in range(fields):
                place = precision_place(fields, row, column)
                jacobian[field, place] -= noise[field, row] * centre[column]
    scale = np.empty(fields * fields)
    for row in range(fields):
        doubt = times(jacobian, times(covariance, jacobian[row]))
        for column in range(fields):
            scale[row * fields + column] = noise[row, column] + doubt[column]
    return log_student(x, centre, scale, min(max(freedom, 2.0), 1e6))
