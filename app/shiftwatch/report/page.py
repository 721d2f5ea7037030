"""The report as one page that needs no network."""

import dataclasses
import html
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from string import Template
from typing import Any

import orjson
import tomli_w

from ..text import counted, printable
from .recording import Recording
from .selection import busiest_keys
from .web import asset, chart_data, event_row, plotting_library

_MOST_KEYS = 250
_MOST_POINTS = 1_000_000
_MOST_EVENTS = 100_000


def write_page(path: Path, title: str, recordings: Sequence[Recording]) -> None:
    charted = list(busiest_keys(recordings, _MOST_KEYS, _MOST_POINTS))
    events = [body for each in recordings for bodies in each.events.values() for body in bodies]
    keys = sum(len(recording.backtest.states) for recording in recordings)
    counts = Counter(body["type"] for body in events)
    readings = sum(recording.backtest.monitor.tally["used"] for recording in recordings)
    notes = []
    if keys > len(charted):
        notes.append(f"The {len(charted)} busiest of {keys:,} keys have a chart.")
    if any(len(entry.chart.panels[0].lines[0].x) < entry.readings for entry in charted):
        notes.append("Long series are thinned to the lowest and highest value of each stretch.")
    if len(events) > _MOST_EVENTS:
        events.sort(key=lambda body: body["type"] == "outlier")
        notes.append(f"The table has {counted(_MOST_EVENTS, 'event')}; outliers were cut first.")
    data = {
        "figures": {
            "readings": readings,
            "series": keys,
            "changepoints": counts["changepoint"],
            "outliers": counts["outlier"],
        },
        "series": [
            {
                "monitor": entry.monitor,
                "key": entry.key,
                "events": len(entry.events),
                "chart": chart_data(entry.chart),
            }
            for entry in charted
        ],
        "events": [event_row(body) for body in events[:_MOST_EVENTS]],
    }
    page = Template(asset("report.html")).substitute(
        title=html.escape(printable(title)),
        notes=" ".join(notes),
        settings=html.escape(_settings_file(recordings)),
        style=asset("style.css"),
        # No "<" survives, so no text in the data can end its script element.
        data=orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY).decode().replace("<", r"\u003c"),
        library=plotting_library(),
        scripts="\n".join(map(asset, ("charts.js", "table.js", "report.js"))),
    )
    path.write_text(page, encoding="utf-8")


def _settings_file(recordings: Sequence[Recording]) -> str:
    file = recordings[0].file.model_dump(mode="json", exclude_defaults=True)
    monitors = [_monitor_table(recording) for recording in recordings]
    return tomli_w.dumps({**({"file": file} if file else {}), "monitor": monitors})


def _monitor_table(recording: Recording) -> dict[str, Any]:
    monitor = recording.backtest.monitor
    settings = monitor.settings.model_dump(mode="json", exclude_defaults=True)
    settings["detector"] = monitor.settings.detector
    if monitor.settings.transform:
        steps = monitor.settings.transform
        settings["transform"] = [step.model_dump(mode="json", exclude_none=True) for step in steps]
    options = dataclasses.asdict(monitor.chain.engine.settings)
    settings["options"] = {name: value for name, value in options.items() if value is not None}
    return settings
