"""Small least-squares fits inside kernels."""

from typing import Final

from shiftwatch_detectors._arrays import Floats

from .table import helper

_NEGLIGIBLE: Final = 1e-9


@helper
def accumulate(moments: Floats, sample: Floats, weight: float, decay: float) -> None:
    """Add a sample, features and then the target, to the lower triangle of a square of moments."""
    size = len(sample)
    for row in range(size):
        for column in range(row + 1):
            place = row * size + column
            moments[place] = decay * moments[place] + weight * sample[row] * sample[column]


@helper
def solve(moments: Floats, coefficients: Floats, ridge: float, work: Floats) -> None:
    """Fit the target to the features. A feature that adds nothing new gets a coefficient of 0.

    `ridge` is relative to each feature's own size, so units do not matter. `work`, as long as
    `moments`, is left holding an LDL factorisation, with the residual sum of squares last.
    """
    features = len(coefficients)
    size = features + 1
    for row in range(size):
        for column in range(row + 1):
            total = moments[row * size + column]
            if column == row and row < features:
                total *= 1 + ridge
            for earlier in range(column):
                pivot = work[earlier * size + earlier]
                total -= work[row * size + earlier] * pivot * work[column * size + earlier]
            if column == row:
                is_new = total > _NEGLIGIBLE * moments[row * size + row]
                work[row * size + row] = total if is_new else 0.0
            else:
                pivot = work[column * size + column]
                work[row * size + column] = total / pivot if pivot > 0 else 0.0
    for column in range(features - 1, -1, -1):
        total = work[features * size + column]
        for later in range(column + 1, features):
            total -= work[later * size + column] * coefficients[later]
        coefficients[column] = total
