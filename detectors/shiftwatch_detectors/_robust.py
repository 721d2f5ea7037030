"""Location and scale that a few wild values cannot move, for use inside kernels."""

from typing import Final

import numpy as np
from numba import njit

from ._arrays import Floats

MAD_TO_SD: Final = 1.482602218505602  # 1 / the upper quartile of a standard normal


@njit(cache=True)
def median(values: Floats) -> float:
    """The median of at least one finite value. The input is left as it was."""
    return _median_in_place(values.copy())


@njit(cache=True)
def mad_scale(values: Floats, centre: float) -> float:
    """The median distance from `centre`, scaled to estimate the sd of normal data.

    It is 0 when more than half of the values equal `centre`: callers need a floor.
    """
    distances = np.empty(len(values))
    for position in range(len(values)):
        distances[position] = abs(values[position] - centre)
    return MAD_TO_SD * _median_in_place(distances)


@njit(cache=True)
def _median_in_place(values: Floats) -> float:
    # Shell sort, because numba takes seconds to compile np.median or np.sort.
    count = len(values)
    gap = count
    while gap > 1:
        gap = gap // 3 + 1
        for position in range(gap, count):
            value = values[position]
            hole = position
            while hole >= gap and values[hole - gap] > value:
                values[hole] = values[hole - gap]
                hole -= gap
            values[hole] = value
    low, high = values[(count - 1) // 2], values[count // 2]
    return low if low == high else 0.5 * low + 0.5 * high  # halved first: the sum may overflow
