"""The pictures in the two guides."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from .feed import DAY, Events, Feed, Run, amzn, smard


def draw_ticks(data: Path, path: Path) -> None:
    feed = amzn(data)
    prices = feed.values.copy()
    prices[2000] *= 1.01
    prices[5500:] *= 1.01
    prices[8400:] = prices[8399] * (prices[8400:] / prices[8399]) ** 3
    title = "AMZN trades, 21 June 2012, with a bad print, a 1% jump and tripled volatility planted"
    axes = _chart(title, "Price ($)")
    axes.set_xlabel("Trade")
    _plot(axes, np.arange(len(prices)), prices, Run(feed).advance(prices))
    axes.figure.savefig(path)


def draw_load(data: Path, path: Path) -> None:
    feed = smard(data)
    values = feed.values[: _at(feed, 290)].copy()
    values[_at(feed, 269.45)] *= 1.3
    values[_at(feed, 273.5) : _at(feed, 273.8)] = 0
    values[_at(feed, 280.4) : _at(feed, 281.1)] = values[_at(feed, 280.4) - 1]
    values[_at(feed, 284.5) :] *= 0.85
    first, run = _at(feed, 267), Run(feed)
    run.advance(values[:first])
    title = "German load, 2024, with a spike, an outage, a stuck meter and a 15% drop planted"
    axes = _chart(title, "MWh per quarter hour")
    times = feed.times[: len(values)].astype("datetime64[us]")
    _plot(axes, times, values, run.advance(values[first:]))
    axes.set_xlim(times[first], times[-1])
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.figure.savefig(path)


def _at(feed: Feed, days: float) -> int:
    return int(np.searchsorted(feed.times, feed.times[0] + days * DAY))


def _chart(title: str, unit: str) -> Axes:
    axes = Figure(figsize=(10, 3.6), dpi=90, layout="constrained").subplots()
    axes.set_title(title, loc="left", fontsize=11)
    axes.set_ylabel(unit)
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(x=0.01, y=0.2)
    return axes


def _plot(axes: Axes, x: np.ndarray, values: np.ndarray, events: Events) -> None:
    axes.plot(x, values, color="#33587a", linewidth=0.7)
    for event in events:
        at = event["index"]
        if event["type"] == "outlier":
            axes.plot(x[at], values[at], "o", color="#d97706", fillstyle="none", markersize=9)
            axes.annotate("outlier", (x[at], values[at]), (8, 0), textcoords="offset points")
            continue
        label = event["change"]
        if label in ("level", "variance"):
            label += f" {event['direction']}"
        axes.axvline(x[at], color="#b91c1c", linewidth=0.8, linestyle="--")
        side = "right" if label in ("outage", "stuck") else "left"  # their ends follow closely
        axes.text(x[at], 0.92, f" {label} ", transform=axes.get_xaxis_transform(), ha=side)
