"""The figures that the presets are held to on the real files."""

from pathlib import Path

import numpy as np

from benchmarks.scoring import Figure

from .feed import DAY, Events, Feed, amzn, of_type, post_covid, smard
from .trials import Trials

_BERLIN_CLOCK_CHANGES = np.array(["2024-03-31T01", "2024-10-27T01"], "datetime64[us]").astype(float)


def tick_figures(data: Path, random: np.random.Generator, count: int) -> list[Figure]:
    feed = amzn(data)
    events, trials = feed.events(), Trials(feed, random, count)
    found, delay = trials.volatility()
    return [
        Figure("Untouched: changepoints", len(of_type(events, "changepoint")), at_most=15),
        Figure("Untouched: outliers", len(of_type(events, "outlier")), at_most=30),
        Figure("Volatility x3 found within 300 trades", found, at_least=0.9),
        Figure("Volatility x3: median delay in trades", delay, at_most=70),
        Figure("A print 1% off is one outlier only", trials.spike(0.01), at_least=0.95),
        Figure("A lasting 1% jump is a change of level", trials.jump(0.01), at_least=0.9),
    ]


def load_figures(data: Path, random: np.random.Generator, count: int) -> list[Figure]:
    city, country = post_covid(data), smard(data)
    in_march = [
        event
        for event in of_type(city.events(), "changepoint")
        if event["time"].startswith("2020-03") and event["direction"] == "down"
    ]
    near_clock_changes = _near_clock_changes(country, country.events())
    return [
        *_load_figures(city, random, count),
        Figure("Post-COVID: falls in March 2020", len(in_march), at_least=1),
        *_load_figures(country, random, count),
        Figure("SMARD: events within 3 days of a clock change", near_clock_changes, at_most=0),
    ]


def per_year(feed: Feed) -> tuple[float, float]:
    """Changepoints and outliers."""
    events = feed.events()
    changepoints, outliers = (len(of_type(events, kind)) for kind in ("changepoint", "outlier"))
    return changepoints / feed.years, outliers / feed.years


def _load_figures(feed: Feed, random: np.random.Generator, count: int) -> list[Figure]:
    trials = Trials(feed, random, count)
    changepoints, outliers = per_year(feed)
    found, hours = trials.drop(0.15)
    figures = [
        ("changepoints a year", changepoints, None, 12),
        ("outliers a year", outliers, None, 40),
        ("15% drop found within 24 hours", found, 0.9, None),
        ("15% drop, median delay in hours", hours, None, None),
        ("a reading 30% off is one outlier only", trials.spike(0.3), 0.95, None),
    ]
    return [Figure(f"{feed.name}: {name}", *numbers) for name, *numbers in figures]


def _near_clock_changes(feed: Feed, events: Events) -> int:
    since = feed.times[[event["index"] for event in events], np.newaxis] - _BERLIN_CLOCK_CHANGES
    return int(((since > -DAY / 12) & (since < 3 * DAY)).sum())
