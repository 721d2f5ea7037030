"""Results on standard output: a table on a terminal, JSON Lines otherwise."""

import sys
from collections.abc import Iterable
from typing import Any, BinaryIO

import orjson
from rich.console import Console
from rich.text import Text

from ..events.summary import summarise
from ..text import printable

_STYLES = {"changepoint": "bold red", "outlier": "yellow", "silence": "magenta", "resumed": "green"}
_HEADINGS = ("type", "monitor", "key", "index", "time")
_LEAST_WIDTHS = {"type": len("changepoint"), "index": 8}


def notify(message: str) -> None:
    """Tell the user something on standard error."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def write_json_lines(bodies: Iterable[dict[str, Any]], stream: BinaryIO | None = None) -> None:
    stream = stream or sys.stdout.buffer
    stream.write(b"".join(orjson.dumps(body, option=orjson.OPT_APPEND_NEWLINE) for body in bodies))
    stream.flush()


class EventPrinter:
    """Prints events as they come, so a column widens when a longer entry arrives."""

    def __init__(self, *, as_json: bool = False, with_monitor: bool = False) -> None:
        self._as_json = as_json or not sys.stdout.isatty()
        self._with_monitor = with_monitor
        self._console = Console(highlight=False, soft_wrap=True)
        self._widths: dict[str, int] = {}

    def print(self, bodies: list[dict[str, Any]]) -> None:
        if self._as_json:
            write_json_lines(bodies)
            return
        rows = [self._cells(body) for body in bodies]
        widths = _LEAST_WIDTHS | self._widths if rows else self._widths
        for cells in rows:
            for heading, cell in cells.items():
                widths[heading] = max(widths.get(heading, len(heading)), len(cell))
        is_new_layout, self._widths = widths.keys() != self._widths.keys(), widths
        if is_new_layout:
            self._print_row({heading: heading for heading in widths}, "what happened", "bold")
        for body, cells in zip(bodies, rows, strict=True):
            self._print_row(cells, summarise(body), _STYLES.get(body["type"], ""))

    def _cells(self, body: dict[str, Any]) -> dict[str, str]:
        shown = [name for name in _HEADINGS if name != "monitor" or self._with_monitor]
        return {name: printable(str(body[name])) for name in shown if body[name] not in (None, "")}

    def _print_row(self, cells: dict[str, str], summary: str, style: str) -> None:
        line = Text()
        for heading in (heading for heading in _HEADINGS if heading in self._widths):
            align = str.rjust if heading == "index" else str.ljust
            cell = align(cells.get(heading, ""), self._widths[heading]) + "  "
            line.append(cell, style if heading == "type" or style == "bold" else "")
        line.append(printable(summary), style if style == "bold" else "")
        self._console.print(line)
