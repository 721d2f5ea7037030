"""Gamma and exponential fields are watched through their cube roots, which are nearly Gaussian."""

import numpy as np

from ... import _findings as column
from ..._arrays import Floats

_LARGEST_ROOT = 1e100


def apply(values: Floats, fields: list[int]) -> Floats:
    roots = values.copy()
    roots[:, fields] = np.cbrt(values[:, fields])
    return roots


def undo(findings: Floats, trace: Floats, fields: list[int]) -> None:
    """Put findings and forecasts back into the units given."""
    outlier = findings[:, column.KIND] == column.OUTLIER
    for field in fields:
        cells = findings[:, column.COMMON_COLUMNS + column.FIELD_COLUMNS * field :]
        for mean, sd, slope in (
            (column.BEFORE_MEAN, column.BEFORE_SD, column.BEFORE_SLOPE),
            (column.AFTER_MEAN, column.AFTER_SD, column.AFTER_SLOPE),
        ):
            root, root_sd = _bounded(cells[:, mean]), np.where(outlier, 0.0, cells[:, sd])
            cells[:, slope] = 3 * root**2 * _bounded(cells[:, slope])
            cells[:, mean], cubes_sd = _moments_of_cube(root, root_sd)
            cells[~outlier, sd] = cubes_sd[~outlier]
    if len(trace) and 0 in fields:
        trace[:, 0], trace[:, 1] = _moments_of_cube(_bounded(trace[:, 0]), trace[:, 1])


def _bounded(roots: Floats) -> Floats:
    return np.clip(roots, -_LARGEST_ROOT, _LARGEST_ROOT)


def _moments_of_cube(mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """The mean and sd of the cube of a Gaussian."""
    sd = _bounded(sd)
    spread = np.hypot(np.hypot(3 * mean**2, 6 * mean * sd), np.sqrt(15) * sd**2)
    return mean**3 + 3 * mean * sd**2, sd * spread
