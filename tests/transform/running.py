"""Runs chains over arrays and simulated feeds."""

from functools import partial

import numpy as np

from shiftwatch.monitor.detector import build_engine
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch.times import SECOND
from shiftwatch.transform.chain import Chain
from shiftwatch_detectors._engine import Batch
from tests.feeds import columns_of, events_of

MONDAY = 1_704_067_200  # 2024-01-01, in seconds


def chain_of(**settings):
    monitor = MonitorSettings(**settings)
    return Chain(monitor, partial(build_engine, monitor))


def batch_of(values, seconds=None, others=None, slots=None):
    values = np.asarray(values, float).reshape(len(values), -1)
    count = len(values)
    times = np.full(count, np.nan) if seconds is None else np.asarray(seconds, float) * SECOND
    others = (
        np.empty((count, 0)) if others is None else np.asarray(others, float).reshape(count, -1)
    )
    slots = np.zeros(count, np.int64) if slots is None else np.asarray(slots, np.int64)
    return Batch(slots, np.column_stack([np.arange(count), times]), values, others)


def delivered(transform, values, seconds=None, others=None, **settings):
    """The indices and first values that the detector would be given."""
    batch = chain_of(transform=transform, **settings).deliver(batch_of(values, seconds, others))
    return batch.stamps[:, 0].astype(int).tolist(), batch.values[:, 0]


def events_in(feed, values=None, **settings):
    """A simulated feed's events, checked against the schemas."""
    values = feed.values if values is None else values
    settings = feed.settings | settings
    if settings.get("covariate"):
        values = np.column_stack([values, feed.temperatures])
    return events_of(columns_of(values, feed.times[: len(values)] / SECOND), **settings)


def outline(events):
    """Each event as its change, or "outlier", and its index."""
    return [(event.get("change", event["type"]), event["index"]) for event in events]
