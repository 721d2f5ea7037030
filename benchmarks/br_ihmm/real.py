"""The paper's real series: the well-log, and hourly electricity load."""

from pathlib import Path

import numpy as np

from benchmarks.datasets import data_folder
from benchmarks.scoring import Figure, Matching, match, print_table
from shiftwatch_detectors.br_ihmm import fit_settings

from .runs import BASELINES, FIRST_SEED, draw, rmse, run

# From the paper's appendix E.7: an offline iHMM's changes, several of which are spikes.
WELL_LOG_CHANGES = (
    *(20, 84, 360, 445, 720, 825, 1071, 1223, 1433, 1527, 1718, 1867),
    *(2049, 2409, 2470, 2532, 2593, 2784, 3191, 3261, 3520, 3743, 3890, 3966),
)
WELL_LOG_TRAINING = 1700
LOAD_TRAINING = 12_000
PERIODS = (24, 4380)  # a day and half a year
LAGS = (1, 2, 3, 23, 24, 25, 167, 168, 169)


def well_log(out: Path) -> list[Figure]:
    values = np.loadtxt(data_folder() / "papers" / "well.txt")
    fitted = fit_settings(values[:WELL_LOG_TRAINING])
    variants = {"defaults": {}, "fitted": fitted, "longest_burst=20": {"longest_burst": 20}}
    persistence = np.mean(np.abs(np.diff(values)[WELL_LOG_TRAINING - 1 :]))
    rows, first = [], {}
    for name, settings in (variants | BASELINES).items():
        runs = [run(values, seed=FIRST_SEED + seed, **settings) for seed in range(10)]
        first[name] = runs[0]
        matching = sum((match(each.onsets, WELL_LOG_CHANGES, 30) for each in runs), Matching())
        error = np.mean([np.abs(each.expected - values)[WELL_LOG_TRAINING:] for each in runs])
        ids = np.mean([each.ids for each in runs])
        found = matching.found / len(runs)
        rows.append((name, found, ids, matching.precision, matching.recall, error / persistence))
    print_table(
        f"Well-log (10 seeds, tolerance 30; fitted: {fitted})",
        ("Variant", "Changes", "Ids", "Precision", "Recall", "MAE over persistence's"),
        rows,
    )
    del first["fitted"], first["WoLF-iHMM"]
    draw(out / "br-ihmm-well-log.png", first, WELL_LOG_CHANGES)
    return []


def robust_regression(design: np.ndarray, values: np.ndarray, noise: float) -> np.ndarray:
    """One-step forecasts of a single regression with WoLF updates, and no regimes."""
    mean, covariance = np.zeros(design.shape[1]), np.eye(design.shape[1])
    forecasts = np.empty(len(values))
    for row, (features, value) in enumerate(zip(design, values, strict=True)):
        forecasts[row] = features @ mean
        error, gain = value - forecasts[row], covariance @ features
        variance = features @ gain + noise**2 + (error / 3) ** 2
        mean = mean + gain * error / variance
        covariance = covariance - np.outer(gain, gain) / variance
    return forecasts


def load(out: Path) -> list[Figure]:
    path = data_folder() / "load" / "post-covid-hourly.csv"
    table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2, 4, 5, 7))
    table = (table - table.mean(axis=0)) / table.std(axis=0)
    values, weather = table[:, 0], table[:, 1:]
    train, test = slice(LOAD_TRAINING), slice(LOAD_TRAINING, None)

    angles = 2 * np.pi * np.arange(len(values))[:, None] / PERIODS
    design = np.column_stack(
        [np.ones(len(values)), weather, weather**2, np.sin(angles), np.cos(angles)]
    )
    lagged = np.column_stack([np.r_[np.zeros(lag), values[:-lag]] for lag in LAGS])
    papers = {"degree": 2, "periods": PERIODS}
    feature_sets = {
        "weather, cycles": (papers, design),
        "weather, cycles, lags": (papers | {"lags": LAGS}, np.column_stack([design, lagged])),
    }
    rows, errors, shown = [], {}, {}
    for label, (features, columns) in feature_sets.items():
        fitted = fit_settings(values[train], weather[train], **features)
        independent = features | {"autocorrelation": 0.0}
        variants = {
            "defaults": features,
            "fitted": fitted,
            "fitted, autocorrelation=0": fit_settings(values[train], weather[train], **independent),
            **{name: independent | settings for name, settings in BASELINES.items()},
        }
        for name, settings in variants.items():
            runs = [run(values, weather, seed=FIRST_SEED + seed, **settings) for seed in range(2)]
            missed = np.array([(each.expected - values)[test] for each in runs])
            covered = np.mean(np.abs(missed) < 1.96 * np.array([each.sd[test] for each in runs]))
            errors[label, name] = rmse(missed)
            rows.append((label, name, rmse(missed), covered, len(runs[0].changes)))
            if name == "defaults":
                shown[label] = runs[0]
        fit = np.linalg.lstsq(columns[train], values[train])[0]
        single = robust_regression(columns, values, rmse(values[train] - columns[train] @ fit))
        rows.append((label, "single robust regression", rmse((single - values)[test]), None, None))
    rows.append(("last value", "persistence", rmse((lagged[:, 0] - values)[test]), None, None))
    print_table(
        f"Hourly load, standardised, after hour {LOAD_TRAINING:,}",
        ("Features", "Forecaster", "RMSE", "95% interval covers", "Changes"),
        rows,
    )
    draw(out / "br-ihmm-load.png", shown)
    error = errors["weather, cycles", "fitted"]
    return [Figure("Load RMSE, the paper's features", error, at_most=0.47, paper=0.47)]
