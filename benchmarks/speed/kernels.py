"""The four kernels alone: time per event and bytes per key."""

import time

import numpy as np

from benchmarks.dsm_bocd import speed as against_rust
from benchmarks.scoring import Figure, print_table
from shiftwatch.monitor.monitor import Monitor
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch_detectors._engine import Batch, Engine
from shiftwatch_detectors._registry import DETECTORS

from .arena import Arena, spread

_KEYS = 10
_EVENTS = {"abco": 4_000}
_USUAL_EVENTS = 1_000_000


def of_each_detector(arena: Arena, rounds: int) -> list[Figure]:
    monitors = {name: Monitor(MonitorSettings(detector=name)) for name in DETECTORS}
    for monitor in monitors.values():
        monitor.compile()
    times = {name: [] for name in monitors}
    for seed in range(rounds):
        for name, monitor in monitors.items():
            times[name].append(
                _microseconds(monitor.chain.engine, _EVENTS.get(name, _USUAL_EVENTS), seed)
            )
    rows = []
    for name, monitor in monitors.items():
        states = monitor.new_states()
        ratios = list(np.divide(times[name], times["dsm-bocd"]))
        rows.append((name, spread(times[name]), spread(ratios), len(states.dump(states.add(b"")))))
    header = ("Detector", "CPU µs per event", "Ratio to dsm-bocd", "Stored bytes per key")
    print_table(f"Kernels, {_KEYS} keys in turn", header, rows)
    return against_rust.measure()


def _microseconds(engine: Engine, events: int, seed: int) -> float:
    """Of the second half of the series, when every key has warmed up."""
    states = np.zeros((_KEYS, engine.state_words))
    values = np.random.default_rng(seed).normal(size=(2, events, 1))
    stamps = np.repeat(np.arange(2.0 * events), 2).reshape(2, events, 2)
    for half in range(2):
        batch = Batch(np.arange(events) % _KEYS, stamps[half], values[half], np.empty((events, 0)))
        start = time.process_time()
        engine.run(states, batch)
    return 1e6 * (time.process_time() - start) / events
