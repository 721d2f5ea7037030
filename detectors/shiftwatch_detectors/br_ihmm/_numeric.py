"""Small numerical routines that allocate nothing."""

import math
from typing import Final

from .._arrays import Floats
from .._compile import bare_step

LARGEST_VALUE: Final = 1e280  # leaves room to multiply by features and add up
SMALLEST_SD: Final = 1e-300


@bare_step
def factorise(matrix: Floats, size: int) -> None:
    """Replace the lower triangle of a positive definite matrix by its Cholesky factor."""
    for row in range(size):
        for column in range(row + 1):
            rest = matrix[row, column]
            for earlier in range(column):
                rest -= matrix[row, earlier] * matrix[column, earlier]
            if row == column:
                matrix[row, row] = math.sqrt(max(rest, 1e-12))
            else:
                matrix[row, column] = rest / matrix[column, column]


@bare_step
def copy_words(source: Floats, target: Floats) -> None:
    for word in range(len(source)):
        target[word] = source[word]
