"""The work of `shiftwatch detect`: read, monitor, print, and sum up."""

from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from ..events.event import Event
from ..files.source import open_source
from ..monitor.backtest import Backtest
from ..monitor.detector import detector_settings
from ..report.recording import Recording
from ..report.writers import choose_writer
from ..settings.root import Settings
from ..text import counted
from .compiling import announce_compiling
from .output import EventPrinter, notify, write_json_lines
from .paths import STANDARD_INPUT, check_piped, check_writable, spool_standard_input


class _Sink:
    """Sends forecasts to their file, if they have one, and all else to standard output."""

    def __init__(self, printer: EventPrinter, forecast_file: BinaryIO | None) -> None:
        self._printer = printer
        self._forecast_file = forecast_file
        self.counts: Counter[str] = Counter()

    def send(self, events: list[Event]) -> None:
        bodies = [event.body for event in events]
        self.counts.update(body["type"] for body in bodies)
        if self._forecast_file is not None:
            write_json_lines((b for b in bodies if b["type"] == "forecast"), self._forecast_file)
            bodies = [body for body in bodies if body["type"] != "forecast"]
        self._printer.print(bodies)


def detect_in_file(
    path: Path,
    settings: Settings,
    *,
    report_path: Path | None,
    forecast_path: Path | None,
    as_json: bool,
) -> None:
    # Mistakes in the command are reported before a long file is read.
    for monitor in settings.monitor:
        detector_settings(monitor)
    write_report = None if report_path is None else choose_writer(report_path)
    for output in filter(None, (report_path, forecast_path)):
        check_writable(output, path)
    check_piped(path, "detect FILE")
    announce_compiling(notify)

    title = "standard input" if path == STANDARD_INPUT else path.name
    several = len(settings.monitor) > 1
    printer = EventPrinter(as_json=as_json, with_monitor=several)
    recordings = []
    with ExitStack() as stack:
        forecast_file = None
        if several and path == STANDARD_INPUT:
            path = spool_standard_input(stack)
        for monitor in settings.monitor:
            with open_source(path, monitor, settings.file, notify) as source:
                backtest = Backtest(source.monitor)
                recording = Recording(
                    backtest, settings.file, keep_readings=write_report is not None
                )
                if forecast_path and forecast_file is None:  # only now, since opening empties it
                    forecast_file = stack.enter_context(forecast_path.open("wb"))
                sink = _Sink(printer, forecast_file)
                for columns in source.batches():
                    sink.send(recording.process(columns))
            sink.send(recording.finish())
            recordings.append(recording)
            _sum_up(backtest, sink.counts)
    if write_report is not None and report_path is not None:
        write_report(report_path, title, recordings)
        notify(f"Wrote {report_path}.")


def _sum_up(backtest: Backtest, counts: Counter[str]) -> None:
    monitor, states = backtest.monitor, backtest.states
    settings, tally = monitor.settings, monitor.tally
    found = [counted(counts["changepoint"], "changepoint"), counted(counts["outlier"], "outlier")]
    if counts["silence"]:
        found.append(counted(counts["silence"], "silence"))
    keys = f" of {counted(len(states), 'key')}" if settings.key else ""
    notify(f"{settings.label}: {', '.join(found)} in {counted(tally['used'], 'reading')}{keys}.")

    fates = {"keep": "kept", "drop": "dropped"}
    remarks = {
        "filtered": "left out by `where`",
        "missing": "with a missing value",
        "unusable": "that a transform could not take",
        "late": f"out of time order ({fates[settings.late]})",
        "duplicate": f"repeating the time before ({fates[settings.duplicate]})",
    }
    noted = [f"{tally[name]:,} {remark}" for name, remark in remarks.items() if tally[name]]
    if noted:
        notify(f"Records: {'; '.join(noted)}.")
    if tally["suppressed"]:
        notify(f"Alert rules held back {counted(tally['suppressed'], 'finding')}.")

    descriptions = (monitor.describe(states, slot) for slot in range(len(states)))
    cold = [entry for entry in descriptions if entry["warm_up"] < 1]
    if cold and settings.key:
        example = f"{cold[0]['key']!r} needs {cold[0]['warm_up_remaining']}"
        notify(f"Still warming up at the end: {counted(len(cold), 'key')}; {example}.")
    elif cold:
        notify(f"Still warming up at the end: it needs {cold[0]['warm_up_remaining']}.")
