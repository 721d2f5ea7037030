"""Which columns fill a monitor's fields, and how each is read."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shiftwatch_detectors._arrays import Booleans

from ..errors import UserError
from ..settings.file import FileSettings
from ..settings.monitor import UNNAMED_FIELD, MonitorSettings
from .guessing import guess_key, guess_value
from .guessing_time import guess_time, with_other_half
from .kinds import Kind
from .names import find_name, named_fields, unknown_name
from .numbers import NumberReader, is_missing
from .sample import Sample
from .table import CellError, Cells, Chunk, NoRowsError, Notify, Table, as_flags, quoted, refusal
from .time_column import TimeReader

_TIME_JOINT = "+"
_SAMPLED_CHUNKS = 8


class Plan:
    """Matches the names that the user gave, and chooses the obvious for those left out.

    Attributes:
        monitor: The settings, with `value` and `time` filled in where they were obvious.
        columns: The table's name for each of the monitor's fields but the time.
        time_columns: Those that together hold the time.
        has_values: False only if no value was needed and none is obvious.
    """

    def __init__(
        self,
        table: Table,
        label: str,
        monitor: MonitorSettings,
        settings: FileSettings,
        notify: Notify,
        needs_value: bool,
    ) -> None:
        self.table = table
        self.settings = settings
        self._label = label
        self._notify = notify
        self._conditions = monitor.conditions
        self.number_reader = cache(self._new_number_reader)
        self._shared_style = cache(lambda: self.sample.decimal_style(table.point_is_usual))
        fields = named_fields(monitor.model_copy(update={"time": None}))
        self.columns = {field: self._find(field) for field in fields}
        self.time_columns = self._find_time(monitor.time) if monitor.time else ()
        self._take_sample()
        self.monitor = monitor.model_copy(update={"time": self._choose_time(monitor)})
        self.has_values = bool(monitor.value) or needs_value
        if self.has_values and not monitor.value:
            self._choose_value()
        if not monitor.key:
            self._suggest_key()

    def time_reader(self, names: tuple[str, ...]) -> TimeReader:
        def whole_column() -> Iterator[Cells]:
            return (joined_time(chunk, names) for chunk in self.table.chunks(names))

        numbers = self.number_reader(names[0])
        return TimeReader(
            " ".join(names), self.monitor, self.settings, numbers, whole_column, self._notify
        )

    def obvious_value(self) -> str | None:
        try:
            return self._guess_value()
        except UserError:
            return None

    def filtered(self, chunk: Chunk) -> Booleans:
        """The rows that `where` turns down."""
        wanted = np.ones(len(chunk), np.bool_)
        for condition in self._conditions:
            name = self.columns[condition.field]
            coded = chunk.cells[name].dictionary_encode(null_encoding="encode")
            codes = coded.indices.to_numpy()
            try:
                cells = self.compared_cells(name, coded.dictionary)
            except CellError as error:
                error.place = int((codes == error.place).argmax())
                raise refusal(self.table.row_word, chunk, name, error) from None
            wanted &= np.array([condition.matches(cell) for cell in cells], np.bool_)[codes]
        return ~wanted

    def compared_cells(self, name: str, cells: Cells) -> list[object]:
        """Cells as `where` sees them: 1.234,5 is a number to a condition on numbers."""
        if pa.types.is_timestamp(cells.type):
            cells = cells.cast(pa.string())
        plain = cells.to_pylist()
        choices = (c.choices for c in self._conditions if self.columns[c.field] == name)
        is_numeric = all(isinstance(choice, float) for some in choices for choice in some)
        if not (pa.types.is_string(cells.type) and is_numeric):
            return plain
        if self.sample.kinds.get(name) is Kind.TEXT:
            return plain
        numbers = self.number_reader(name).read(cells)[0].tolist()
        return [
            number if np.isfinite(number) and not cell.isdigit() else cell
            for cell, number in zip(plain, numbers, strict=True)
        ]

    def _new_number_reader(self, name: str) -> NumberReader:
        return NumberReader(
            self.settings.decimal,
            lambda: (chunk.cells[name] for chunk in self.table.chunks([name])),
            self._shared_style,
            self.table.point_is_usual,
        )

    def _find(self, field: str) -> str:
        name = find_name(field, self.table.names) or find_name(field, self.table.more_names())
        if name is None:
            raise unknown_name(field, self.table.more_names(), self._label)
        return name

    def _find_time(self, field: str) -> tuple[str, ...]:
        if _TIME_JOINT in field.strip(_TIME_JOINT) and not find_name(field, self.table.names):
            return tuple(map(self._find, field.split(_TIME_JOINT)))
        return (self._find(field),)

    def _take_sample(self) -> None:
        """From rows that pass `where`, since other types of message have other fields."""
        names = dict.fromkeys([*self.table.names, *self.columns.values(), *self.time_columns])
        chunks = islice(self.table.chunks(list(names)), _SAMPLED_CHUNKS)
        chunk = next(chunks, None)
        if chunk is None:
            raise NoRowsError(f"{self._label} has no rows of numbers.")
        self.sample = Sample(chunk)
        while chunk is not None and self._conditions:
            if not (filtered := self.filtered(chunk)).all():
                self.sample.narrow(chunk.filter(~filtered))
                break
            chunk = next(chunks, None)

    def _choose_time(self, monitor: MonitorSettings) -> str | None:
        compared = {condition.field for condition in self._conditions} - set(monitor.key)
        taken = {self.columns[field] for field in self.columns.keys() - compared}
        taken |= {self.columns[field] for field in monitor.value}
        if not monitor.time:
            self.time_columns = guess_time(self.sample, taken, self._fills_later, self._notify)
            return _TIME_JOINT.join(self.time_columns) or None
        if len(self.time_columns) == 1 and not self.settings.time_format:
            self.time_columns = with_other_half(self.sample, self.time_columns[0], taken)
            if len(self.time_columns) > 1:
                self._notify(f"The time is {' with '.join(map(quoted, self.time_columns))}.")
        return monitor.time

    def _fills_later(self, name: str) -> bool:
        texts = (chunk.cells[name].cast(pa.string()) for chunk in self.table.chunks([name]))
        return any(not is_missing(pc.utf8_trim_whitespace(text)).all() for text in texts)

    def _guess_value(self) -> str:
        ranged = {c.field for c in self._conditions if c.comparison != "="}
        ranged -= {*self.monitor.key, *self.monitor.covariate}
        taken = {self.columns[field] for field in self.columns.keys() - ranged}
        return guess_value(self.sample, taken | set(self.time_columns), self._label)

    def _choose_value(self) -> None:
        name = self._guess_value()
        self.columns[name] = name
        if name != UNNAMED_FIELD:
            self.monitor = self.monitor.model_copy(update={"value": (name,)})

    def _suggest_key(self) -> None:
        watched = (self.columns.get(field, "") for field in self.monitor.numeric_fields)
        if key := guess_key(self.sample, self.time_columns, {*watched, *self.time_columns}):
            self._notify(
                f"All rows are read as one series, but {quoted(key)} seems to tell several apart. "
                f"If so, add --key {quoted(key)}."
            )


def joined_time(chunk: Chunk, names: Sequence[str]) -> Cells:
    """A date and a clock, or a year, month, day and so on, as one column."""
    if len(names) == 1:
        return chunk.cells[names[0]]
    parts = []
    for name in names:
        cells = chunk.cells[name]
        if pa.types.is_timestamp(cells.type):
            cells = cells.cast(pa.date32())
        text = pc.utf8_trim_whitespace(cells.cast(pa.string()))
        parts.append(pc.if_else(pa.array(is_missing(text)), None, text))
    if as_flags(pc.match_substring_regex(parts[0], "^[0-9]{4}$")).any():
        day, clock = pc.binary_join_element_wise(*parts[:3], "-"), parts[3:]
    else:
        day, clock = pc.replace_substring_regex(parts[0], "[T ]00:00:00$", ""), parts[1:]
    if len(clock) == 1:  # 0930 or 093000
        marked = pc.replace_substring_regex(clock[0], r"^(\d\d)(\d\d)(\d\d)?$", r"\1:\2:\3")
        clock = [pc.ascii_rtrim(marked, ":")]
    elif clock:
        clock = [pc.binary_join_element_wise(*(pc.utf8_lpad(p, 2, "0") for p in clock), ":")]
    return pc.binary_join_element_wise(day, *clock, " ")
