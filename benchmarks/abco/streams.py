"""The sliding window on default settings: what it reports wrongly, how soon, and at what cost."""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.scoring import AWKWARD_NOISES, NOISES, Figure, match, print_figures, print_table
from shiftwatch_detectors import Abco, DsmBocd

SEGMENT = 150


def false_alarms(seed: int, count: int) -> bool:
    length, rows = 100 * count, []
    for number, (name, make) in enumerate({**NOISES, **AWKWARD_NOISES}.items()):
        events = Abco().update_many(make(np.random.default_rng([seed, 4, number]), length))
        changes = sum(event.type == "changepoint" for event in events)
        rows.append((name, changes, len(events) - changes))
    print_table(f"Streams of {length:,} values, no change", ("Noise", "Changes", "Outliers"), rows)
    return True


def bursts(seed: int, count: int) -> bool:
    figures = []
    for size in (3, 5, 10):
        random = np.random.default_rng([seed, 5, size])
        values = random.standard_normal(60 * (count + 1))
        for number, start in enumerate(range(60, len(values), 60)):
            values[start : start + 1 + number % 9] += size * random.choice([-1, 1])
        changes = sum(event.type == "changepoint" for event in Abco().update_many(values))
        figures.append(Figure(f"Changes reported for bursts of {size} sd", changes))
    return print_figures(f"{count} bursts of 1 to 9 values", figures)


def delays(seed: int, count: int) -> bool:
    rows, truth = [], range(SEGMENT, SEGMENT * (count // 2 + 1), SEGMENT)
    for size in (1.0, 2.0, 5.0):
        noise = np.random.default_rng([seed, 6, int(size)]).standard_normal(truth.stop)
        events = Abco().update_many(noise + size * (np.arange(truth.stop) // SEGMENT % 2))
        known = {each.index: each.detected_index for each in events if each.type == "changepoint"}
        matching = match(known, truth, 5)
        waits = [known[found] - true for true, found in matching.pairs] or [np.nan]
        rows.append((size, matching.precision, matching.recall, float(np.median(waits))))
    header = ("Step in sd", "Precision", "Recall", "Median delay")
    print_table(f"{len(truth)} steps, {SEGMENT} values apart", header, rows)
    return True


def cost(seed: int, count: int) -> bool:
    values = np.random.default_rng([seed, 7]).standard_normal(200 * count)
    sampling = {"chains": 1, "burn_in": 1000, "draws": 1000, "progress": False}
    sweep = _microseconds(lambda: Abco().decompose(values[:300], **sampling)) / (300 * 2000)
    stream = _microseconds(lambda: Abco().update_many(values[:2000])) / len(values[:2000])
    yardstick = _microseconds(lambda: DsmBocd().update_many(values)) / len(values)
    figures = [
        Figure("Microseconds per point per sweep", sweep, at_most=0.6),
        Figure("The same, in DSM-BOCD values", sweep / yardstick),
        Figure("Microseconds per value of a stream", stream),
        Figure("The same, in DSM-BOCD values", stream / yardstick),
    ]
    return print_figures("Cost, in processor time", figures)


def _microseconds(work: Callable[[], object]) -> float:
    """The best of three runs, since the first may compile."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1e6 * min(times)
