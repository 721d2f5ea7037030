"""Feeds unlike the real files. None has a change in it, other than by chance or by the season."""

from dataclasses import replace

import numpy as np

from benchmarks.scoring import autoregressive
from shiftwatch.times import SECOND
from shiftwatch.transform.calendar import local_times

from .feed import DAY, HOUR, Feed

_START = np.datetime64("2023-02-06", "us").astype(float)


def load(
    random: np.random.Generator,
    name: str,
    minutes: float = 15,
    days: int = 365,
    noise: float = 0.004,
    wander: float = 0.02,
    weather: float = 0.003,
    weekend: float = 0.2,
    zone: str = "America/New_York",
    holidays: int = 8,
) -> Feed:
    """Two daily peaks, quiet weekends and holidays, and `weather` per degree away from 17."""
    hours = np.arange(0, days * 24, minutes / 60)
    times = _START + np.rint(hours * HOUR)
    clock = local_times(times, zone) / HOUR
    hour, day = clock % 24, (clock // 24).astype(int)

    def smooth(memory_hours: float) -> np.ndarray:
        return autoregressive(random, len(hours), np.exp(-minutes / 60 / memory_hours))

    def bump(centre: float, width: float) -> np.ndarray:
        return np.exp(-(((hour - centre) / width) ** 2))

    rests = ((day + 3) % 7 >= 5) | np.isin(day, day[0] + random.integers(0, days, holidays))
    working = 1 / (1 + np.exp(-(hour - 7) * 1.5)) / (1 + np.exp(hour - 18))
    shape = 0.1 * bump(8.5, 2) + 0.22 * bump(19, 2.5) - 0.15 * bump(3.5, 2.5)
    shape += working * (0.25 - weekend * rests)
    temperatures = 13 - 10 * np.cos(2 * np.pi * hours / 8766) + 4 * bump(15, 5)
    temperatures += 3.5 * np.interp(hours, *_daily(random, days))
    shape += weather * np.abs(temperatures - 17) + wander * smooth(30)
    values = 500 * np.exp(shape + noise * random.standard_normal(len(hours)))
    return Feed(name, times, values, {"preset": "load", "timezone": zone}, temperatures)


def _daily(random: np.random.Generator, days: int) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(days + 1) * 24, autoregressive(random, days + 1, 0.7)


def with_solar(random: np.random.Generator, feed: Feed, capacity: float) -> Feed:
    """Net load: less solar output, which on a clear noon is `capacity` times the mean load."""
    hour = local_times(feed.times, feed.settings["timezone"]) / HOUR % 24
    hours = (feed.times - feed.times[0]) / HOUR
    clear = np.clip(0.75 + 0.15 * np.interp(hours, *_daily(random, int(hours[-1] / 24) + 1)), 0, 1)
    sun = np.clip(np.cos((hour - 12.5) * np.pi / 13), 0, None) ** 1.5
    return replace(feed, values=feed.values - capacity * feed.values.mean() * clear * sun)


def with_machines(random: np.random.Generator, feed: Feed, size: float) -> Feed:
    """About once a day, a machine of about `size` times the mean load runs for up to six hours."""
    values = feed.values.copy()
    for start in random.choice(feed.times, int(feed.years * 365)):
        running = np.searchsorted(feed.times, [start, start + random.uniform(0.2, 6) * HOUR])
        values[slice(*running)] += size * feed.values.mean() * random.lognormal(0, 0.3)
    return replace(feed, values=values)


def household(random: np.random.Generator, feed: Feed) -> Feed:
    """Skewed noise as large as the load itself."""
    noise = np.exp(0.6 * autoregressive(random, len(feed.values), 0.6))
    return replace(feed, values=np.round(feed.values * noise / 1000, 3))


def with_gaps(random: np.random.Generator, feed: Feed) -> Feed:
    """One reading in twenty is missing, and so are a dozen stretches of up to three days."""
    present = random.random(len(feed.times)) > 0.05
    for start in random.choice(feed.times, 12):
        present &= (feed.times < start) | (feed.times > start + random.uniform(0.1, 3) * DAY)
    return replace(feed, times=feed.times[present], values=feed.values[present], temperatures=None)


def load_feeds(random: np.random.Generator) -> list[Feed]:
    weathered = load(random, "Weather-driven grid, 30 min", 30, weather=0.015)
    coarse = load(random, "Meter in steps of 2%", noise=0.01)
    return [
        load(random, "Grid, 1 min", 1, days=120, holidays=3),
        load(random, "Grid, 5 min", 5),
        load(random, "Grid, 15 min"),
        load(random, "Grid, 60 min", 60),
        load(random, "Grid, 60 min", 60).using("no timezone", timezone="UTC"),
        with_gaps(random, load(random, "Grid, 15 min, with gaps")),
        weathered,
        weathered.using("with temperature", covariate="temperature"),
        load(random, "Feeder, 15 min, 4% noise", noise=0.04, weekend=0.05),
        load(random, "Feeder, 60 min, 4% noise", 60, noise=0.04),
        with_machines(random, load(random, "Feeder with machines", noise=0.02), 0.2),
        household(random, load(random, "Household, 30 min", 30)),
        replace(coarse, values=np.round(coarse.values, -1)),
        with_solar(random, load(random, "Net load, negative at noon", noise=0.01), 2.0),
        daily_totals(load(random, "Grid, daily totals", 60, days=3 * 365, holidays=24, zone="UTC")),
    ]


def daily_totals(hourly: Feed) -> Feed:
    totals = hourly.values.reshape(-1, 24).sum(axis=1)
    return replace(hourly, times=hourly.times[::24], values=totals, temperatures=None)


def trades(
    random: np.random.Generator,
    name: str,
    count: int = 12_000,
    price: float = 100.0,
    tick: float = 0.01,
    sd: float = 1e-4,
    spread: float = 1e-4,
    tail: float = 5,
    clustering: float = 0.2,
    sessions: int = 1,
) -> Feed:
    """Student-t moves whose log volatility wanders by `clustering`, with a bid-ask bounce.

    Trades come in bursts that share a time and a side. Between sessions the price gaps.
    """
    in_burst = random.random(count) < 0.35
    volatility = sd * np.exp(clustering * autoregressive(random, count, 0.997))
    moves = volatility * random.standard_t(tail, count) * np.sqrt(1 - 2 / tail) * ~in_burst
    gaps = random.exponential(3 * SECOND, count) * ~in_burst
    opens = np.arange(1, sessions) * (count // sessions)
    gaps[opens] = 17.5 * HOUR
    moves[opens] = 0.01 * random.standard_normal(len(opens))
    sides = random.choice([-0.5, 0.5], count)[np.cumsum(~in_burst) - 1]
    prices = price * np.exp(np.cumsum(moves) + spread * sides)
    if tick:
        prices = np.round(prices / tick) * tick
    return Feed(name, _START + np.rint(np.cumsum(gaps)), prices, {"preset": "ticks"})


def with_sweeps(random: np.random.Generator, feed: Feed) -> Feed:
    """Most moves become tiny, and a few, in short bursts, become a hundred times larger."""
    moves = np.diff(np.log(feed.values), prepend=np.log(feed.values[0]))
    moves *= 0.2 * np.exp(1.3 * autoregressive(random, len(moves), 0.8))
    return replace(feed, values=np.round(feed.values[0] * np.exp(np.cumsum(moves)), 2))


def in_tiny_ticks(random: np.random.Generator, feed: Feed) -> Feed:
    """Seven moves in ten become one cent, and the rest sweep through tens of cents."""
    signs = np.sign(np.diff(feed.values, prepend=feed.values[0]))
    sweeps = np.rint(np.exp(3 + 1.2 * autoregressive(random, len(signs), 0.5)))
    cents = signs * np.where(random.random(len(signs)) < 0.3, sweeps, 1)
    return replace(feed, values=feed.values[0] + np.cumsum(cents) / 100)


def daily_closes(random: np.random.Generator, name: str, count: int = 5000) -> Feed:
    volatility = 0.01 * np.exp(0.3 * autoregressive(random, count, 0.98))
    prices = 100 * np.exp(np.cumsum(volatility * random.standard_t(5, count) * np.sqrt(0.6)))
    days = np.arange(count) // 5 * 7 + np.arange(count) % 5
    return Feed(name, _START + days * DAY, np.round(prices, 2), {"preset": "ticks"})


def tick_feeds(random: np.random.Generator) -> list[Feed]:
    return [
        trades(random, "Steady volatility", clustering=0),
        trades(
            random, "Crypto-like", price=30_000, tick=0.1, spread=1e-5, tail=2.7, clustering=0.4
        ),
        with_sweeps(random, trades(random, "Bursts of sweeps", price=30_000, spread=0)),
        in_tiny_ticks(random, trades(random, "One tick or a sweep", price=30_000)),
        trades(random, "Large tick", price=12, sd=1.5e-4, spread=8e-4),
        trades(random, "No ticks", tick=0, spread=0),
        trades(random, "Ten sessions", sessions=10),
    ]
