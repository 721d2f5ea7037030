"""Small numerical routines that allocate nothing."""

import math
from typing import Final

from .._arrays import Floats
from ._state import step

LARGEST_VALUE: Final = 1e280  # leaves room to multiply by features and add up
SMALLEST_SD: Final = 1e-300


@step
def clip(value: float, limit: float) -> float:
    """Keep within plus or minus `limit`; NaN becomes the limit."""
    if value < -limit:
        return -limit
    return value if value <= limit else limit


@step
def order_statistic(values: Floats, count: int, rank: int) -> float:
    """Sort the first `count` values in place, and return the one at `rank`."""
    for position in range(1, count):
        value = values[position]
        hole = position
        while hole > 0 and values[hole - 1] > value:
            values[hole] = values[hole - 1]
            hole -= 1
        values[hole] = value
    return values[rank]


@step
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


@step
def copy_words(source: Floats, target: Floats) -> None:
    for word in range(len(source)):
        target[word] = source[word]
