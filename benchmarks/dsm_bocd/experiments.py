"""The paper's experiments, with its priors and learning rates, beside the defaults."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure as Picture

from benchmarks.datasets import data_folder
from benchmarks.scoring import Figure, match, print_figures, print_table
from shiftwatch_detectors import DsmBocd
from shiftwatch_detectors.dsm_bocd import Segmentation, segment

from . import series
from .simulated import SEED


def _mixed_families():
    random = np.random.default_rng(SEED)
    lengths = (250, 500, 250)
    waits = random.exponential(np.repeat([1.0, 4.0, 1.0], lengths))
    return np.column_stack([waits, random.normal(np.repeat([0.0, 2.0, -1.0], lengths))])


def _experiments(data: Path):
    """Each has a name, values, settings for the paper's method, and any for its baseline."""
    yield (
        "well-log",
        series.well_log(data),
        {"hazard": 1 / 100, "omega": 0.0004, "prior_mean": (0, 10), "prior_variance": (100, 100)},
        {},
    )
    yield (
        "flash-crash",
        series.flash_crash(data),
        {"hazard": 1 / 300, "omega": 0.0001, "prior_mean": (0, 1), "prior_variance": (10, 1)},
        {"conjugate_prior": (1, 2, 10)},
    )
    yield (
        "ftt-bitcoin",
        series.crypto(data),
        {
            "hazard": 1 / 50,
            "omega": 0.01,
            "prior_mean": (0, 1, 0, 1),
            "prior_variance": (2, 1, 2, 1),
        },
        {"family": "multivariate-gaussian", "conjugate_prior": (1, 1, 0.5)},
    )
    yield (
        "bond-yield",
        series.bond_yield(data),
        {
            "hazard": 1 / 100,
            "family": "gamma",
            "omega": 0.05,
            "centre": 0,
            "scale": 1,
            "prior_mean": (0, 1),
            "prior_variance": (50, 3),
        },
        None,
    )
    yield (
        "mixed-families",
        _mixed_families(),
        {
            "family": ("exponential", "gaussian"),
            "omega": 0.15,
            "prior_mean": (1, 0, 0.5),
            "prior_variance": (1, 1, 0.2),
        },
        None,
    )


def run(out: Path) -> bool:
    data, rows, found = data_folder(), [], {}
    out.mkdir(parents=True, exist_ok=True)
    for name, values, published, standard in _experiments(data):
        methods = {
            "defaults": segment(values),
            "published": segment(values, method="published", run_lengths=50, **published),
        }
        if standard is not None:
            hazard = published["hazard"]
            methods["standard"] = segment(
                values, method="standard", run_lengths=50, hazard=hazard, **standard
            )
        _draw(name, values, methods).savefig(out / f"dsm-bocd-{name}.png", dpi=100)
        for method, result in methods.items():
            found[name, method] = changes = result.changepoints
            listed = " ".join(map(str, changes[:18])) + " ..." * (len(changes) > 18)
            rows.append((name, method, len(changes), listed))
    print_table(
        f"The paper's experiments (pictures in {out})", ("Series", "Method", "Changes", "At"), rows
    )

    def well_log_hits(method: str) -> int:
        return len(match(found["well-log", method], series.WELL_LOG_CHANGES, 5).pairs)

    crash = DsmBocd().update_many(series.flash_crash(data))
    mixed = match(found["mixed-families", "published"], (250, 750), 10)
    figures = [
        Figure(
            "Well-log, defaults: the authors' changes found",
            well_log_hits("defaults"),
            at_least=11,
            paper=12,
        ),
        Figure(
            "Well-log, defaults: changes in all",
            len(found["well-log", "defaults"]),
            at_most=22,
            paper=12,
        ),
        Figure(
            "Well-log, published: the authors' changes found", well_log_hits("published"), paper=12
        ),
        Figure(
            "Flash crash, defaults: changes",
            len(found["flash-crash", "defaults"]),
            at_most=0,
            paper=0,
        ),
        Figure(
            "Flash crash, defaults: outliers",
            sum(each.type == "outlier" for each in crash),
            at_least=1,
        ),
        Figure("Flash crash, published: changes", len(found["flash-crash", "published"]), paper=0),
        Figure("Flash crash, standard: changes", len(found["flash-crash", "standard"]), paper=3),
        Figure("Mixed families, published: changes found", len(mixed.pairs), at_least=2, paper=2),
    ]
    return print_figures("Beside the paper", figures)


def _draw(name: str, values, methods: dict[str, Segmentation]) -> Picture:
    table = values.reshape(len(values), -1)
    panels = table.shape[1] + len(methods)
    picture = Picture(figsize=(11, 1.6 * panels + 0.6), layout="constrained")
    axes = picture.subplots(panels, sharex=True)
    axes[0].set_title(f"{name}: values, then each method's run-length posterior and changepoints")
    for field, axis in enumerate(axes[: table.shape[1]]):
        axis.plot(table[:, field], color="black", linewidth=0.6)
    for axis, (method, result) in zip(axes[table.shape[1] :], methods.items(), strict=True):
        times, ranks = np.nonzero(result.probabilities > 0.005)
        shade = np.sqrt(np.minimum(result.probabilities[times, ranks], 1))
        axis.scatter(times, result.run_lengths[times, ranks], s=3, alpha=shade, linewidths=0)
        for change in result.changepoints:
            axis.axvline(change, color="tab:red", linestyle="--", linewidth=0.7)
        axis.set_ylabel(method)
    axes[-1].set_xlabel("index")
    return picture
