"""SCUSUM on given laws: run length against its target, and delay against likelihood CUSUM.

The four settings are those of Figure 2 of Wu et al. (2023), with the change after 500 values.
The paper plots its results without numbers, so its theorems stand beside ours instead.
"""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.scoring import Series, print_table
from shiftwatch_detectors._engine import Batch
from shiftwatch_detectors._findings import ROW
from shiftwatch_detectors.scusum import fit_settings
from shiftwatch_detectors.scusum._engine import ScusumEngine
from shiftwatch_detectors.scusum._laws import Law, Normal
from shiftwatch_detectors.scusum._settings import ScusumSettings

TARGETS = (500, 2000, 20_000)
CHANGE_AT = 500
LONGEST_DELAY = 9500
CENSORING = 3  # a run without a change stops at this many times the target
CHUNK = 250
RBM_SHAPE = (10, 8)  # the paper gives none; this one can be normalised, so CUSUM can run too


def families(random: np.random.Generator) -> dict[str, tuple[int, dict[str, Any]]]:
    """The number of fields and the settings of each."""
    covariance = np.array([[1, 0.5], [0.5, 1]])
    normal = {"model": "normal", "mean_before": (0, 0), "covariance_before": covariance}
    weights = random.standard_normal(RBM_SHAPE)
    rbm = {
        "model": "rbm",
        "weights_before": weights,
        "weights_after": weights + random.normal(0, 0.05, RBM_SHAPE),
        "visible_bias_before": random.standard_normal(RBM_SHAPE[0]),
        "hidden_bias_before": random.standard_normal(RBM_SHAPE[1]),
    }
    return {
        "Normal, mean +0.1": (2, normal | {"mean_after": (0.1, 0.1)}),
        "Normal, log covariance +0.5": (2, normal | {"covariance_after": covariance * np.exp(0.5)}),
        "Quartic, tau 1 to 2": (2, {"model": "quartic", "tau_before": 1, "tau_after": 2}),
        "RBM, weights ±0.05": (RBM_SHAPE[0], rbm),
    }


def draw(law: Law, random: np.random.Generator, count: int, fields: int) -> Series:
    if isinstance(law, Normal):
        return random.multivariate_normal(law.mean, law.covariance, count)
    return law.sample(random, count, fields)


def first_alarms(engine: ScusumEngine, trials: int, change_at: int, end: int, seed: int) -> Series:
    """Per trial, the index of the first alarm, or `end` if there was none."""
    random = np.random.default_rng(seed)
    before, after = engine.settings.law("before"), engine.settings.law("after")
    states = np.zeros((trials, engine.state_words))
    alarms = np.full(trials, float(end))
    for start in range(0, end, CHUNK):
        slots = np.repeat(np.flatnonzero(alarms == end), CHUNK)
        if len(slots) == 0:
            break
        values = draw(before if start < change_at else after, random, len(slots), engine.fields)
        batch = Batch(slots, np.zeros((len(slots), 2)), values, np.empty((len(slots), 0)))
        rows = engine.run(states, batch)[:, ROW].astype(int)
        np.minimum.at(alarms, slots[rows], start + rows % CHUNK)
    return alarms


def mean_run_length(engine: ScusumEngine, trials: int, seed: int) -> float:
    """Runs are cut off, so this understates the true mean."""
    end = CENSORING * int(engine.settings.false_alarm_every)
    return np.minimum(first_alarms(engine, trials, end, end, seed) + 1, end).mean()


def mean_delay(engine: ScusumEngine, trials: int, seed: int) -> float:
    alarms = first_alarms(engine, trials, CHANGE_AT, CHANGE_AT + LONGEST_DELAY, seed + 1)
    return (alarms[alarms >= CHANGE_AT] - CHANGE_AT).mean()


def asymptotic_delay(engine: ScusumEngine, random: np.random.Generator) -> float:
    """Theorem 4: the threshold over the mean increment after the change."""
    values = draw(engine.settings.law("after"), random, 400_000, engine.fields)
    return engine.threshold / engine.evidence.increments(values)[:, 0].mean()


def multiplier_row(fields: int, given: dict[str, Any], random: np.random.Generator) -> list[object]:
    settings = ScusumSettings(**given)
    row: list[object] = [ScusumEngine(settings, fields).evidence.multipliers[0]]
    for count in (100, 1000, 10_000):
        roots = []
        for _ in range(20):
            past = draw(settings.law("before"), random, count, fields)
            try:
                roots.append(fit_settings(past, **given)["multiplier"])
            except ValueError:
                continue
        row.append(f"{np.median(roots):.3g} ({20 - len(roots)})")
    return row


def plot(delays: dict[str, list[tuple[float, float]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 3.4), layout="constrained")
    for axes, (name, pairs) in zip(figure.subplots(1, len(delays)), delays.items(), strict=True):
        axes.semilogx(TARGETS, pairs, "o-", label=["SCUSUM", "CUSUM"])
        axes.set(title=name, xlabel="target run length", ylabel="mean delay", ylim=(0, None))
        axes.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=500)
    parser.add_argument("--seed", type=int, default=2023)
    parser.add_argument("--out", type=Path, default=Path("build/benchmarks"))
    arguments = parser.parse_args()
    random = np.random.default_rng(arguments.seed)
    rows, multipliers, delays, all_met = [], [], {}, True
    for name, (fields, given) in families(random).items():
        for target in TARGETS:
            score, likelihood = (
                ScusumEngine(
                    ScusumSettings(**given, statistic=statistic, false_alarm_every=target), fields
                )
                for statistic in ("score", "likelihood")
            )
            run_length = mean_run_length(score, max(arguments.trials // 10, 1), arguments.seed)
            delay = mean_delay(score, arguments.trials, arguments.seed)
            baseline = mean_delay(likelihood, arguments.trials, arguments.seed)
            met = run_length >= target
            all_met &= met
            theorem = asymptotic_delay(score, random)
            verdict = "met" if met else "MISSED"
            rows.append((name, target, math.floor(run_length), verdict, delay, baseline, theorem))
            delays.setdefault(name, []).append((delay, baseline))
        multipliers.append((name, *multiplier_row(fields, given, random)))
    print_table(
        f"Run lengths (cut off at {CENSORING} times the target) and mean delays",
        ("Family", "Target", "Run length", "Verdict", "Delay", "CUSUM's", "Paper's asymptote"),
        rows,
    )
    print_table(
        "λ from the laws, and its median from past values (of 20 samples, those with no root)",
        ("Family", "Laws", "100 values", "1,000 values", "10,000 values"),
        multipliers,
    )
    plot(delays, arguments.out / "scusum-delay.png")
    sys.exit(0 if all_met else 1)


if __name__ == "__main__":
    main()
