"""Draws that several steps of the sampler share."""

import math
from typing import Final

import numpy as np
from scipy.special import softmax

from .._arrays import Floats
from .._compile import kernel, step
from .._random import Generator, exponential, normal, uniform

SQUARE_OFFSET: Final = 1e-8  # keeps the log of a square finite

# The log of a squared standard normal as a mixture of ten normals (Omori et al. 2007).
MIXTURE_WEIGHTS, MIXTURE_MEANS, MIXTURE_VARIANCES = np.array(
    [
        (0.00609, 1.92677, 0.11265),
        (0.04775, 1.34744, 0.17788),
        (0.13057, 0.73504, 0.26768),
        (0.20674, 0.02266, 0.40611),
        (0.22715, -0.85173, 0.62699),
        (0.18842, -1.97278, 0.98583),
        (0.12047, -3.46788, 1.57469),
        (0.05591, -5.55246, 2.54498),
        (0.01575, -8.68384, 4.16591),
        (0.00115, -14.65, 7.33342),
    ]
).T.copy()
_GRID_LOW: Final = -24.0
_GRID_HIGH: Final = 24.0
_GRID_STEP: Final = 1 / 16

_SPLIT: Final = 0.64  # where Devroye's two series for the Jacobi density meet
_LEVY_MASS: Final = 2.0 * math.erfc(1.0 / math.sqrt(2.0 * _SPLIT))
_SURE_ACCEPTANCE: Final = 0.994  # below the first partial sum of either series
_PIVOT_FLOOR: Final = 1e-14


def _tabulate_components() -> Floats:
    """Cumulative component probabilities on a grid, which saves ten exponentials a draw."""
    grid = np.arange(_GRID_LOW, _GRID_HIGH + 2 * _GRID_STEP, _GRID_STEP)[:, np.newaxis]
    log_weights = np.log(MIXTURE_WEIGHTS / np.sqrt(MIXTURE_VARIANCES))
    exponents = log_weights - 0.5 * (grid - MIXTURE_MEANS) ** 2 / MIXTURE_VARIANCES
    return np.cumsum(softmax(exponents, axis=1), axis=1)


_CUMULATIVE: Final = _tabulate_components()


@kernel
def draw_component(generator: Generator, residual: float) -> int:
    """Which mixture component produced `residual`, a log square less its log variance."""
    inside = min(residual, _GRID_HIGH) if residual > _GRID_LOW else _GRID_LOW
    position = (inside - _GRID_LOW) / _GRID_STEP
    row = int(position)
    share = position - row
    u = uniform(generator)
    component = 0
    for i in range(len(MIXTURE_WEIGHTS) - 1):
        component += u > _CUMULATIVE[row, i] * (1.0 - share) + _CUMULATIVE[row + 1, i] * share
    return component


@kernel
def draw_log_variances(
    generator: Generator,
    log_squares: Floats,
    log_variances: Floats,
    mean: float,
    persistence: Floats,
    precisions: Floats,
) -> None:
    """Redraw log variances h, given the log squares of the normal values that they govern.

    A priori h[t] - mean is normal about persistence[t] * (h[t - 1] - mean), with precisions[t].
    """
    count = len(log_squares)
    pivots = np.empty(count)
    solved = np.empty(count)
    for t in range(count):
        i = draw_component(generator, log_squares[t] - log_variances[t])
        pivot = 1.0 / MIXTURE_VARIANCES[i] + precisions[t]
        linear = (log_squares[t] - MIXTURE_MEANS[i] - mean) / MIXTURE_VARIANCES[i]
        if t + 1 < count:
            pivot += persistence[t + 1] * persistence[t + 1] * precisions[t + 1]
        if t > 0:
            coupling = persistence[t] * precisions[t]
            pivot -= coupling * coupling / pivots[t - 1]
            linear += coupling * solved[t - 1]
        pivots[t] = pivot
        solved[t] = linear / pivot
    pull = 0.0
    for t in range(count - 1, -1, -1):
        u = solved[t] + (pull + normal(generator) * math.sqrt(pivots[t])) / pivots[t]
        log_variances[t] = mean + u
        pull = persistence[t] * precisions[t] * u


@kernel
def draw_banded(generator: Generator, band: Floats, vector: Floats) -> None:
    """Replace `vector` by a normal draw with precision Q and mean Q^-1 vector.

    band[i, k] holds Q[i, i - k], and is overwritten by the Cholesky factor.
    """
    count, width = band.shape
    for i in range(count):
        reach = min(i, width - 1)
        pivot = band[i, 0]
        for k in range(reach, 0, -1):
            entry = band[i, k]
            for m in range(k + 1, reach + 1):
                entry -= band[i, m] * band[i - k, m - k]
            entry *= band[i - k, 0]
            band[i, k] = entry
            pivot -= entry * entry
            vector[i] -= entry * vector[i - k]
        # The diagonal is kept inverted. Rounding can take a very stiff system's pivot below zero.
        band[i, 0] = 1.0 / math.sqrt(max(pivot, _PIVOT_FLOOR * band[i, 0]))
        vector[i] *= band[i, 0]
    for i in range(count - 1, -1, -1):
        value = vector[i] + normal(generator)
        for k in range(1, min(count - i, width)):
            value -= band[i + k, k] * vector[i + k]
        vector[i] = value * band[i, 0]


@kernel
def polya_gamma(generator: Generator, tilt: float) -> float:
    """PG(1, tilt), by Devroye's alternating series (Polson, Scott and Windle 2013).

    The left proposal is not normalised exactly: its excess is rejected with everything else,
    which spares two normal integrals a draw.
    """
    z = 0.5 * abs(tilt)
    if not z < 500.0:  # the masses below would underflow, and the law is close to a point
        return 0.25 / z
    rate = math.pi * math.pi / 8.0 + 0.5 * z * z
    right = math.pi / (2.0 * rate) * math.exp(-rate * _SPLIT)
    gentle = z < 1.0 / _SPLIT
    left = _LEVY_MASS if gentle else 2.0 * math.exp(-z)
    while True:
        if uniform(generator) * (left + right) < right:
            x = _SPLIT + exponential(generator) / rate
        elif gentle:
            x = _truncated_levy(generator)
            if uniform(generator) > math.exp(-0.5 * z * z * x):
                continue
        else:
            x = _inverse_gaussian(generator, 1.0 / z)
            if x > _SPLIT:
                continue
        if _under_series(uniform(generator), x):
            return 0.25 * x


@step
def _truncated_levy(generator: Generator) -> float:
    while True:
        root = normal(generator)
        if root * root * _SPLIT > 1.0:
            return 1.0 / (root * root)


@step
def _inverse_gaussian(generator: Generator, mean: float) -> float:
    root = normal(generator)
    half = 0.5 * mean * root * root
    ratio = 1.0 + half + math.sqrt(half * (2.0 + half))
    return mean / ratio if uniform(generator) * (1.0 + ratio) < ratio else mean * ratio


@step
def _under_series(u: float, x: float) -> bool:
    """Whether u lies under the Jacobi density at x, divided by the first term of its series."""
    if u < _SURE_ACCEPTANCE:
        return True
    decay = 2.0 / x if x <= _SPLIT else 0.5 * math.pi * math.pi * x
    # The next term is below 1e-26.
    return u < 1 - 3 * math.exp(-2 * decay) + 5 * math.exp(-6 * decay) - 7 * math.exp(-12 * decay)
