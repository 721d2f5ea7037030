"""Runs a variant over a series, and draws what it found."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from shiftwatch_detectors import BrIhmm

# The defaults were chosen on seeds below 100.
FIRST_SEED = 1000

WOLF_IHMM = {"batch_size": 1, "score": "plain", "longest_burst": 0, "evidence": 0}
PLAIN_IHMM = WOLF_IHMM | {"robust_update": False}
BASELINES = {"WoLF-iHMM": WOLF_IHMM, "plain iHMM": PLAIN_IHMM}


@dataclass(frozen=True)
class Run:
    values: np.ndarray
    changes: list
    outliers: list[int]
    expected: np.ndarray
    sd: np.ndarray
    regime: np.ndarray

    @property
    def onsets(self) -> list[int]:
        return [change.index for change in self.changes]

    @property
    def ids(self) -> int:
        return max((change.regime for change in self.changes), default=1)


def run(values, covariates=None, **settings) -> Run:
    results, trace = BrIhmm(**settings)._advance(values, covariates, traced=True)
    changes = [result for result in results if result.type == "changepoint"]
    outliers = [result.index for result in results if result.type == "outlier"]
    return Run(values, changes, outliers, *trace.T)


def rmse(errors) -> float:
    return float(np.sqrt(np.nanmean(np.square(errors))))


def draw(path: Path, runs: dict[str, Run], truth=(), limits=None) -> None:
    """One row per variant: values, forecasts and outliers above, the reported regime below."""
    figure = Figure(figsize=(12, 3 * len(runs)), layout="constrained")
    axes = figure.subplots(2 * len(runs), sharex=True, height_ratios=[3, 1] * len(runs))
    for top, bottom, (name, each) in zip(axes[::2], axes[1::2], runs.items(), strict=True):
        top.plot(each.values, color="0.75", linewidth=0.5, label="value")
        top.plot(each.expected, linewidth=0.6, label="forecast")
        marked = each.values[each.outliers].clip(*np.multiply(limits or (-np.inf, np.inf), 0.95))
        top.plot(each.outliers, marked, "r.", markersize=4, label="outlier")
        top.set_title(f"{name}: {len(each.changes)} changes, {each.ids} regimes", loc="left")
        top.set_ylim(limits)
        starts = [0, *each.onsets, len(each.values)]
        bottom.stairs([1, *(change.regime for change in each.changes)], starts, baseline=None)
        bottom.set_ylabel("regime")
        bottom.locator_params(axis="y", integer=True)
        for onset in truth:
            bottom.axvline(onset, color="0.3", linestyle=":", linewidth=0.7)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    axes[-1].set_xlabel("index" + (" (dotted: reference changes)" if len(truth) else ""))
    figure.savefig(path, dpi=90)
