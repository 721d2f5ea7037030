"""The report as a PNG."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure, SubFigure

from shiftwatch_detectors._arrays import Floats

from ..text import printable
from .chart import Chart, Line
from .recording import Recording
from .selection import busiest_keys

_MOST_KEYS = 6
_POINTS_PER_KEY = 8_000
_LONGEST_TITLE = 110
_SERIES, _MODEL, _CHANGE, _OUTLIER, _SILENCE = "#3b6ea5", "#14866d", "#d1342f", "#e08a00", "#8a4fbf"
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a key with dollar signs is not a formula
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
}


def write_picture(path: Path, title: str, recordings: Sequence[Recording]) -> None:
    keys = sum(len(recording.backtest.states) for recording in recordings)
    points = _POINTS_PER_KEY * min(keys, _MOST_KEYS)
    charted = list(busiest_keys(recordings, _MOST_KEYS, points))
    if keys > len(charted):
        title += f" (the {len(charted)} busiest of {keys:,} keys)"
    heights = [2.2 + 1.1 * len(entry.chart.panels) for entry in charted] or [1.0]
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(11, sum(heights)), layout="constrained")
        figure.suptitle(_label(title), fontweight="bold")
        parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)
        for part, entry in zip(parts[:, 0], charted, strict=False):
            _draw_chart(part, entry.key, entry.chart)
        figure.savefig(path, dpi=110)


def _draw_chart(figure: SubFigure, key: str, chart: Chart) -> None:
    def place(x: Floats | list[float]) -> np.ndarray:
        return (np.asarray(x) * 1000).astype("datetime64[us]") if chart.has_times else np.asarray(x)

    ratios = [2.5] + [1] * (len(chart.panels) - 1)
    axes = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    changes = [mark for mark in chart.marks if mark.type == "changepoint"]
    for number, (plot, panel) in enumerate(zip(axes, chart.panels, strict=True)):
        plot.set_ylabel(_label(panel.title, 32))
        if panel.limits:
            plot.set_ylim(*panel.limits)
        for line in panel.lines:
            _draw_line(plot, line, place(line.x))
        if changes:
            onsets, name = place([mark.x for mark in changes]), None if number else "changepoint"
            spanning = plot.get_xaxis_transform()
            plot.vlines(onsets, 0, 1, _CHANGE, transform=spanning, linewidth=0.9, label=name)
        if here := [mark for mark in changes if mark.panel == number]:
            x, y = place([mark.detected_x for mark in here]), [mark.detected_y for mark in here]
            plot.plot(x, y, "D", color=_CHANGE, markerfacecolor="white", ms=4, label="detected")
        for kind, colour in (("outlier", _OUTLIER), ("silence", _SILENCE)):
            if here := [mark for mark in chart.marks if (mark.type, mark.panel) == (kind, number)]:
                x, y = place([mark.x for mark in here]), [mark.y for mark in here]
                plot.plot(x, y, "o", color=colour, ms=4, label=kind, clip_on=False)
    entries = [
        entry for plot in axes for entry in zip(*plot.get_legend_handles_labels(), strict=True)
    ]
    if entries:
        handles, labels = zip(*entries, strict=True)
        figure.legend(handles, labels, loc="outside lower center", ncols=7, frameon=False)
    axes[0].set_title(_label(key), loc="left")
    if chart.has_times:
        axes[-1].xaxis.set_major_formatter(ConciseDateFormatter(axes[-1].xaxis.get_major_locator()))
    axes[-1].set_xlabel("time (UTC)" if chart.has_times else "index")


def _draw_line(plot: Axes, line: Line, x: np.ndarray) -> None:
    match line.style:
        case "series":
            plot.plot(x, line.y, color=_SERIES, linewidth=0.6)
        case "band" if line.extra is not None:
            plot.fill_between(x, line.y, line.extra, color=_MODEL, alpha=0.2, lw=0, label=line.name)
        case "cloud" if line.extra is not None and len(x):
            greys = np.column_stack([np.full((len(x), 3), 0.2), line.extra.clip(0, 1)])
            plot.scatter(x, line.y, s=2, c=greys, linewidths=0)
        case "segments":
            plot.hlines(line.y[::2], x[::2], x[1::2], "#111111", linewidth=1.2, label=line.name)
        case "limit":
            plot.plot(x, line.y, color=_OUTLIER, linewidth=0.8, linestyle="--", label=line.name)
        case "model" | "step":
            steps = "steps-post" if line.style == "step" else "default"
            plot.plot(x, line.y, color=_MODEL, linewidth=1, drawstyle=steps, label=line.name)


def _label(text: str, longest: int = _LONGEST_TITLE) -> str:
    text = printable(text)
    return text if len(text) <= longest else text[: longest - 1] + "…"
