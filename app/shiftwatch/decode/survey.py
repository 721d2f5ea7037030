"""What a sample of records holds, for telling users which settings would read it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from itertools import islice
from typing import Any

import numpy as np

from ..settings.kafka import KafkaSettings
from ..settings.monitor import MonitorSettings
from ..times import SECOND
from .cells import number
from .envelopes import unwrap
from .errors import UnreadableError
from .moments import read_times
from .payloads import NOTHING, PayloadReader
from .readings import by_position
from .registry import Registry
from .wire import WireReader

_DEEPEST = 6
_MOST_FIELDS = 200
_MOST_KINDS = 5
_JUDGED_CELLS = 9
_YEARS_2000_TO_2100 = (946_684_800 * SECOND, 4_102_444_800 * SECOND)


class Survey:
    def __init__(
        self, monitor: MonitorSettings, kafka: KafkaSettings, payloads: list[bytes | None]
    ) -> None:
        registry = Registry(kafka.registry) if kafka.registry.url else None
        documents = PayloadReader(monitor.decode, WireReader(registry)).read(payloads).documents
        # Each field's cells, by record.
        self._cells: defaultdict[str, dict[int, Any]] = defaultdict(dict)
        self.arrays: dict[str, None] = {}
        for record, document in enumerate(documents):
            try:
                row = unwrap(document)
            except UnreadableError:
                continue
            if isinstance(row, list) and row and isinstance(row[0], dict | list):
                row = row[0]
            row = NOTHING if row == [] else by_position(row)
            if row is not NOTHING:
                leaves = self._leaves(row if isinstance(row, dict) else {"value": row}, "", 0)
                for field, cell in islice(leaves, _MOST_FIELDS):
                    self._cells[field][record] = cell

    def time_fields(self) -> list[str]:
        return [field for field in self._cells if self._is_mostly(field, _is_time)]

    def numeric_fields(self) -> list[str]:
        times = self.time_fields()
        return [f for f in self._cells if f not in times and self._is_mostly(f, _is_number)]

    def fields(self) -> list[str]:
        return list(self._cells)

    def separating_condition(self, usable: set[int], rejected: set[int]) -> str | None:
        """A `where` that would keep the usable records and leave out the rejected ones."""
        choices = []
        for field, cells in self._cells.items():
            kinds = [cells.get(record) for record in usable]
            if not kinds or not all(isinstance(kind, str) and "," not in kind for kind in kinds):
                continue
            kept = set(map(str, kinds))
            others = {str(cells.get(record)) for record in rejected}
            if len(kept) <= _MOST_KINDS and kept.isdisjoint(others):
                choices.append((len(kept | others), f"{field}={','.join(sorted(kept))}"))
        return min(choices)[1] if choices else None

    def _is_mostly(self, field: str, is_wanted: Callable[[Any], bool]) -> bool:
        cells = (cell for cell in self._cells[field].values() if cell is not None)
        verdicts = list(map(is_wanted, islice(cells, _JUDGED_CELLS)))
        return 2 * sum(verdicts) > len(verdicts)

    def _leaves(self, cell: Any, name: str, depth: int) -> Iterator[tuple[str, Any]]:
        if depth > _DEEPEST:
            return
        if isinstance(cell, list) and cell:
            if isinstance(cell[0], dict):
                self.arrays[name] = None
            yield from self._leaves(cell[0], f"{name}[0]", depth + 1)
        elif isinstance(cell, dict) and not _is_number(cell):
            for inner, value in cell.items():
                # What `unwrap` has lifted out of these is listed under its own name.
                is_envelope = inner == "payload" or (inner in ("before", "after") and "op" in cell)
                if not (depth == 0 and is_envelope and _is_lifted(value, cell)):
                    yield from self._leaves(value, f"{name}.{inner}" if name else inner, depth + 1)
        else:
            yield name, cell


def _is_lifted(inner: Any, outer: dict[str, Any]) -> bool:
    return isinstance(inner, dict) and inner.keys() <= outer.keys()


def _is_number(cell: Any) -> bool:
    try:
        return math.isfinite(number(cell))
    except ValueError:
        return False


def _is_time(cell: Any) -> bool:
    if isinstance(cell, date):
        return True
    times, _ = read_times([cell], MonitorSettings(), {})
    earliest, latest = _YEARS_2000_TO_2100
    return bool(earliest < times[0] < latest if _is_number(cell) else np.isfinite(times[0]))
