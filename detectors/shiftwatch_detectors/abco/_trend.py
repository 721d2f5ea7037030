"""The sampler's steps for the trend and for the outliers that are told apart from it."""

import math
from typing import Final

import numpy as np

from .._arrays import Floats
from .._compile import kernel, step
from .._random import Generator, exponential, gamma, normal
from ._draws import draw_banded

LOG_VARIANCE_LIMIT: Final = 19.0  # beyond this the trend's system is too stiff for doubles
LEVEL_PRECISION: Final = 1e-8  # of the first values of the level, and of other coefficients
COEFFICIENT_PRECISION: Final = 1e-2

# Rows of the horseshoe+ prior's local scales, then the places of its global ones. Each
# half-Cauchy scale is an inverse gamma with an inverse gamma mixer (Makalic and Schmidt 2016).
VARIANCE, VARIANCE_MIXER, LOCAL_SCALE, LOCAL_MIXER = range(4)
GLOBAL_SCALE, GLOBAL_MIXER = range(2)
_SCALE_LIMIT: Final = 1e12
_SMALLEST_GLOBAL_SCALE: Final = 1e-10


@kernel
def draw_coefficients(
    generator: Generator, values: Floats, design: Floats, variances: Floats, log_steps: Floats
) -> Floats:
    """Draw every coefficient's path at once, shaped like `design`.

    `variances` are those of noise and outlier together. `log_steps[j]` holds the log variances of
    coefficient j's differences, and is shorter than the series by the order of those.
    """
    count, width = design.shape
    order = count - log_steps.shape[1]
    band = np.zeros((count * width, order * width + 1))
    paths = np.empty(count * width)
    for t in range(count):
        for j in range(width):
            i = t * width + j
            weighted = design[t, j] / variances[t]
            paths[i] = weighted * values[t]
            for k in range(j + 1):
                band[i, k] += weighted * design[t, j - k]
            if t < order:
                band[i, 0] += COEFFICIENT_PRECISION if j else LEVEL_PRECISION
                continue
            log_step = min(max(log_steps[j, t - order], -LOG_VARIANCE_LIMIT), LOG_VARIANCE_LIMIT)
            precision = math.exp(-log_step)
            band[i, 0] += precision
            band[i, width] -= order * precision
            band[i - width, 0] += order * order * precision
            if order == 2:
                band[i, 2 * width] += precision
                band[i - width, width] -= 2.0 * precision
                band[i - 2 * width, 0] += precision
    draw_banded(generator, band, paths)
    return paths.reshape(count, width)


@kernel
def draw_outliers(
    generator: Generator, residuals: Floats, noise: Floats, local: Floats, shared: Floats
) -> None:
    """Take a draw of the outliers out of `residuals`, then redraw their horseshoe+ scales."""
    tau = shared[GLOBAL_SCALE]
    total = 1.0 / shared[GLOBAL_MIXER]
    for t in range(len(residuals)):
        share = local[VARIANCE, t] / (local[VARIANCE, t] + noise[t])
        outlier = share * residuals[t] + math.sqrt(share * noise[t]) * normal(generator)
        residuals[t] -= outlier
        variance = _scale(generator, 1.0 / local[VARIANCE_MIXER, t] + 0.5 * outlier * outlier)
        mixer = _scale(generator, 1.0 / variance + 1.0 / (tau * local[LOCAL_SCALE, t]))
        scale = _scale(generator, 1.0 / (mixer * tau) + 1.0 / local[LOCAL_MIXER, t])
        local[VARIANCE, t] = variance
        local[VARIANCE_MIXER, t] = mixer
        local[LOCAL_SCALE, t] = scale
        local[LOCAL_MIXER, t] = _scale(generator, 1.0 + 1.0 / scale)
        total += 1.0 / (mixer * scale)
    tau = max(total / gamma(generator, 0.5 * (len(residuals) + 1)), _SMALLEST_GLOBAL_SCALE)
    shared[GLOBAL_SCALE] = tau
    shared[GLOBAL_MIXER] = _scale(generator, 1.0 + 1.0 / tau)


@step
def _scale(generator: Generator, rate: float) -> float:
    """An inverse gamma of shape 1, kept where its reciprocal and products are safe."""
    return min(max(rate / exponential(generator), 1.0 / _SCALE_LIMIT), _SCALE_LIMIT)
