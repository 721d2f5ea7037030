"""A series with its settings, run through the real monitor."""

from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from shiftwatch.columns import NO_KEY, Columns
from shiftwatch.monitor.monitor import Monitor
from shiftwatch.settings.file import FileSettings
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch.times import SECOND

HOUR = 3600 * SECOND
DAY = 24 * HOUR
YEAR = 365.25 * DAY

Events = list[dict[str, Any]]


@dataclass(frozen=True)
class Feed:
    """Times are in microseconds. `temperatures` are used only if the settings name a covariate."""

    name: str
    times: np.ndarray
    values: np.ndarray
    settings: dict[str, Any] = field(default_factory=dict)
    temperatures: np.ndarray | None = None

    @property
    def years(self) -> float:
        return float(self.times[-1] - self.times[0]) / YEAR

    def using(self, remark: str, **settings: Any) -> Self:
        return replace(self, name=f"{self.name}, {remark}", settings=self.settings | settings)

    def events(self) -> Events:
        return Run(self).advance(self.values)


class Run:
    """A monitor part of the way through a feed."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._monitor = Monitor(MonitorSettings(**feed.settings))
        self._states = self._monitor.new_states(1)
        self._states.add(NO_KEY)
        self.position = 0

    def advance(self, values: np.ndarray) -> Events:
        """Go on with these values in place of the feed's next ones."""
        rows = np.arange(self.position, self.position + len(values))
        self.position += len(values)
        fields = [values]
        if self._monitor.settings.covariate:
            fields.append(self._feed.temperatures[rows])
        columns = Columns(
            [NO_KEY] * len(rows), rows, self._feed.times[rows], np.column_stack(fields)
        )
        outcome = self._monitor.process(self._states, np.zeros_like(rows), columns)
        return [event.body for event in outcome.events]

    def branch(self) -> Self:
        """A copy, made through the stored form of the state, that goes its own way."""
        twin = copy(self)
        twin._states = self._monitor.new_states(1)
        twin._states.add(NO_KEY, row=self._states.dump(0))
        return twin


def of_type(events: Events, kind: str) -> Events:
    return [event for event in events if event["type"] == kind]


def amzn(data: Path) -> Feed:
    times, values = _read(
        data / "ticks/amzn-lobster-messages.csv", value="Price", time="Time", where="Type=4,5"
    )
    return Feed("AMZN", times, values[:, 0] / 10_000, {"preset": "ticks"})


def post_covid(data: Path) -> Feed:
    times, values = _read(
        data / "load/post-covid-hourly.csv",
        value="Load (kW)",
        time="Time",
        covariate="Temperature (C)",
    )
    return Feed("Post-COVID", times, values[:, 0], {"preset": "load"}, values[:, 1])


def smard(data: Path, column: str = "Netzlast", name: str = "SMARD") -> Feed:
    zone = "Europe/Berlin"
    times, values = _read(
        data / "load/smard-germany-2024.csv",
        value=f"{column} [MWh] Originalauflösungen",
        time="Datum von",
        timezone=zone,
    )
    return Feed(name, times, values[:, 0], {"preset": "load", "timezone": zone})


def _read(path: Path, **settings: Any) -> tuple[np.ndarray, np.ndarray]:
    from shiftwatch.files.source import open_source

    with open_source(path, MonitorSettings(**settings), FileSettings(), lambda _: None) as source:
        batches = list(source.batches())
    wanted = [slice(None) if batch.filtered is None else ~batch.filtered for batch in batches]
    pairs = list(zip(batches, wanted, strict=True))
    times = np.concatenate([batch.times[rows] for batch, rows in pairs])
    return times, np.concatenate([batch.values[rows] for batch, rows in pairs])
