"""Rows as JSON records from which a worker reads exactly what `detect` reads from the file."""

import math
import os
import tempfile
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from shiftwatch_detectors._arrays import Booleans

from ..settings.paths import ABSENT, path
from ..times import format_time
from .guessing_time import with_other_half
from .json_table import to_json
from .kinds import Kind
from .names import find_name
from .readings import RowReader, Rows, key_text_of
from .table import CellError, Cells, Chunk

# A row's true time is known only once the whole file is, so it is written in last.
_TIME_MARK = "\0time\0"
_TIME_MARK_JSON = to_json(_TIME_MARK)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class RecordStore:
    """Keeps each row's JSON on disk while the rows are put in order."""

    def __init__(self, reader: RowReader, spellings: Sequence[str], *, is_live: bool) -> None:
        """`spellings` are further names by which workers will ask for columns."""
        self._reader = reader
        self._plan = plan = reader.plan
        self._is_live = is_live
        self._zone = ZoneInfo(plan.monitor.timezone)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._other_times = {
            name: plan.time_reader((name,))
            for name in plan.sample.named(Kind.DATE, Kind.DATE_AND_CLOCK)
        }
        self._compared = {condition.field for condition in plan.monitor.conditions}
        # As `--time Date` does for `detect`, so it must for a worker.
        self._date_implies_clock = len(plan.time_columns) > 1 and (
            with_other_half(plan.sample, plan.time_columns[0], ()) == plan.time_columns
        )
        self._aliases = {
            field: name
            for field in spellings
            if field not in plan.columns
            and (name := find_name(field, plan.table.names))
            and name != field
        }
        self.names = plan.table.names
        if plan.sample.has_records:
            self.names = list(dict.fromkeys([*reader.names, *self._aliases.values()]))

    def close(self) -> None:
        self._file.close()

    def keep(self, chunk: Chunk, rows: Rows) -> None:
        records = list(map(to_json, self._documents(chunk, rows)))
        sizes = np.fromiter(map(len, records), np.int64, len(records))
        if self._is_live:  # the rows before these have been given out
            self._file.seek(0)
        rows["record_start"] = self._file.tell() + np.cumsum(sizes) - sizes
        rows["record_size"] = sizes
        self._file.write(b"".join(records))
        self._file.flush()

    def records(self, rows: Rows) -> Iterator[tuple[bytes, bytes]]:
        fields = ("key", "record_start", "record_size", "time", "wall", "fold")
        columns = (rows[field].tolist() for field in fields)
        for key, start, size, time, wall, fold in zip(*columns, strict=True):
            record = os.pread(self._file.fileno(), size, start)
            if _TIME_MARK_JSON in record:
                record = record.replace(_TIME_MARK_JSON, to_json(self._time(time, wall, fold)))
            yield self._reader.keys[key], record

    def _time(self, time: float, wall: bool, is_unresolved: float) -> str | None:
        if not wall:
            return format_time(time)
        moment = (_EPOCH + timedelta(microseconds=time)).astimezone(self._zone)
        is_repeated = moment.utcoffset() != moment.replace(fold=1 - moment.fold).utcoffset()
        keeps_offset = is_repeated and not is_unresolved
        return (moment if keeps_offset else moment.replace(tzinfo=None)).isoformat()

    def _documents(self, chunk: Chunk, rows: Rows) -> Iterator[dict[str, Any]]:
        aliases = {
            field: self._normalised(name, chunk.cells[name])
            for field, name in self._aliases.items()
        }
        fields = self._monitored_fields(chunk, rows)
        if chunk.records is None:
            columns = {name: self._normalised(name, cells) for name, cells in chunk.cells.items()}
            for field in self._reader.fields:
                if field not in self._compared:  # another monitor may want the rows turned down
                    others = columns[self._plan.columns[field]]
                    fields[field] = _either(rows["filtered"], others, fields[field])
            columns |= aliases | fields
            return (
                dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
            )
        # A field under its whole path comes before the nested one, which can stay as it is.
        documents = [dict(record) for record in chunk.records]
        for field, cells in aliases.items():
            for document, cell in zip(documents, cells, strict=True):
                document[field] = cell
        always = self._compared | set(self._plan.monitor.key)
        for field, cells in fields.items():
            written = path(field).column(documents)
            flags = (rows["keyless"] if field in always else rows["filtered"]).tolist()
            for document, old, new, is_idle in zip(documents, written, cells, flags, strict=True):
                is_needed = not is_idle or (field in self._compared and new not in (None, ""))
                if is_needed and (old is ABSENT or old != new):
                    document[field] = new
        return iter(documents)

    def _monitored_fields(self, chunk: Chunk, rows: Rows) -> dict[str, list[Any]]:
        """Under the user's spelling, since a worker matches names exactly."""
        plan, monitor = self._plan, self._plan.monitor
        fields: dict[str, list[Any]] = {}
        for place, field in enumerate(self._reader.fields):
            fields[field] = [_json_number(number) for number in rows["values"][:, place].tolist()]
        for field in dict.fromkeys(condition.field for condition in monitor.conditions):
            name = plan.columns[field]
            compared = [
                _integer_or_code(cell) if type(cell) is str and cell.isdigit() else cell
                for cell in plan.compared_cells(name, chunk.cells[name])
            ]
            fields[field] = _either(rows["filtered"], compared, fields.get(field, compared))
        for field in monitor.key:
            fields[field] = key_text_of(chunk.cells[plan.columns[field]]).to_pylist()
        if monitor.time and self._reader.time_reader:
            cells = chunk.cells[plan.time_columns[0]]
            if self._reader.time_reader.form == "epoch" and not rows["wall"].any():
                numbers = self._numbers(plan.time_columns[0], cells)
                known = (~np.isnan(rows["time"])).tolist()
                fields[monitor.time] = [
                    (_TIME_MARK if isinstance(number, str) else number) if is_known else None
                    for number, is_known in zip(numbers, known, strict=True)
                ]
            else:
                fields[monitor.time] = [_TIME_MARK] * len(rows)
            if self._date_implies_clock:
                fields.setdefault(plan.time_columns[0], fields[monitor.time])
        return fields

    def _normalised(self, name: str, cells: Cells) -> list[Any]:
        """Nothing has asked for these columns yet, so what cannot be read stays text."""
        try:
            if name in self._other_times:
                (times, wall), _ = self._other_times[name].read(cells)
                texts = _plain(cells.cast(pa.string()))
                return [
                    (format_time(time) or "").removesuffix("Z" * is_wall) or text
                    for time, is_wall, text in zip(
                        times.tolist(), wall.tolist(), texts, strict=True
                    )
                ]
            if self._plan.sample.kinds[name] is Kind.NUMBER:
                return self._numbers(name, cells)
        except CellError:
            self._other_times.pop(name, None)
            self._plan.sample.kinds[name] = Kind.TEXT
        return _plain(cells)

    def _numbers(self, name: str, cells: Cells) -> list[Any]:
        if not pa.types.is_string(cells.type):
            return cells.to_pylist()
        numbers, unreadable = self._plan.number_reader(name).read(cells)
        texts = cells.fill_null("").to_pylist()
        return [
            _integer_or_code(text) if text.isdigit() else text if is_text else _json_number(number)
            for text, number, is_text in zip(texts, numbers.tolist(), unreadable, strict=True)
        ]


def _either(flags: Booleans, flagged: list[Any], others: list[Any]) -> list[Any]:
    if not flags.any():
        return others
    return [a if flag else b for flag, a, b in zip(flags.tolist(), flagged, others, strict=True)]


def _plain(cells: Cells) -> list[Any]:
    if not pa.types.is_string(cells.type):
        return cells.to_pylist()
    return [cell.strip() or None for cell in cells.fill_null("").to_pylist()]


def _json_number(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _integer_or_code(digits: str) -> int | str:
    """Leading zeros, or more digits than an integer holds, are kept by staying text."""
    is_integer = digits.isascii() and len(digits) <= 19 and str(int(digits)) == digits
    return int(digits) if is_integer else digits
