"""Simulated feeds, and what is planted in them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from shiftwatch_detectors._arrays import Floats

LENGTH = 1000
_SEED = 1
_TOLERANCE = 25  # records between a planted change and the onset reported for it


@dataclass(frozen=True)
class Plant:
    key: str
    type: str
    index: int
    description: str

    def is_reported_by(self, event: dict[str, Any]) -> bool:
        tolerance = _TOLERANCE if self.type == "changepoint" else 0
        is_near = abs(event["index"] - self.index) <= tolerance
        return is_near and (event["key"], event["type"]) == (self.key, self.type)


_LOAD, _LATENCY, _PUMP, _PRICE, _STEADY = (
    f"simulated-{name}" for name in ("load", "latency", "pump", "price", "steady")
)
KEYS = (_LOAD, _LATENCY, _PUMP, _PRICE, _STEADY)
PLANTS = (
    Plant(_LOAD, "outlier", 250, "a spike to 60"),
    Plant(_LOAD, "changepoint", 600, "level 41 to 35"),
    Plant(_LATENCY, "changepoint", 300, "level 20 to 24"),
    Plant(_LATENCY, "outlier", 750, "a spike to 1e9"),
    Plant(_PUMP, "changepoint", 500, "noise 4 times wider"),
    Plant(_PRICE, "changepoint", 700, "a random walk jumps by 3"),
)


def readings() -> Iterator[list[tuple[str, float]]]:
    """One value per key at a time, without end. Every second round undoes the changes."""
    rng = np.random.default_rng(_SEED)
    price = 100.0
    for number in count():
        series = _round(rng, price, undoing=number % 2 == 1)
        price = float(series[_PRICE][-1])
        for index in range(LENGTH):
            yield [(key, round(float(series[key][index]), 3)) for key in KEYS]


def _round(rng: np.random.Generator, price: float, *, undoing: bool) -> dict[str, Floats]:
    def changed_from(index: int) -> Floats:
        return ((np.arange(LENGTH) >= index) != undoing).astype(np.float64)

    noise = rng.normal(size=(len(KEYS), LENGTH))
    series = {
        _LOAD: 41 - 6 * changed_from(600) + noise[0],
        _LATENCY: 20 + 4 * changed_from(300) + noise[1],
        _PUMP: 7 + (0.1 + 0.3 * changed_from(500)) * noise[2],
        _PRICE: price + 3 * (changed_from(700) - undoing) + np.cumsum(0.1 * noise[3]),
        _STEADY: 50 + noise[4],
    }
    series[_LOAD][250] = 60
    series[_LATENCY][750] = 1e9
    return series
