"""Location, scale and limits that a few wild values cannot upset, for use inside kernels."""

from typing import Final

import numpy as np

from ._arrays import Floats
from ._compile import bare_step, kernel, step

MAD_TO_SD: Final = 1.482602218505602  # 1 / the upper quartile of a standard normal


@kernel
def median(values: Floats) -> float:
    """The median of at least one finite value. The input is left as it was."""
    return _median_in_place(values.copy())


@kernel
def mad_scale(values: Floats, centre: float) -> float:
    """The median distance from `centre`, scaled to estimate the sd of normal data.

    It is 0 when more than half of the values equal `centre`: callers need a floor.
    """
    distances = np.empty(len(values))
    for position in range(len(values)):
        distances[position] = abs(values[position] - centre)
    return MAD_TO_SD * _median_in_place(distances)


@step
def clip(value: float, limit: float) -> float:
    """Keep within plus or minus `limit`; NaN becomes the limit."""
    if value < -limit:
        return -limit
    return value if value <= limit else limit


@bare_step
def order_statistic(values: Floats, count: int, rank: int) -> float:
    """Sort the first `count` values in place, and return the one at `rank`."""
    # Shell sort, because numba takes seconds to compile np.median or np.sort.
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
    return values[rank]


@bare_step
def _median_in_place(values: Floats) -> float:
    count = len(values)
    low = order_statistic(values, count, (count - 1) // 2)
    high = values[count // 2]
    return low if low == high else 0.5 * low + 0.5 * high  # halved first: the sum may overflow
