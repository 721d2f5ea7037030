"""The run-length posterior as columns of the trace, the same for every method."""

import math
from typing import Final

import numpy as np

from .._arrays import Floats
from ._intrinsics import inner

# The length of the last segment of the most probable segmentation so far.
SEGMENT_LENGTH: Final = 2
FIRST_RUN: Final = (
    3  # pairs of run length and probability follow, as many as the trace has room for
)


def trace_names(runs: int) -> tuple[str, ...]:
    pairs = (f"run_{part}_{rank}" for rank in range(runs) for part in ("length", "probability"))
    return ("expected", "sd", "segment_length", *pairs)


@inner
def write_posterior(cells: Floats, lengths: Floats, log_masses: Floats) -> None:
    """Fill one row of the trace, most probable first. This uses up `log_masses`."""
    most, total = -np.inf, 0.0
    for log_mass in log_masses:
        most = max(most, log_mass)
    for log_mass in log_masses:
        total += math.exp(log_mass - most)
    for column in range(FIRST_RUN, len(cells) - 1, 2):
        best = 0
        for run in range(len(log_masses)):
            if log_masses[run] > log_masses[best]:
                best = run
        probability = math.exp(log_masses[best] - most) / total
        cells[column], cells[column + 1] = lengths[best] if probability else 0.0, probability
        log_masses[best] = -np.inf
