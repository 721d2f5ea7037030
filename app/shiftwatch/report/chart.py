"""What to draw for one key, whichever library draws it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count, pairwise, takewhile
from typing import Any, Literal

import numpy as np

from shiftwatch_detectors._arrays import Booleans, Floats
from shiftwatch_detectors._engine import Batch

from ..events.summary import summarise
from ..monitor.monitor import Monitor
from ..transform.step import INTERVAL_SDS
from .thinning import extremes

_MOST_FIELDS = 6
_VIEW_POINTS = 40_000
_FLATTENING = 20  # times the range of the ordinary values
# Panels of the detector's own view: a title, and the columns drawn in it.
_VIEW_PANELS = {
    "statistic": ("statistic", "threshold"),
    "regime": ("regime",),
    "volatility": ("volatility",),
    "probability": ("change_probability", "outlier_score"),
}

Style = Literal["series", "model", "limit", "step", "band", "cloud", "segments"]


@dataclass(frozen=True)
class Line:
    """`extra` is the top of a band, or the weight of each point of a cloud."""

    name: str
    style: Style
    x: Floats
    y: Floats
    extra: Floats | None = None


@dataclass(frozen=True)
class Panel:
    """`limits` is the range to show, where an outlier would otherwise flatten everything else."""

    title: str
    lines: list[Line]
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Mark:
    """An event: where it began, and where it became known."""

    type: str
    panel: int
    x: float
    y: float
    detected_x: float
    detected_y: float
    text: str


@dataclass(frozen=True)
class Chart:
    """x is milliseconds since the epoch if `has_times`, and otherwise the record's index."""

    has_times: bool
    panels: list[Panel]
    marks: list[Mark] = field(default_factory=list)


def series_chart(
    names: tuple[str, ...], readings: Batch, events: list[dict[str, Any]], budget: int
) -> Chart:
    """One key's values and events, thinned to about `budget` points a field."""
    indices, times = readings.stamps.T
    has_times = bool(len(times) > 1 and (np.diff(times) >= 0).all() and times[-1] > times[0])
    x = times / 1000 if has_times else indices
    shown = names[:_MOST_FIELDS]
    outliers = [event["index"] for event in events if event["type"] == "outlier"]
    ordinary = ~np.isin(indices, outliers)
    panels = [
        Panel(name, [_line(name, "series", x, values, budget)], _limits(values, ordinary))
        for name, values in zip(shown, readings.values.T, strict=False)
    ]
    marks = []
    for event in events:
        if len(x) == 0 or event["index"] < indices[0]:
            continue
        lead = event.get("fields", shown)[0]
        panel = shown.index(lead) if lead in shown else 0
        rows = np.searchsorted(indices, [event["index"], event["detected_index"]])
        rows = np.minimum(rows, len(x) - 1)
        heights = np.clip(readings.values[rows, panel], *panels[panel].limits or (-np.inf, np.inf))
        (onset_x, detected_x), (onset_y, detected_y) = x[rows], heights
        text = f"{event['type']} at {event['index']}: {summarise(event)}"
        marks.append(Mark(event["type"], panel, onset_x, onset_y, detected_x, detected_y, text))
    return Chart(has_times, panels, marks)


def full_chart(
    monitor: Monitor, readings: Batch, events: list[dict[str, Any]], budget: int
) -> Chart:
    """The series chart, with segments and the detector's own view."""
    chart = series_chart(monitor.settings.value_fields, readings, events, budget)
    delivered = monitor.chain.deliver(readings)
    if len(delivered.slots) == 0:
        return chart
    x = delivered.stamps[:, 1] / 1000 if chart.has_times else delivered.stamps[:, 0]
    view = monitor.chain.engine.view(delivered)
    budget = min(budget, _VIEW_POINTS)
    seen = chart.panels[0]
    if monitor.settings.transform:
        line = _line("transformed", "series", x, delivered.values[:, 0], budget)
        seen = Panel("transformed", [line])
        chart.panels.append(seen)
    if "trend" in view or "regime" in view:
        seen.lines.extend(_model_lines(x, view, budget))
    else:
        seen.lines.append(_segment_medians(x, delivered.values[:, 0], chart.marks))
    chart.panels.extend(_view_panels(x, view, budget))
    return chart


def _line(name: str, style: Style, x: Floats, y: Floats, budget: int) -> Line:
    known = np.flatnonzero(np.isfinite(y))
    kept = known[extremes(y[known], budget)]
    return Line(name, style, x[kept], y[kept])


def _limits(values: Floats, ordinary: Booleans) -> tuple[float, float] | None:
    if not ordinary.any():
        return None
    low, high = float(values[ordinary].min()), float(values[ordinary].max())
    span = high - low
    if not 0 < _FLATTENING * span < float(values.max()) - float(values.min()):
        return None
    return low - span / 4, high + span / 4


def _segment_medians(x: Floats, values: Floats, marks: list[Mark]) -> Line:
    """Each segment is two consecutive points: its start and its end."""
    onsets = np.searchsorted(x, [mark.x for mark in marks if mark.type == "changepoint"])
    spans = list(pairwise(np.unique([0, *onsets, len(x)]).astype(int)))
    ends = np.array([x[[start, end - 1]] for start, end in spans]).ravel()
    medians = np.repeat([np.median(values[start:end]) for start, end in spans], 2)
    return Line("segment median", "segments", ends, medians)


def _model_lines(x: Floats, view: dict[str, Floats], budget: int) -> list[Line]:
    if "trend" in view:
        name, centre, low, high = "trend", view["trend"], view["trend_low"], view["trend_high"]
    else:
        name, centre, margin = "forecast", view["expected"], INTERVAL_SDS * view["sd"]
        low, high = centre - margin, centre + margin
    known = np.flatnonzero(np.isfinite(low) & np.isfinite(high))
    kept = known[extremes(centre[known], budget)]
    return [
        Line(f"{name}, 95% band", "band", x[kept], low[kept], high[kept]),
        Line(name, "model", x[kept], centre[kept]),
    ]


def _view_panels(x: Floats, view: dict[str, Floats], budget: int) -> Iterator[Panel]:
    ranks = list(takewhile(lambda rank: f"run_length_{rank}" in view, count()))
    if ranks:
        step = -(-len(x) * len(ranks) // budget)
        lengths = np.column_stack([view[f"run_length_{rank}"][::step] for rank in ranks])
        weights = np.column_stack([view[f"run_probability_{rank}"][::step] for rank in ranks])
        rows, columns = np.nonzero((weights > 0.01) & np.isfinite(lengths))
        points = x[::step][rows], lengths[rows, columns], weights[rows, columns]
        yield Panel("run length", [Line("run-length posterior", "cloud", *points)])
    for title, names in _VIEW_PANELS.items():
        styles: list[Style] = ["step" if title == "regime" else "model", "limit"]
        lines = [
            _line(name.replace("_", " "), style, x, view[name], budget)
            for name, style in zip(names, styles, strict=False)
            if name in view
        ]
        if lines:
            yield Panel(title, lines)
