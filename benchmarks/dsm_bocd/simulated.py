"""Simulated series: the paper's Table 1, false alarms, and delays."""

from functools import partial

import numpy as np

from benchmarks import scoring
from benchmarks.scoring import AWKWARD_NOISES, NOISES, Figure, Matching, match
from shiftwatch_detectors import Changepoint, DsmBocd
from shiftwatch_detectors.dsm_bocd import segment

SEED = 2023  # the defaults were tuned on other seeds


def changepoints(values, **settings) -> list[Changepoint]:
    results = DsmBocd(**settings).update_many(values)
    return [result for result in results if isinstance(result, Changepoint)]


def onsets(values, **settings) -> list[int]:
    return [change.index for change in changepoints(values, **settings)]


def table_one() -> bool:
    """600 values with six changes and 2% outliers of 10 sd; a match lies within 10 values."""
    changes = [100, 200, 300, 350, 400, 450]
    means = np.repeat([10.0, 5, 0, 10, 5, 12, 0], np.diff([0, *changes, 600]))

    def score(find, trials: int) -> Matching:
        random, total = np.random.default_rng(SEED), Matching()
        for _ in range(trials):
            values = means + random.standard_normal(600)
            values[random.choice(600, 12, replace=False)] += random.choice([-10.0, 10.0], 12)
            total += match(find(values), changes, 10)
        return total

    def most_probable(**settings):
        return lambda values: segment(values, run_lengths=50, hazard=0.01, **settings).changepoints

    rows = (
        ("Defaults", score(onsets, 300), 0.98, (0.907, 0.883, 1.643)),
        ("Published", score(most_probable(method="published"), 10), None, (0.907, 0.883, 1.643)),
        (
            "Published, omega 0.0004",
            score(
                most_probable(
                    method="published", omega=0.0004, prior_mean=(0, 10), prior_variance=(100, 100)
                ),
                10,
            ),
            None,
            (0.907, 0.883, 1.643),
        ),
        ("Standard BOCD", score(most_probable(method="standard"), 10), None, (0.6, 0.833, 1.05)),
    )
    figures = []
    for name, total, target, (precision, recall, error) in rows:
        figures += [
            Figure(f"{name}: PPV", total.precision, at_least=target, paper=precision),
            Figure(f"{name}: TPR", total.recall, at_least=target, paper=recall),
            Figure(f"{name}: location error", total.location_error, paper=error),
        ]
    return scoring.print_figures("Table 1", figures)


def _seasonal(random, length, period, amplitude):
    phase = 2 * np.pi * (np.arange(length) / period + random.random())
    return amplitude * np.sin(phase) + random.standard_normal(length)


def _clustered(random, length):
    log_sd = 0.4 * scoring.autoregressive(random, length, 0.98)
    return np.exp(log_sd) * random.standard_normal(length)


_OTHER_NOISES = {
    "walk with drift": lambda random, length: np.cumsum(random.normal(0.2, 1, length)),
    "exponential": lambda random, length: random.exponential(size=length),
    "lognormal": lambda random, length: random.lognormal(size=length),
    "Poisson 0.3": lambda random, length: random.poisson(0.3, length),
    "Poisson 4": lambda random, length: random.poisson(4, length),
    "sine, period 24, 5 sd": partial(_seasonal, period=24, amplitude=5),
    "sine, period 288, 3 sd": partial(_seasonal, period=288, amplitude=3),
    "walk with t(4) steps": lambda random, length: np.cumsum(random.standard_t(4, length)),
    "clustered volatility": _clustered,
}
_MOST_FALSE_ALARMS = dict.fromkeys(NOISES | AWKWARD_NOISES, 1) | {"random walk": 5, "trend": 5}


def false_alarms() -> bool:
    """Ten keys of 100,000 values, and 400 keys of 200, with no change in them."""
    rows, met = [], True
    for name, noise in (NOISES | AWKWARD_NOISES | _OTHER_NOISES).items():
        random = np.random.default_rng(SEED)
        kinds = [
            found.type for _ in range(10) for found in DsmBocd().update_many(noise(random, 100_000))
        ]
        rate, target = kinds.count("changepoint") / 10, _MOST_FALSE_ALARMS.get(name)
        young = np.mean([bool(onsets(noise(random, 200))) for _ in range(400)])
        verdict = None if target is None else "met" if rate <= target else "MISSED"
        met &= verdict != "MISSED"
        rows.append((name, rate, target, verdict, kinds.count("outlier") / 10, f"{young:.1%}"))
    header = ("Series", "Changepoints", "At most", "Verdict", "Outliers", "Keys that alarm in 200")
    scoring.print_table("Events per 100,000 values without a change", header, rows)
    return met


def _shifted(size):
    return lambda tail: tail + size


def _bent(slope):
    return lambda tail: tail + slope * np.arange(len(tail))


def _scaled(factor):
    return lambda tail: tail * factor


_CHANGES = (
    # name, noise, values before, change, its kind, the longest median delay allowed
    ("3 sd shift", scoring.normal, 1000, _shifted(3), "level", 8),
    ("1 sd shift", scoring.normal, 1000, _shifted(1), "level", 43),
    ("1 sd shift after 300 values", scoring.normal, 300, _shifted(1), "level", 43),
    ("1 sd shift after 100 values", scoring.normal, 100, _shifted(1), "level", None),
    ("2 sd shift after 30 values", scoring.normal, 30, _shifted(2), "level", None),
    ("1 sd shift in t(3)", scoring.student_t3, 1000, _shifted(1), "level", None),
    ("3 sd shift in AR(1) 0.9", scoring.autoregressive, 1000, _shifted(3), "level", None),
    ("10 sd jump in a random walk", scoring.random_walk, 1000, _shifted(10), "level", 8),
    ("10 sd jump in a trend", scoring.trend, 1000, _shifted(10), "level", 8),
    ("slope 0.01 to 0.2", scoring.trend, 1000, _bent(0.19), "slope", None),
    ("slope 0.01 to -0.04", scoring.trend, 1000, _bent(-0.05), "slope", None),
    ("slope 0 to 0.05", scoring.normal, 1000, _bent(0.05), "slope", None),
    ("random walk gains a drift of 1", scoring.random_walk, 1000, _bent(1), "slope", None),
    ("sd x 3", scoring.normal, 1000, _scaled(3), "variance", None),
    ("sd / 3", scoring.normal, 1000, _scaled(1 / 3), "variance", None),
)


def delays(trials: int = 200) -> bool:
    """A change counts as found within 300 values; one that is missed has an infinite delay."""
    rows, met = [], True
    for name, noise, before, change, kind, target in _CHANGES:
        random, firsts = np.random.default_rng(SEED), []
        for _ in range(trials):
            values = noise(random, before + 300)
            values[before:] = change(values[before:])
            firsts += [found for found in changepoints(values) if found.detected_index >= before][
                :1
            ]
        waits = [found.detected_index - before for found in firsts]
        delay = float(np.median(waits + [np.inf] * (trials - len(firsts))))
        named = np.mean([found.change == kind for found in firsts])
        verdict = None if target is None else "met" if delay <= target else "MISSED"
        met &= verdict != "MISSED"
        rows.append((name, f"{len(firsts) / trials:.0%}", f"{named:.0%}", delay, target, verdict))
    header = ("Change", "Found", "Kind right", "Median delay", "At most", "Verdict")
    scoring.print_table("Changes of known size", header, rows)
    return met
