"""Standard Bayesian updates and predictives, for the baseline that the paper compares with.

A factor's statistics are the weight of its mean, a gamma shape, the sum of the values, and then
the sum of their outer products, which starts at twice the gamma rate.
"""

import math

import numpy as np

from ..._arrays import Floats
from .._intrinsics import inner
from .algebra import log_normal, log_student
from .model import EXPONENTIAL, KNOWN_SD


def prior_statistics(family: int, fields: int, weight: float, shape: float, rate: float) -> Floats:
    sums = np.full(fields, rate if family == EXPONENTIAL else 0.0)
    return np.concatenate([[weight, shape], sums, 2 * rate * np.eye(fields).ravel()])


@inner
def add_term(family: int, x: Floats, statistics: Floats) -> None:
    fields = len(x)
    statistics[0] += 1
    statistics[1] += 1.0 if family == EXPONENTIAL else 0.5
    for row in range(fields):
        statistics[2 + row] += x[row]
        for column in range(fields):
            statistics[2 + fields + row * fields + column] += x[row] * x[column]


@inner
def log_density(family: int, x: Floats, statistics: Floats) -> float:
    fields = len(x)
    weight, shape, sums = statistics[0], statistics[1], statistics[2 : 2 + fields]
    if family == KNOWN_SD:
        return log_normal(x[0] - sums[0] / weight, 1 + 1 / weight)
    if family == EXPONENTIAL:
        return math.log(shape / sums[0]) - (shape + 1) * math.log1p(x[0] / sums[0])
    centre, scale = np.empty(fields), np.empty(fields * fields)
    for row in range(fields):
        centre[row] = sums[row] / weight
        for column in range(fields):
            scatter = statistics[2 + fields + row * fields + column] - centre[row] * sums[column]
            scale[row * fields + column] = scatter * (1 + 1 / weight) / (2 * shape)
    return log_student(x, centre, scale, 2 * shape)
