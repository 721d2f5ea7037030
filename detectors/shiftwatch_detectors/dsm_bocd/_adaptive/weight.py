"""The diffusion score matching update for a Gaussian, centred on the present estimate.

With the weight w = 1 / (1 + z² / WIDTH), setting the gradient of the score matching loss to zero
gives sum(w z - w') = 0 for the mean and sum(w z²) = sum(w + z w') for the variance. Every term is
bounded in z, and so is the influence of any one value.
"""

from typing import Final

import numpy as np

from .._intrinsics import hot

WIDTH: Final = 6.0


@hot
def score_terms(z_squared: np.float32) -> tuple[np.float32, np.float32, np.float32]:
    """The weight w, the factor (w z - w') / z, and w + z w'."""
    one, width = np.float32(1), np.float32(WIDTH)
    w = width / (width + z_squared)
    return w, w * (one + np.float32(2 / WIDTH) * w), w * (w + w - one)
