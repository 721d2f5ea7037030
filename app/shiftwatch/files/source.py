"""A file as readings for a monitor, or as records for a topic."""

import csv
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from ..columns import Columns
from ..errors import UserError
from ..settings.file import FileSettings
from ..settings.monitor import UNNAMED_FIELD, MonitorSettings
from ..times import from_epoch, from_wall_clock

_BATCH_ROWS = 32768


class Source:
    def __init__(self, rows: list[dict[str, Any]], monitor: MonitorSettings) -> None:
        names = list(rows[0]) if rows else []
        time = monitor.time or next((n for n in names if re.match("(?i)time|dat[eu]", n)), None)
        value = monitor.value
        if not value and names != [UNNAMED_FIELD]:
            value = tuple(n for n in names if n not in (time, "index", *monitor.key))
            if len(value) != 1:
                raise UserError(f"Name the value with --value; the columns are {names}.")
        self.monitor = monitor.model_copy(update={"value": value, "time": time})
        self._rows = rows

    def batches(self) -> Iterator[Columns]:
        monitor = self.monitor
        for start in range(0, len(self._rows), _BATCH_ROWS):
            rows = self._rows[start : start + _BATCH_ROWS]
            passed = [all(c.matches(_cell(r, c.field)) for c in monitor.conditions) for r in rows]
            values = [[_number(_cell(r, f)) for f in monitor.numeric_fields] for r in rows]
            times, folds = self._times([_cell(r, monitor.time or "") for r in rows])
            positions = np.arange(start, start + len(rows))
            keys = [self._key(row) for row in rows]
            yield Columns(keys, positions, times, np.array(values), folds, ~np.array(passed))

    def records(self) -> Iterator[tuple[bytes, bytes]]:
        return ((self._key(row), orjson.dumps(row)) for row in self._rows)

    def _key(self, row: dict[str, Any]) -> bytes:
        return "|".join(str(_cell(row, field) or "") for field in self.monitor.key).encode()

    def _times(self, cells: list[Any]) -> tuple[Any, Any]:
        try:
            return from_epoch(np.array([_number(c) for c in cells]), self.monitor.time_unit), None
        except ValueError:
            moments = [
                datetime.fromisoformat(re.sub(r"^(\d\d)\.(\d\d)\.(\d{4})", r"\3-\2-\1", cell))
                for cell in cells
            ]
        if moments[0].tzinfo:
            return np.rint([m.timestamp() * 1e6 for m in moments]), None
        readings = np.rint([m.replace(tzinfo=UTC).timestamp() * 1e6 for m in moments])
        return from_wall_clock(readings, self.monitor.timezone)


@contextmanager
def open_source(
    path: Path, monitor: MonitorSettings, settings: FileSettings, notify: Callable[[str], None]
) -> Iterator[Source]:
    content = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    lines = content.decode("utf-8-sig").splitlines()
    if lines[0].startswith("{"):
        rows = [orjson.loads(line) for line in lines if line]
    elif re.fullmatch(r"[-+.\deE]+", lines[0]):
        rows = [{UNNAMED_FIELD: float(line)} for line in lines if line]
    else:
        reader = csv.reader(lines, delimiter=";" if ";" in lines[0] else ",")
        names = [name.strip() for name in next(reader)]
        rows = [dict(zip(names, cells, strict=True)) for cells in reader]
    yield Source(rows, monitor)


def _cell(row: Any, field: str) -> Any:
    if field in row:
        return row[field]
    for part in field.split("."):
        row = row.get(part) if isinstance(row, dict) else None
    return row


def _number(cell: Any) -> float:
    if isinstance(cell, str) and "," in cell:
        cell = cell.replace(".", "").replace(",", ".")
    return np.nan if cell in (None, "") else float(cell)
