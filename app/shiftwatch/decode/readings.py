"""From documents to readings: envelopes opened, arrays spread out, bare numbers given a name."""

from typing import Any, NamedTuple

import numpy as np

from shiftwatch_detectors._arrays import Integers

from ..settings.monitor import UNNAMED_FIELD, MonitorSettings
from ..settings.paths import ABSENT, path
from .envelopes import are_plain_objects, unwrap
from .errors import Reason, UnreadableError
from .payloads import NOTHING, Parsed

MAX_READINGS = 100_000


class Readings(NamedTuple):
    documents: list[Any]
    records: Integers | None  # None if one to one
    tombstones: int


class Spreader:
    """`names` are those that the monitor's paths may look up."""

    def __init__(self, monitor: MonitorSettings, names: frozenset[str]) -> None:
        self._array = path(monitor.decode.readings) if monitor.decode.readings else None
        self._names = names
        # With a path such as [1], an array is one reading whose fields go by position.
        self._positional = path(monitor.value_fields[0]).starts_with_index

    def spread(self, parsed: Parsed) -> Readings:
        """Adds to `parsed.faults`."""
        if parsed.complete and self._array is None and are_plain_objects(parsed.documents):
            return Readings(parsed.documents, None, 0)
        documents: list[Any] = []
        records: list[int] = []
        tombstones = 0
        for record, wrapped in enumerate(parsed.documents):
            try:
                document = unwrap(wrapped) if type(wrapped) is dict else wrapped
                if document is NOTHING:
                    tombstones += record not in parsed.faults
                elif self._array is None and type(document) is not list:
                    documents.append(_named(document))
                    records.append(record)
                else:
                    readings = self._readings_in(document)
                    documents += readings
                    records += [record] * len(readings)
            except UnreadableError as fault:
                parsed.faults[record] = fault.with_traceback(None)
        places = np.array(records, np.int64)
        one_to_one = np.array_equal(places, np.arange(len(parsed.documents)))
        return Readings(documents, None if one_to_one else places, tombstones)

    def _readings_in(self, document: Any) -> list[Any]:
        items = ABSENT if self._array is None else self._array.cell(document)
        if items is ABSENT:
            # Perhaps another type of message, which `where` will turn down.
            if type(document) is not list:
                return [_named(document)]
            if self._positional and not (document and type(document[0]) is list):
                return [document]
            items = document
        if type(items) is not list:
            items = [] if items is None else [items]
        if len(items) > MAX_READINGS:
            detail = f"the record has {len(items)} readings; the limit is {MAX_READINGS}"
            raise UnreadableError(Reason.TOO_LARGE, detail)
        shared = {}
        if type(document) is dict:
            shared = {name: document[name] for name in self._names if name in document}
        return [shared | self._fields_of(item) for item in items]

    def _fields_of(self, item: Any) -> dict[str, Any]:
        if type(item) is not list or not self._positional:
            return _named(item)
        cells = {name: path(name).cell(item) for name in self._names}
        return {name: cell for name, cell in cells.items() if cell is not ABSENT}


def by_position(row: Any) -> Any:
    """A row such as [1718000000, 12.5] has fields called [0] and [1]."""
    if type(row) is not list or not row or isinstance(row[0], dict | list):
        return row
    return {f"[{place}]": cell for place, cell in enumerate(row)}


def _named(document: Any) -> dict[str, Any]:
    return document if type(document) is dict else {UNNAMED_FIELD: document}
