"""Plants one change at a random place, and sees what the monitor makes of it.

Only events that the untouched feed does not give are credited or blamed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .feed import DAY, Events, Feed, Run, of_type

VOLATILITY_WITHIN_TRADES = 300
_FIRST_TRADE = 500
_FIRST_DAY = 21
_AFTERMATH_DAYS = 3


@dataclass(frozen=True)
class Trials:
    feed: Feed
    random: np.random.Generator
    count: int

    def volatility(self, factor: float = 3.0) -> tuple[float, float]:
        """The share found within 300 trades, and their median delay in trades."""

        def plant(prices: np.ndarray, at: int) -> None:
            prices[at:] = prices[at - 1] * (prices[at:] / prices[at - 1]) ** factor

        delays = []
        direction = "up" if factor > 1 else "down"
        for at, events in self._run(plant, VOLATILITY_WITHIN_TRADES):
            delays += [
                event["detected_index"] - at
                for event in _changes(events, "variance")
                if event["direction"] == direction
            ][:1]
        return len(delays) / self.count, float(np.median(delays)) if delays else np.nan

    def spike(self, size: float) -> float:
        """The share that give exactly one outlier, at the right reading, and no changepoint."""

        def plant(values: np.ndarray, at: int) -> None:
            values[at] *= 1 + size * self.random.choice([-1, 1])

        return self._share(
            [(event["type"], event["index"]) for event in events] == [("outlier", at)]
            for at, events in self._run(plant, 100)
        )

    def jump(self, size: float) -> float:
        def plant(prices: np.ndarray, at: int) -> None:
            prices[at:] *= 1 + size * self.random.choice([-1, 1])

        return self._share(
            any(event["index"] == at for event in _changes(events, "level"))
            for at, events in self._run(plant, 100)
        )

    def drop(self, size: float, within_days: float = 1) -> tuple[float, float]:
        """The share found in time, and their median delay in hours."""

        def plant(values: np.ndarray, at: int) -> None:
            values[at:] *= 1 - size

        delays = []
        for at, events in self._run(plant, 0):
            found = [event for event in _changes(events, "level") if event["direction"] == "down"]
            waits = [
                self.feed.times[event["detected_index"]] - self.feed.times[at] for event in found
            ]
            delays += [24 * wait / DAY for wait in waits if wait <= within_days * DAY][:1]
        return len(delays) / self.count, float(np.median(delays)) if delays else np.nan

    def fault(self, change: str) -> float:
        """The share of twelve-hour outages, or stuck meters, that are first reported as such."""
        length = max(int(np.searchsorted(self.feed.times, self.feed.times[0] + DAY / 2)), 6)

        def plant(values: np.ndarray, at: int) -> None:
            values[at : at + length] = 0 if change == "outage" else values[at - 1]

        return self._share(
            [event.get("change") for event in events[:1]] == [change]
            for _, events in self._run(plant, 2 * length)
        )

    def _share(self, outcomes: Iterator[bool]) -> float:
        return sum(outcomes) / self.count

    def _run(
        self, plant: Callable[[np.ndarray, int], None], readings_after: int
    ) -> Iterator[tuple[int, Events]]:
        feed = self.feed
        first = _FIRST_TRADE
        if feed.settings["preset"] == "load":
            first = max(int(np.searchsorted(feed.times, feed.times[0] + _FIRST_DAY * DAY)), 60)
            days = int(np.searchsorted(feed.times, feed.times[0] + _AFTERMATH_DAYS * DAY))
            readings_after = max(days, 12)
        run = Run(feed)
        places = self.random.integers(first, len(feed.values) - readings_after, self.count)
        for at in sorted(places.tolist()):
            run.advance(feed.values[run.position : at])
            values = feed.values[: at + readings_after + 1].copy()
            untouched = run.branch().advance(values[at:])
            plant(values, at)
            events = run.branch().advance(values[at:])
            yield at, [event for event in events if not _is_among(event, untouched)]


def _changes(events: Events, change: str) -> Events:
    return [event for event in of_type(events, "changepoint") if event["change"] == change]


def _is_among(event: dict, others: Events) -> bool:
    """An event that a plant moved by a few readings is still the same event."""
    kind = [event.get(name) for name in ("type", "change", "direction")]
    slack = 0 if event["type"] == "outlier" else (event["detected_index"] - event["index"]) // 2
    return any(
        [other.get(name) for name in ("type", "change", "direction")] == kind
        and abs(other["index"] - event["index"]) <= slack
        and abs(other["detected_index"] - event["detected_index"]) <= slack
        for other in others
    )
