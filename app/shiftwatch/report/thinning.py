"""Fewer points that draw the same picture."""

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers


def extremes(values: Floats, budget: int) -> Integers:
    """Positions of about `budget` points: the ends, and each stretch's lowest and highest.

    A spike is the extreme of its stretch, so it survives.
    """
    count = len(values)
    if count <= budget:
        return np.arange(count)
    width = -(-count // max(budget // 2, 1))
    stretches = np.pad(values, (0, -count % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    chosen = [[0, count - 1], starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    return np.unique(np.minimum(np.concatenate(chosen), count - 1))
