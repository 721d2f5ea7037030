"""Working on a whole series at once: fitting settings, and the most probable segmentation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _findings as column
from .._arrays import Floats, Integers
from .._detector import _as_table, changed_settings
from .._engine import Batch
from ._detector import DsmBocd, DsmBocdEngine
from ._posterior import FIRST_RUN, SEGMENT_LENGTH


@dataclass(frozen=True)
class Segmentation:
    """A series' most probable segmentation, and the run-length posterior after each value.

    Attributes:
        changepoints: The index of the first value of every segment but the first.
        run_lengths: Shaped (values, runs), most probable first. A run length counts the usable
            values of the segment so far, so it is 1 at a changepoint. Empty places hold 0.
        probabilities: Of those run lengths. A row sums to 1, or to 0 in the warm-up and where a
            value was skipped.
    """

    changepoints: tuple[int, ...]
    run_lengths: Integers
    probabilities: Floats


def fit_settings(
    values: ArrayLike, covariates: ArrayLike | None = None, **fixed: Any
) -> dict[str, Any]:
    """Settings for `DsmBocd` from past values shaped (n,) or (n, fields), keeping those `fixed`.

    For the published method these are the standardisation, the maximum likelihood `theta_star`,
    and the `omega` that matches the standard posterior on the first values. The adaptive method
    learns as it goes, so nothing is added.
    """
    settings = DsmBocd(**fixed).settings
    table = _as_table(values, "values")
    DsmBocdEngine(
        settings,
        table.shape[1],
        0 if covariates is None else _as_table(covariates, "covariates").shape[1],
    )
    if settings.method != "adaptive":
        from ._paper.fit import fit

        settings = fit(settings, table[np.isfinite(table).all(axis=1)])
    return changed_settings(settings)


def segment(values: ArrayLike, **settings: Any) -> Segmentation:
    """Segment a whole series. Keyword arguments are settings of `DsmBocd`.

    The published and standard methods take what is not given from `fit_settings`, and revise their
    view of the past with every value. The adaptive method never does, so its changepoints are
    those that `DsmBocd` reports.
    """
    table = _as_table(values, "values")
    chosen = DsmBocd(**fit_settings(table, **settings)).settings
    engine = DsmBocdEngine(chosen, table.shape[1])
    usable = np.flatnonzero(np.isfinite(table).all(axis=1))
    stamps = np.column_stack([usable, np.full(len(usable), np.nan)])
    batch = Batch(
        np.zeros(len(usable), np.int64), stamps, table[usable], np.empty((len(usable), 0))
    )
    runs = chosen.run_lengths + (8 if chosen.method == "adaptive" else 0)
    trace = np.zeros((len(usable), FIRST_RUN + 2 * runs))
    findings = engine.run(np.zeros((1, engine.state_words)), batch, trace)
    if chosen.method == "adaptive":
        onsets = findings[findings[:, column.KIND] == column.CHANGEPOINT, column.INDEX]
    else:
        onsets = usable[_trace_back(trace[:, SEGMENT_LENGTH])]
    posterior = np.zeros((len(table), 2 * runs))
    posterior[usable] = trace[:, FIRST_RUN:]
    return Segmentation(
        tuple(map(int, onsets)), posterior[:, ::2].astype(np.int64), posterior[:, 1::2]
    )


def _trace_back(segment_lengths: Floats) -> list[int]:
    onsets = []
    end = len(segment_lengths)
    while (end := end - int(segment_lengths[end - 1])) > 0:
        onsets.append(end)
    return onsets[::-1]
