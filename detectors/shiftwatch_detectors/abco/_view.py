"""The picture that a report draws: one fit of the whole series, or of a sample of a long one."""

import dataclasses
from typing import Final

import numpy as np

from .._arrays import Floats, Integers
from ._scaling import running_median
from ._series import FEWEST_VALUES, fit_series
from ._settings import AbcoSettings

_MOST_POINTS: Final = 20_000  # rows times coefficients
_SWEEPS: Final = 200
_SPIKE: Final = 7.5  # in median distances from the running median: about 5 sd
_LINES: Final = ("expected", "sd", "trend", "trend_low", "trend_high", "volatility")
_MARKS: Final = ("change_probability", "outlier_score")


def view_series(values: Floats, covariates: Floats, settings: AbcoSettings) -> dict[str, Floats]:
    """Between the rows of a sample, lines keep their last value and marks are 0."""
    count = len(values)
    if count < FEWEST_VALUES:
        return {name: np.full(count, np.nan) for name in (*_LINES, *_MARKS)}
    rows = _sample_rows(values, _MOST_POINTS // (1 + covariates.shape[1]))
    settings = dataclasses.replace(settings, burn_in=_SWEEPS, draws=_SWEEPS)
    fit = fit_series(values[rows], covariates[rows], settings, [0])
    curves = fit.curves()
    curves["expected"] = curves["trend"]
    curves["sd"] = fit.scaled.restore_size(fit.decisions.sd)
    repeats = np.diff(rows, append=count)
    view = {name: np.repeat(curves[name], repeats) for name in _LINES}
    for name in _MARKS:
        view[name] = np.zeros(count)
        view[name][rows] = curves[name]
    return view


def _sample_rows(values: Floats, most: int) -> Integers:
    """One row from each of at most `most` equal stretches: its first, or else its largest spike."""
    stride = -(-len(values) // most)
    rows = np.arange(0, len(values), stride)
    if stride == 1:
        return rows
    distances = np.abs(values / 2 - running_median(values) / 2)
    stretches = np.pad(distances, (0, -len(values) % stride)).reshape(-1, stride)
    usual = running_median(np.median(stretches, axis=1), 99)
    spiked = (stretches.max(axis=1) / _SPIKE > usual) & (usual > 0)
    # Where spikes are common, a sample of little else would misstate the noise.
    spiked &= np.convolve(spiked, np.ones(19), "same") <= 4
    spiked[0] = False
    return rows + spiked * stretches.argmax(axis=1)
