"""Processor time per value and state per key, beside DSM-BOCD in the same run."""

import time
from pathlib import Path

import numpy as np

from benchmarks.scoring import Figure, print_table
from shiftwatch_detectors._engine import NO_TRACE, Batch
from shiftwatch_detectors._registry import engine_type

from .runs import FIRST_SEED
from .synthetic import recurring_series

LENGTH = 100_000


def measure(name: str, values, covariates, *, traced: bool = False) -> tuple[float, int]:
    """Microseconds per value, the best of five runs, and bytes per key."""
    kind = engine_type(name)
    engine = kind(kind.settings_type(), 1, covariates.shape[1])
    stamps = np.repeat(np.arange(LENGTH, dtype=float)[:, None], 2, axis=1)
    batch = Batch(np.zeros(LENGTH, np.int64), stamps, values.reshape(-1, 1).copy(), covariates)
    trace = np.full((LENGTH, len(engine.trace_names)), np.nan) if traced else NO_TRACE
    seconds = []
    for _ in range(5):
        start = time.process_time()
        engine.run(np.zeros((1, engine.state_words)), batch, trace)
        seconds.append(time.process_time() - start)
    return 1e6 * min(seconds) / LENGTH, 8 * engine.state_words


def cost(out: Path) -> list[Figure]:
    random = np.random.default_rng(FIRST_SEED)
    level = np.repeat(5.0 * random.integers(0, 3, LENGTH // 200), 200) + random.normal(size=LENGTH)
    none = np.empty((LENGTH, 0))
    cases = {
        "level": (level, none, 2, 4000),
        "20 features": (*recurring_series(FIRST_SEED, LENGTH)[:2], 5, 32_000),
    }
    peer_time, peer_bytes = measure("dsm-bocd", level, none)
    rows, figures = [("DSM-BOCD", peer_time, 1.0, peer_bytes, 1.0)], []
    for name, (values, covariates, most_time, most_bytes) in cases.items():
        for traced, label in ((False, name), (True, f"{name}, with forecasts")):
            spent, size = measure("br-ihmm", values, covariates, traced=traced)
            rows.append((label, spent, spent / peer_time, size, size / peer_bytes))
            figures.append(Figure(f"µs per value, {label}", spent, at_most=most_time))
        figures.append(Figure(f"Bytes per key, {name}", size, at_most=most_bytes))
    print_table("Cost", ("Model", "µs per value", "Time ratio", "Bytes", "Size ratio"), rows)
    return figures
