"""What the report and the live page share: assets, and the form in which charts reach them."""

import base64
import dataclasses
import zlib
from importlib.resources import files
from typing import Any

import numpy as np

from shiftwatch_detectors._arrays import Floats

from ..events.summary import summarise
from .chart import Chart


def asset(name: str, package: str = "shiftwatch.report") -> str:
    return (files(package) / "assets" / name).read_text(encoding="utf-8")


def plotting_library() -> str:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()


def chart_data(chart: Chart) -> dict[str, Any]:
    """A chart as charts.js reads it."""
    panels = [
        {
            "title": panel.title,
            "limits": panel.limits,
            "lines": [
                {
                    "name": line.name,
                    "style": line.style,
                    "x": _packed(line.x),
                    "y": _packed(line.y),
                    "extra": None if line.extra is None else _packed(line.extra),
                }
                for line in panel.lines
            ],
        }
        for panel in chart.panels
    ]
    marks = [dataclasses.asdict(mark) for mark in chart.marks]
    return {"has_times": chart.has_times, "panels": panels, "marks": marks}


def event_row(body: dict[str, Any]) -> dict[str, Any]:
    """An event as table.js lists it."""
    row = {name: body[name] for name in ("type", "monitor", "key", "index", "time")}
    return {**row, "summary": summarise(body)}


def _packed(numbers: Floats) -> str:
    """Byte planes, deflated: the high bytes of neighbouring numbers are mostly equal."""
    planes = np.ascontiguousarray(numbers, "<f8").view(np.uint8).reshape(-1, 8).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 1)).decode()
