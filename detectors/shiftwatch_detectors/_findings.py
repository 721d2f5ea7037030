"""The table in which kernels report: one float64 row per changepoint or outlier."""

from typing import Final

import numpy as np

from ._arrays import Floats
from ._compile import step

# Columns common to every finding. Those a detector does not fill stay NaN.
ROW: Final = 0  # the batch row at which the detector knew
KIND: Final = 1
INDEX: Final = 2  # stamp of the first changed value, or of the outlier
TIME: Final = 3
CHANGE: Final = 4  # a position in CHANGE_NAMES
SCORE: Final = 5  # outliers: how extreme, as each detector's page defines it
REGIME: Final = 6
PREVIOUS_REGIME: Final = 7
SEEN_BEFORE: Final = 8
COMMON_COLUMNS: Final = 9

# Then one group of columns per field, starting at field_column(field).
MOVED: Final = 0  # 0 if the field is not involved; otherwise the larger, the more it moved
BEFORE_MEAN: Final = 1
BEFORE_SD: Final = 2
AFTER_MEAN: Final = 3
AFTER_SD: Final = 4
BEFORE_SLOPE: Final = 5  # per value; only for changes of slope
AFTER_SLOPE: Final = 6
FIELD_COLUMNS: Final = 7
EXPECTED: Final = BEFORE_MEAN
VALUE: Final = AFTER_MEAN

CHANGEPOINT: Final = 0
OUTLIER: Final = 1

CHANGE_NAMES: Final = ("level", "variance", "slope", "distribution", "outage", "stuck")
LEVEL, VARIANCE, SLOPE, DISTRIBUTION, OUTAGE, STUCK = range(len(CHANGE_NAMES))


def empty_findings(rows: int, fields: int) -> Floats:
    return np.empty((rows, COMMON_COLUMNS + FIELD_COLUMNS * fields))


@step
def field_column(field: int) -> int:
    return COMMON_COLUMNS + FIELD_COLUMNS * field


@step
def begin_finding(finding: Floats, row: int, kind: int, index: float, time: float) -> None:
    """Clear one row of the table and fill in what every finding has."""
    for column in range(len(finding)):
        finding[column] = np.nan
    finding[ROW] = row
    finding[KIND] = kind
    finding[INDEX] = index
    finding[TIME] = time
