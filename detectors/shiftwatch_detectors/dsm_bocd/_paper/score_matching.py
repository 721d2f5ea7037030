"""The conjugate update of Proposition 3.1, and all that it needs to know about each family.

A family has the density exp(theta . r(x) + b(x)), up to a constant:

    family          r(x)                        theta
    Gaussian        x, -x²/2                    mean / variance, 1 / variance
    known sd of 1   x, with b = -x²/2           mean
    gamma           log x, -x                   shape - 1, rate
    exponential     -x                          rate
    multivariate    x, -x_i x_j (halved if      precision @ mean, then the precision's lower
                    i = j)                      triangle, row by row
"""

import numpy as np

from ..._arrays import Floats
from ..._compile import kernel
from .._intrinsics import inner
from .model import EXPONENTIAL, GAMMA, KNOWN_SD


@inner
def _derivatives(
    family: int, x: Floats, field: int, first: Floats, second: Floats
) -> tuple[float, float]:
    """Fill in the first two derivatives of r along one field, and return those of b."""
    for parameter in range(len(first)):
        first[parameter] = second[parameter] = 0.0
    if family == KNOWN_SD:
        first[0] = 1.0
        return -x[0], -1.0
    if family == EXPONENTIAL:
        first[0] = -1.0
    elif family == GAMMA:
        first[0], first[1], second[0] = 1 / x[0], -1.0, -1 / (x[0] * x[0])
    else:
        first[field] = 1.0
        for other in range(len(x)):
            first[precision_place(len(x), field, other)] = -x[other]
        second[precision_place(len(x), field, field)] = -1.0
    return 0.0, 0.0


@inner
def precision_place(fields: int, row: int, column: int) -> int:
    """Where a Gaussian's parameters hold one entry of its precision matrix."""
    high = max(row, column)
    return fields + high * (high + 1) // 2 + min(row, column)


@inner
def _weight(
    family: int, x: float, theta: float, score: float, bend: float, robust: bool
) -> tuple[float, float]:
    """m(x)² and its derivative, given the score at theta* and the score's derivative."""
    if family == EXPONENTIAL:
        # Its score is constant, so the paper's weight is too, and would drive the rate to zero.
        damping = 1 / (1 + (theta * x) ** 2) if robust else 1.0
        return x * x * damping, 2 * x * damping * damping
    if not robust:
        return 1.0, 0.0
    weight = 1 / (1 + score * score)
    return weight, -2 * score * bend * weight * weight


@kernel
def add_term(
    family: int, x: Floats, theta_star: Floats, omega: float, robust: bool, statistics: Floats
) -> None:
    """Add 2 omega Lambda(x) to the precision, and take 2 omega nu(x) from precision @ mean."""
    size = len(theta_star)
    first, second = np.empty(size), np.empty(size)
    for field in range(len(x)):
        base_score, base_bend = _derivatives(family, x, field, first, second)
        score, bend = base_score, base_bend
        for parameter in range(size):
            score += first[parameter] * theta_star[parameter]
            bend += second[parameter] * theta_star[parameter]
        weight, rise = _weight(family, x[field], theta_star[0], score, bend, robust)
        for row in range(size):
            for column in range(size):
                statistics[row * size + column] += 2 * omega * weight * first[row] * first[column]
            nu = (weight * base_score + rise) * first[row] + weight * second[row]
            statistics[size * size + row] -= 2 * omega * nu
