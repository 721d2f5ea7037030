"""JSON records as a table, opened and looked into as the records of a topic are."""

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice
from typing import Any

import orjson
import pyarrow as pa

from ..decode.cells import number
from ..decode.payloads import Parsed
from ..decode.readings import Spreader, by_position
from ..errors import UserError
from ..settings.file import FileSettings
from ..settings.monitor import MonitorSettings
from ..settings.paths import ABSENT, path
from .encoding import Text
from .json_documents import Documents, JsonDocument, read_lines
from .names import named_fields
from .table import Cells, Chunk, NoRowsError, Notify, as_text, cell_text, listed

_NAMING_RECORDS = 500
_MOST_NAMES = 1000
_DEEPEST_NAME = 8
_WIDEST_ROW = 8
_NOTHING = {type(None), type(ABSENT)}


class JsonTable:
    point_is_usual = True

    def __init__(
        self,
        text: Text,
        layout: str,
        monitor: MonitorSettings,
        settings: FileSettings,
        notify: Notify,
    ) -> None:
        self.row_word = "line" if layout == "lines" else "record"
        self._text = text
        self._skips_unreadable = settings.unreadable == "missing"
        self._notify = notify
        self._scales = monitor.decode.decimal_scales
        self._wanted = named_fields(monitor)
        self._document = None
        if layout == "document":
            self._document = JsonDocument(text, settings.array, monitor.decode.readings, notify)
        first: Any = next((documents for _, documents in self._documents() if documents), [{}])[0]
        # What the readings in an array inherit from the record around them.
        shared = {name for field in self._wanted for name in path(field).names()}
        if type(first) is dict:
            shared |= {name for name, cell in first.items() if not isinstance(cell, dict | list)}
        self._spreader = Spreader(monitor, frozenset(shared))
        records = next(self.chunks([]), None)
        if records is None:
            raise NoRowsError(f"{text.content.label} has no records.")
        self.names = self._names_in(records.records or [])

    def more_names(self) -> list[str]:
        names = dict.fromkeys(self.names)
        for chunk in self.chunks([]):
            names |= dict.fromkeys(self._names_in(chunk.records or []))
            if names.keys() >= set(self._wanted) or len(names) > _MOST_NAMES:
                break
        if self._text.content.is_partial and (
            awaited := [f for f in self._wanted if f not in names]
        ):
            self._notify(
                f"No record so far has {listed(awaited)}; they have {listed(list(names))}."
            )
            self.names = [*names, *awaited]
            return self.names
        return list(names)

    def chunks(self, names: Sequence[str]) -> Iterator[Chunk]:
        deletions = 0
        for lines, documents in self._documents():
            if list in set(map(type, documents)):
                documents = list(map(by_position, documents))
            parsed = Parsed(documents, {}, True)
            records, places, tombstones = self._spreader.spread(parsed)
            for place, fault in parsed.faults.items():
                raise UserError(f"{self.row_word.capitalize()} {lines[place]}: {fault.detail}.")
            deletions += tombstones
            if records:
                cells = {name: self._cells(name, records) for name in names}
                yield Chunk(lines if places is None else lines[places], cells, records)
        if deletions:
            self._notify(f"Skipped the change events that delete a row: {deletions:,}.")

    def _documents(self) -> Documents:
        if self._document:
            return self._document.read()
        return read_lines(self._text, self._skips_unreadable, self._notify)

    def _names_in(self, records: list[Any]) -> list[str]:
        some = records[:: max(len(records) // _NAMING_RECORDS, 1)]
        names = dict.fromkeys(chain.from_iterable(_leaves(record, "", 0) for record in some))
        found = [
            field
            for field in self._wanted
            if field not in names and any(c is not ABSENT for c in path(field).column(records))
        ]
        return [*islice(names, _MOST_NAMES), *found]

    def _cells(self, name: str, records: list[Any]) -> Cells:
        cells = path(name).column(records)
        types = set(map(type, cells))
        if name in self._scales or types & {Decimal, dict}:
            cells = [_decoded(cell, self._scales.get(name)) for cell in cells]
            types = set(map(type, cells))
        if type(ABSENT) in types:
            cells = [None if cell is ABSENT else cell for cell in cells]
        types -= _NOTHING
        if types <= {str}:
            return as_text(cells)
        if types <= {int, float}:
            try:
                return pa.array(cells, pa.int64() if types == {int} else pa.float64())
            except (OverflowError, pa.ArrowInvalid):
                pass
        return as_text([None if cell is None else _text(cell) for cell in cells])


def _leaves(value: Any, name: str, depth: int) -> Iterator[str]:
    if type(value) is dict and depth < _DEEPEST_NAME:
        for key, inner in islice(value.items(), _MOST_NAMES):
            yield from _leaves(inner, f"{name}.{key}" if name else key, depth + 1)
    elif type(value) is list and value and depth < _DEEPEST_NAME:
        is_row = len(value) <= _WIDEST_ROW and not isinstance(value[0], dict | list)
        for place, inner in enumerate(value if is_row else value[:1]):
            yield from _leaves(inner, f"{name}[{place}]", depth + 1)
    elif name:
        yield name


def _decoded(cell: Any, scale: int | None) -> Any:
    if scale is None and not isinstance(cell, Decimal | dict):
        return cell
    try:
        return number(cell, scale)
    except ValueError:
        return cell


def _text(cell: Any) -> str:
    if isinstance(cell, dict | list):
        return to_json(cell).decode()
    return cell_text(cell)


def to_json(value: Any) -> bytes:
    try:
        return orjson.dumps(value, default=float)
    except orjson.JSONEncodeError:  # an integer beyond 64 bits, or very deep nesting
        try:
            return json.dumps(value, default=_plain).encode()
        except RecursionError:
            raise UserError("The JSON is nested too deeply to be a record; flatten it.") from None


def _plain(cell: Any) -> Any:
    return float(cell) if isinstance(cell, Decimal) else str(cell)
