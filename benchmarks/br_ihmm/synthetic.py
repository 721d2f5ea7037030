"""Series with known answers: recurring regressions, bursts, shifts and plain noise."""

from pathlib import Path

import numpy as np

from benchmarks.scoring import (
    AWKWARD_NOISES,
    NOISES,
    Figure,
    Matching,
    match,
    print_table,
    random_walk,
    trend,
)

from .runs import BASELINES, FIRST_SEED, PLAIN_IHMM, draw, rmse, run

SHORT_BURSTS = "longest_burst=2, evidence=6"


def recurring_series(seed: int, length: int = 2500, features: int = 20):
    """Three regressions that stay with chance 0.995; t(5) noise; 1% outliers up to 600."""
    random = np.random.default_rng(seed)
    coefficients = 2 * random.normal(size=(3, features))
    regimes = np.cumsum((random.random(length) > 0.995) * random.integers(1, 3, length)) % 3
    covariates = random.normal(size=(length, features))
    clean = (covariates * coefficients[regimes]).sum(axis=1)
    wild = random.random(length) < 0.01
    noisy = clean + random.standard_t(5, length)
    values = np.where(wild, random.uniform(-600, 600, length), noisy)
    return values, covariates, clean, np.flatnonzero(np.diff(regimes)) + 1


def recurring(out: Path) -> list[Figure]:
    variants = {
        "defaults": {},
        SHORT_BURSTS: {"longest_burst": 2, "evidence": 6},
        "weighted score": {"score": "weighted"},
        **BASELINES,
        "plain iHMM, longest_burst=5": PLAIN_IHMM | {"longest_burst": 5, "evidence": 10},
    }
    series = [recurring_series(FIRST_SEED + seed) for seed in range(100)]
    rows, first = {}, {}
    for name, settings in variants.items():
        matching, ids, errors = Matching(), [], []
        for values, covariates, clean, truth in series:
            found = run(values, covariates, **settings)
            first.setdefault(name, found)
            matching += match(found.onsets, truth, 40)
            ids.append(found.ids)
            errors.append(rmse(found.expected - clean))
        rows[name] = (np.mean(ids), matching.precision, matching.recall, np.mean(errors))
    print_table(
        "Three recurring regimes, 20 features, 1% outliers (100 series, tolerance 40)",
        ("Variant", "Ids", "Precision", "Recall", "RMSE against the clean mean"),
        [(name, *row) for name, row in rows.items()],
    )
    shown = {name: first[name] for name in ("defaults", *BASELINES)}
    draw(out / "br-ihmm-recurring.png", shown, series[0][3], (-60, 60))

    figures = []
    for name in ("defaults", SHORT_BURSTS):
        ids, precision, recall, error = rows[name]
        ratio = error / rows["plain iHMM"][3]
        figures += [
            Figure(f"Recurring, {name}: ids", ids, at_most=3.5),
            Figure(f"Recurring, {name}: precision", precision, at_least=0.95),
            Figure(f"Recurring, {name}: recall", recall, at_least=0.95),
            Figure(f"Recurring, {name}: RMSE over plain iHMM's", ratio, at_most=1 / 3),
        ]
    return figures


def burst_series(seed: int, noise: str):
    """1,180 values in three levels, and three bursts of five. Levels and offsets are our own."""
    random = np.random.default_rng(seed)
    lengths = [200, 180, 220, 190, 210, 180]
    values = np.repeat([0.0, 6, 0, -6, 6, 0], lengths) + NOISES[noise](random, 1180)
    onsets = np.cumsum(lengths)[:-1]
    for start in random.choice(onsets, 3, replace=False) + random.integers(20, 160, 3):
        values[start : start + 5] += random.choice([-1, 1]) * random.uniform(10, 30)
    return values, onsets


def bursts(out: Path) -> list[Figure]:
    rows, figures = [], []
    for noise in ("normal", "t(3)"):
        series = [burst_series(FIRST_SEED + seed, noise) for seed in range(50)]
        truth, first = series[0][1], {}
        for name, settings in {"defaults": {}, **BASELINES}.items():
            runs = [run(values, **settings) for values, _ in series]
            first[name] = runs[0]
            matching = sum((match(each.onsets, truth, 10) for each in runs), Matching())
            ids = np.mean([each.ids for each in runs])
            rows.append((noise, name, ids, matching.precision, matching.recall))
            if name == "defaults":
                figures.append(Figure(f"Bursts, {noise} noise: ids (3 are true)", ids, paper=3))
    print_table(
        "Three levels with bursts of five (50 series, tolerance 10)",
        ("Noise", "Variant", "Ids", "Precision", "Recall"),
        rows,
    )
    draw(out / "br-ihmm-bursts.png", first, truth)
    return figures


def drift(out: Path) -> list[Figure]:
    """Series that never settle at a level, and the features that let one regime describe them."""
    numbers = np.arange(5000)
    variants = {"defaults": (None, 0), "lags=2": (None, 2), "row number as covariate": (numbers, 0)}
    rows = []
    for name, noise in (("trend", trend), ("random walk", random_walk)):
        series = [noise(np.random.default_rng(FIRST_SEED + seed), 5000) for seed in range(20)]
        for variant, (covariate, lags) in variants.items():
            changes, matching = 0, Matching()
            for values in series:
                changes += len(run(values, covariate, lags=lags).changes)
                stepped = run(values + 10 * (numbers >= 2500), covariate, lags=lags)
                matching += match(stepped.onsets, [2500], 15)
            rows.append((name, variant, changes, matching.recall))
    print_table(
        "Drifting series (20 of 5,000 values)",
        ("Series", "Variant", "Changes per 100,000", "Recall of a step of 10 sd"),
        rows,
    )
    return []


def noise_and_shifts(out: Path) -> list[Figure]:
    generators = [np.random.default_rng(FIRST_SEED + seed) for seed in range(20)]
    rows = []
    for name, noise in (NOISES | AWKWARD_NOISES).items():
        runs = [run(noise(random, 5000)) for random in generators]
        changes = sum(len(each.changes) for each in runs)
        rows.append((name, changes, sum(len(each.outliers) for each in runs)))
    print_table(
        "Defaults, per 100,000 values with no step", ("Series", "Changes", "Outliers"), rows
    )

    rows = []
    cases = [(NOISES["normal"], "normal", size) for size in (1, 1.5, 2, 3, 10)]
    cases += [(AWKWARD_NOISES["AR(1) 0.9"], "AR(1) 0.9", size) for size in (3, 5, 10)]
    for noise, name, size in cases:
        matching, delays = Matching(), []
        for random in generators:
            found = run(noise(random, 1500) + size * np.repeat([0, 1, 0, 1, 0], 300))
            paired = match(found.onsets, [300, 600, 900, 1200], 15)
            known = {change.index: change.detected_index for change in found.changes}
            delays += [known[onset] - true for true, onset in paired.pairs]
            matching += paired
        delay = float(np.median(delays)) if delays else None
        rows.append((name, size, matching.precision, matching.recall, delay))
    print_table(
        "Defaults, shifts of level (80 each, tolerance 15)",
        ("Noise", "Shift in sd", "Precision", "Recall", "Median delay"),
        rows,
    )
    return []
