"""A table's cells as keys, times and values, in rows of one size that can be stored and sorted."""

import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from shiftwatch_detectors._arrays import Booleans, Floats, Integers

from ..columns import NO_KEY, Columns
from ..decode.cells import KEY_SEPARATOR, key_part
from ..errors import UserError
from ..settings.paths import ABSENT, path
from ..text import counted
from ..times import SECOND, from_wall_clock, to_wall_clock
from .numbers import NumberReader
from .plan import Plan, joined_time
from .table import CellError, Cells, Chunk, Notify, as_text, quoted, refusal
from .time_column import TimeReader
from .written_times import DAY, HOUR, Readings

Rows = NDArray[Any]


def row_type(fields: int) -> np.dtype[Any]:
    return np.dtype(
        [
            ("time", "f8"),
            ("order", "f8"),  # what rows are sorted by: the time, but for changes of the clock
            ("fold", "f8"),
            ("values", "f8", (fields,)),
            ("record_start", "i8"),  # for replay: where the row's JSON is kept
            ("record_size", "i4"),
            ("key", "i4"),
            ("wall", "?"),  # the time was a clock reading without an offset
            ("filtered", "?"),
            ("keyless", "?"),  # turned down by `where`, and without the key's fields
        ],
        align=True,
    )


class RowReader:
    """`keys` holds every key so far; rows refer to them by place."""

    def __init__(
        self, plan: Plan, doubtful_encoding: Callable[[], str | None], notify: Notify
    ) -> None:
        self.plan = plan
        self.fields = plan.monitor.numeric_fields if plan.has_values else ()
        self.row_type = row_type(len(self.fields))
        self.keys = [NO_KEY]
        self.time_reader = plan.time_reader(plan.time_columns) if plan.time_columns else None
        self.names = list(dict.fromkeys([*plan.columns.values(), *plan.time_columns]))
        self._places = {NO_KEY: 0}
        self._doubtful_encoding = doubtful_encoding
        self._notify = notify
        self._remarks: dict[str, tuple[int, str]] = {}

    def read(self, chunk: Chunk) -> Rows:
        rows = np.zeros(len(chunk), self.row_type)
        rows["filtered"] = self.plan.filtered(chunk)
        wanted = ~rows["filtered"]
        if self.plan.monitor.key:
            self._read_keys(chunk, rows)
        for place, field in enumerate(self.fields):
            name = self.plan.columns[field]
            reader = self.plan.number_reader(name)
            rows["values"][:, place] = self._read(reader, chunk, name, wanted)
        if self.time_reader:
            self._read_times(self.time_reader, chunk, rows)
        else:
            rows["time"] = rows["order"] = np.nan
        return rows

    def columns(self, rows: Rows, first_position: int) -> Columns:
        positions = np.arange(first_position, first_position + len(rows))
        if rows["keyless"].any():
            rows, positions = rows[~rows["keyless"]], positions[~rows["keyless"]]
        return Columns(
            list(map(self.keys.__getitem__, rows["key"].tolist())),
            positions,
            rows["time"].copy(),
            rows["values"].copy(),
            rows["fold"].copy() if rows["fold"].any() else None,
            rows["filtered"].copy() if self.plan.monitor.where else None,
        )

    def report(self) -> None:
        """Tell what was noticed since the last report."""
        for message, (count, first) in self._remarks.items():
            rows = counted(count, self.plan.table.row_word)
            self._notify(f"{message}: {rows}, from {first}.")
        self._remarks = {}

    def _remark(self, message: str, chunk: Chunk, flags: Booleans, name: str = "") -> None:
        if flags.any():
            place = int(flags.argmax())
            first = f"{self.plan.table.row_word} {chunk.lines[place]}"
            if name:
                first += f", {quoted(str(chunk.cells[name][place].cast(pa.string())))}"
            count, first = self._remarks.get(message, (0, first))
            self._remarks[message] = count + int(flags.sum()), first

    def _read(
        self, reader: NumberReader | TimeReader, chunk: Chunk, name: str, wanted: Booleans
    ) -> Any:
        cells = chunk.cells[name]
        if isinstance(reader, NumberReader) and not wanted.all():
            cells = pc.if_else(pa.array(wanted), cells, None)  # other rows may have other units
        try:
            result, unreadable = reader.read(cells)
            unreadable &= wanted
            if unreadable.any() and self.plan.settings.unreadable == "refuse":
                place = int(unreadable.argmax())
                raise CellError(place, reader.complaint(cells[place : place + 1]))
        except CellError as error:
            raise refusal(self.plan.table.row_word, chunk, name, error) from None
        self._remark(f"Unreadable in {quoted(name)}, so missing", chunk, unreadable, name)
        return result

    def _read_times(self, reader: TimeReader, chunk: Chunk, rows: Rows) -> None:
        name, zone = " ".join(self.plan.time_columns), self.plan.monitor.timezone
        chunk = Chunk(chunk.lines, {name: joined_time(chunk, self.plan.time_columns)})
        wanted = ~rows["filtered"]
        readings: Readings = self._read(reader, chunk, name, wanted)
        known = ~np.isnan(readings.times)
        self._remark("Without a time, and left after the row before", chunk, wanted & ~known)
        rows["time"] = rows["order"] = readings.times
        rows["wall"] = wall = readings.wall & known
        if zone == "UTC" or not wall.any():
            return
        times, folds = from_wall_clock(readings.times[wall], zone)
        rows["time"][wall] = rows["order"][wall] = times
        rows["fold"][wall] = 0.0 if folds is None else folds
        skipped = np.zeros(len(rows), np.bool_)
        skipped[wall] = _is_skipped(readings.times[wall], times, zone)
        # These share their instants with the next hour's rows, and must stay ahead of them.
        into_hour = readings.times[skipped] % HOUR
        rows["order"][skipped] += into_hour / 3600 - into_hour - SECOND
        self._remark(f"At a time that the clocks of {zone} skip", chunk, wanted & skipped, name)

    def _read_keys(self, chunk: Chunk, rows: Rows) -> None:
        names = [self.plan.columns[field] for field in self.plan.monitor.key]
        parts = [key_text_of(chunk.cells[name]) for name in names]
        rows["key"] = self._key_places(pc.binary_join_element_wise(*parts, KEY_SEPARATOR))
        self._remark("Without a key", chunk, (rows["key"] == 0) & ~rows["filtered"])
        if chunk.records is not None and rows["filtered"].any():
            for name in names:
                rows["keyless"] |= [cell is ABSENT for cell in path(name).column(chunk.records)]
            rows["keyless"] &= rows["filtered"]

    def _key_places(self, texts: Cells) -> Integers:
        coded = texts.dictionary_encode()
        places = []
        for key in coded.dictionary.cast(pa.binary()).to_pylist():
            if key not in self._places:
                if not key.isascii() and (guess := self._doubtful_encoding()):
                    raise UserError(
                        f"The file is not UTF-8, and how its keys are spelled depends on its code "
                        f"page. If {quoted(key.decode())} is right, use "
                        f"--set file.encoding={guess}; otherwise name the right one there."
                    )
                self._places[key] = len(self.keys)
                self.keys.append(key)
            places.append(self._places[key])
        return np.array(places, np.int64)[coded.indices.to_numpy()]


def _is_skipped(readings: Floats, times: Floats, zone: str) -> Booleans:
    """Looking a time up is slow, so only the days on which the offset changes are examined."""
    before, after = times // DAY * DAY - DAY, times // DAY * DAY + DAY
    flags = to_wall_clock(after, zone) - to_wall_clock(before, zone) != after - before
    if flags.any():
        flags[flags] = to_wall_clock(times[flags], zone) != readings[flags]
    return flags


def key_text_of(cells: Cells) -> Cells:
    """Stray spaces, and accents stored apart from their letters, do not make another key."""
    coded = cells.dictionary_encode(null_encoding="encode")
    distinct = coded.dictionary
    if pa.types.is_floating(cells.type):
        distinct = as_text([key_part(cell) for cell in distinct.to_pylist()])
    text = pc.utf8_trim(distinct.cast(pa.string()).fill_null(""), " \t\xa0")
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = as_text([unicodedata.normalize("NFC", cell) for cell in text.to_pylist()])
    return text.take(coded.indices)
