"""Runs a monitor over arrays, as `detect` would over a file."""

import numpy as np

from shiftwatch.columns import Columns
from shiftwatch.monitor.backtest import Backtest
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch.times import SECOND
from tests.event_schemas import checked


def columns_of(values, seconds=None, keys=None, start=0, **extra):
    values = np.asarray(values, dtype=float).reshape(len(values), -1)
    count = len(values)
    times = np.full(count, np.nan) if seconds is None else np.asarray(seconds, float) * SECOND
    positions = np.arange(start, start + count)
    return Columns(keys or [b"k"] * count, positions, times, values, **extra)


def events_of(columns, **settings):
    backtest = Backtest(MonitorSettings(**settings))
    events = backtest.process(columns).events + backtest.finish()
    return checked([event.body for event in events])


def steps(*levels, length=200, seed=0):
    """Unit normal noise around each level in turn."""
    return np.repeat(levels, length) + np.random.default_rng(seed).normal(size=len(levels) * length)
