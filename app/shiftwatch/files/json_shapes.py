"""Where the rows are in one JSON value: an array, an object keyed by row, or one per column."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, takewhile
from typing import Any

import ijson

from ..decode.readings import by_position
from ..errors import UserError
from ..settings.monitor import UNNAMED_FIELD
from .kinds import DATA, Kind, kind_of
from .layout import distinct
from .names import ROW_LABELS
from .table import Notify, listed, quoted

# Runs one of ijson's parsers, with its arguments, over the text from its start.
Parse = Callable[..., Iterator[Any]]

_HEADER_NAMES = {"columns", "column_names", "fields", "header", "headers"}
_MOST_COLLECTIONS = 1000


@dataclass
class _Collection:
    """An array, or an object whose keys are row labels: numbers or times."""

    path: str
    is_labelled: bool = False
    length: int = 0
    is_nested: bool = False

    @property
    def items_path(self) -> str:
        return f"{self.path}.item" if self.path else "item"

    @property
    def is_header(self) -> bool:
        is_flat_array = not (self.is_nested or self.is_labelled)
        return is_flat_array and self.path.rpartition(".")[2] in _HEADER_NAMES


class JsonShape:
    """`array` is the user's choice. An object that has the path `readings` is one record."""

    def __init__(
        self, parse: Parse, label: str, array: str | None, readings: str | None, notify: Notify
    ) -> None:
        self._parse = parse
        self._label = label
        self._rows: _Collection | None = None
        self._columns: list[_Collection] = []
        self._header: list[Any] = []
        if next(parse(ijson.parse))[1] == "start_array":
            self._rows = _Collection("")
        else:
            self._choose(array, readings, notify)

    def records(self) -> Iterator[Any]:
        parts = [self._column(column) for column in self._columns]
        if self._rows:
            parts.append(self._whole_rows(self._rows))
        if len(parts) > 1:
            return map(self._joined, *parts)
        return parts[0] if parts else self._parse(ijson.items, "")

    def _choose(self, given: str | None, readings: str | None, notify: Notify) -> None:
        events = self._parse(ijson.parse)
        found = _collections(takewhile(lambda each: each[:2] != ("", "end_map"), events))
        if next(events, None) or not (found or given):  # objects one after another, or just one
            return
        if not given and any(each.path == readings for each in found):
            return
        if any(each.is_nested for each in found):
            for header in [each for each in found if each.is_header]:
                self._header = list(self._parse(ijson.items, header.items_path))
                found.remove(header)
        longest = max((each.length for each in found), default=0)
        chosen = [c for c in found if (c.path == given if given else c.length * 10 > longest)]
        flat = [each for each in chosen if not each.is_nested]
        nested = [each for each in chosen if each.is_nested]
        is_even = len({(each.length, each.is_labelled) for each in chosen}) == 1
        if len(chosen) == 1 and (nested or not chosen[0].is_labelled or not chosen[0].path):
            self._rows = chosen[0]
            if len(found) > 1 and not given:
                notify(f"Reading the array {quoted(chosen[0].path)} (see file.array).")
        elif is_even and not nested:
            self._columns = flat
        elif is_even and len(nested) == 1 and [each.path for each in flat] == [ROW_LABELS]:
            self._columns, self._rows = flat, nested[0]
        else:
            raise UserError(
                f"{self._label} holds the arrays {listed([each.path for each in found])}; "
                "choose the one with the records with --set file.array=PATH."
            )

    def _column(self, column: _Collection) -> Iterator[dict[str, Any]]:
        if column.is_labelled:
            pairs = self._parse(ijson.kvitems, column.path)
            return ({ROW_LABELS: label, column.path: cell} for label, cell in pairs)
        return ({column.path: cell} for cell in self._parse(ijson.items, column.items_path))

    def _whole_rows(self, rows: _Collection) -> Iterator[Any]:
        if rows.is_labelled:
            pairs = self._parse(ijson.kvitems, rows.path)
            return ({ROW_LABELS: label, **_fields(row)} for label, row in pairs)
        items = self._parse(ijson.items, rows.items_path)
        header, start = self._header, list(islice(items, 2))
        if len(start) == 2 and _is_header(start[0]) and not _is_header(start[1]):
            header = start.pop(0)
        if not header:
            return chain(start, items)
        names = distinct(list(map(str, header)))
        return (_named(names, row) for row in chain(start, items))

    def _joined(self, *parts: Any) -> dict[str, Any]:
        record = {name: cell for part in parts for name, cell in _fields(part).items()}
        if self._columns[0].is_labelled and parts[0][ROW_LABELS] != record[ROW_LABELS]:
            raise UserError(
                f"The columns of {self._label} differ in their rows, from "
                f"{quoted(parts[0][ROW_LABELS])} on; choose one with --set file.array=PATH."
            )
        return record


def _collections(events: Iterator[Any]) -> list[_Collection]:
    """Those that are not empty, and not inside an array."""
    found: list[_Collection] = []
    around: list[_Collection | None] = [None]
    open_arrays, previous = 0, ""
    for path, event, content in events:
        may_add = not open_arrays and len(found) < _MOST_COLLECTIONS
        if event == "map_key":
            if may_add and previous == "start_map" and kind_of(content) in DATA:
                found.append(_Collection(path, is_labelled=True))
                around[-1] = found[-1]
        elif event.startswith("end_"):
            around.pop()
            open_arrays -= event == "end_array"
        else:
            opens = event.startswith("start_")
            if parent := around[-1]:
                parent.length += 1
                parent.is_nested |= opens
            if opens:
                around.append(None)
                open_arrays += event == "start_array"
            if may_add and event == "start_array":
                found.append(_Collection(path))
                around[-1] = found[-1]
        previous = event
    longest = max((each.length for each in found), default=0)
    # A few numbered objects around longer collections are series or columns, not rows.
    return [c for c in found if c.length >= (longest if c.is_labelled and c.is_nested else 1)]


def _is_header(row: Any) -> bool:
    return type(row) is list and all(type(c) is str and kind_of(c) is Kind.TEXT for c in row)


def _named(names: list[str], row: Any) -> Any:
    if type(row) is not list:
        return row
    if len(row) > len(names):
        raise UserError(
            f"The row {quoted(str(row))} has more cells than the columns {listed(names)}. "
            "Correct it, or export it again."
        )
    return dict(zip(names, row, strict=False))


def _fields(row: Any) -> dict[str, Any]:
    row = by_position(row)
    return row if type(row) is dict else {UNNAMED_FIELD: row}
