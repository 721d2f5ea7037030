"""Prints each preset's figures on the real files, then on other kinds of feed."""

import argparse
import sys
from pathlib import Path

import numpy as np

from benchmarks.datasets import data_folder
from benchmarks.scoring import print_figures, print_table

from . import simulated
from .feed import Feed, amzn, of_type, post_covid, smard
from .figures import load_figures, per_year, tick_figures
from .pictures import draw_load, draw_ticks
from .trials import Trials

_OTHER_DETECTORS = ("scusum", "br-ihmm", "abco")


def tick_row(feed: Feed, random: np.random.Generator, count: int, size: float = 0.01) -> list:
    events, trials = feed.events(), Trials(feed, random, count)
    counts = [len(of_type(events, kind)) for kind in ("changepoint", "outlier")]
    return [feed.name, *counts, *trials.volatility(), trials.spike(size), trials.jump(size)]


def load_row(feed: Feed, random: np.random.Generator, count: int) -> list:
    trials = Trials(feed, random, count)
    drop = trials.drop(0.15, within_days=7 if "daily" in feed.name else 1)
    faults = [trials.fault(change) for change in ("outage", "stuck")]
    return [feed.name, *per_year(feed), *drop, trials.spike(0.3), *faults]


def print_variety(data: Path, random: np.random.Generator, count: int) -> None:
    feeds = [amzn(data).using(name, detector=name) for name in _OTHER_DETECTORS]
    rows = [tick_row(feed, random, count) for feed in feeds + simulated.tick_feeds(random)]
    closes = simulated.daily_closes(random, "5,000 daily closes (20% planted)")
    rows.append(tick_row(closes, random, count, size=0.2))
    header = ("Feed", "Changepoints", "Outliers", "Volatility x3", "Delay", "Bad print", "Jump")
    print_table("Ticks: other detectors, and simulated feeds of 12,000 trades", header, rows)

    city, country = post_covid(data), smard(data)
    feeds = [
        city.using("with temperature", covariate="temperature"),
        country.using("with holidays", transform={"type": "load", "holidays": "DE"}),
        country.using("no timezone", timezone="UTC"),
        smard(data, "Residuallast", "SMARD less wind and solar"),
        *(city.using(name, detector=name) for name in _OTHER_DETECTORS),
        *simulated.load_feeds(random),
    ]
    header = ("Feed", "Changepoints a year", "Outliers a year", "15% drop", "Hours", "Spike")
    rows = [load_row(feed, random, count) for feed in feeds]
    print_table("Load: other settings, and simulated feeds", (*header, "Outage", "Stuck"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=31, help="0, 1, 2, 5 and 2026 served tuning")
    parser.add_argument("--trials", type=int, default=200, help="a fifth as many on other feeds")
    parser.add_argument("--out", type=Path, default=Path("build/benchmarks"))
    arguments = parser.parse_args()
    data, random = data_folder(), np.random.default_rng(arguments.seed)
    met = [
        print_figures("Ticks: AMZN trades", tick_figures(data, random, arguments.trials)),
        print_figures("Load", load_figures(data, random, arguments.trials)),
    ]
    print_variety(data, random, max(arguments.trials // 5, 1))
    arguments.out.mkdir(parents=True, exist_ok=True)
    draw_ticks(data, arguments.out / "ticks.png")
    draw_load(data, arguments.out / "load.png")
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
