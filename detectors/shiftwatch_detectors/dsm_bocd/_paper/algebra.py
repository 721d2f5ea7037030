"""Small dense matrices. LAPACK's calls cost more than the work, and raise where we must go on."""

import math

import numpy as np

from ..._arrays import Floats
from .._intrinsics import inner


@inner
def invert(matrix: Floats, size: int) -> tuple[Floats, float]:
    """The inverse and log determinant of a symmetric matrix stored row after row.

    Pivots are kept positive, so the result is positive definite even if rounding or an
    unconstrained posterior mean has left the matrix short of it.
    """
    inverse = np.empty((size, size))
    for row in range(size):
        for column in range(size):
            inverse[row, column] = matrix[row * size + column]
    log_determinant = 0.0
    for step in range(size):
        pivot = max(abs(inverse[step, step]), 1e-13 * abs(matrix[step * size + step]), 1e-100)
        log_determinant += math.log(pivot)
        inverse[step, step] = 1.0
        for column in range(size):
            inverse[step, column] /= pivot
        for row in range(size):
            if row != step:
                multiple, inverse[row, step] = inverse[row, step], 0.0
                for column in range(size):
                    inverse[row, column] -= multiple * inverse[step, column]
    return inverse, log_determinant


@inner
def times(matrix: Floats, vector: Floats) -> Floats:
    product = np.zeros(len(matrix))
    for row in range(len(matrix)):
        for column in range(len(vector)):
            product[row] += matrix[row, column] * vector[column]
    return product


@inner
def log_student(x: Floats, centre: Floats, scale: Floats, freedom: float) -> float:
    """The log density of a multivariate Student's t, whose scale matrix is stored row after row."""
    size = len(x)
    precision, log_determinant = invert(scale, size)
    distance = 0.0
    for row in range(size):
        for column in range(size):
            distance += (
                (x[row] - centre[row]) * precision[row, column] * (x[column] - centre[column])
            )
    power = 0.5 * (freedom + size)
    constant = (
        math.lgamma(power) - math.lgamma(0.5 * freedom) - 0.5 * size * math.log(freedom * math.pi)
    )
    return constant - 0.5 * log_determinant - power * math.log1p(max(distance, 0.0) / freedom)


@inner
def log_normal(error: float, variance: float) -> float:
    return -0.5 * (error * error / variance + math.log(2 * math.pi * variance))


@inner
def log_add(first: float, second: float) -> float:
    high = max(first, second)
    return high if high == -np.inf else high + math.log1p(math.exp(min(first, second) - high))
