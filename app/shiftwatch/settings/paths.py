"""Field paths, such as `data.price`, `bids[0][1]` or `Load [MWh]`."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import repeat
from operator import itemgetter
from typing import Any, Final

ABSENT: Final = object()
_BOUNDARY = re.compile(r"\.|(?=\[-?\d+])")
_INDEX = re.compile(r"\[(-?\d{1,9})]\.?|(-?\d{1,9})(?:\.|$|(?=\[))")
_MAX_STEPS = 64


class FieldPath:
    """Names may hold dots and brackets: at each level, the longest name that is there is taken.

    A path that runs into null gives None, and one that leads nowhere gives ABSENT.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        cuts = [cut for cut in _BOUNDARY.finditer(text) if cut.start() and cut.end() < len(text)]
        # Each way to begin, with the path that is then left.
        self._by_name: list[tuple[str, FieldPath | None]] = [(text, None)]
        self._by_index: tuple[int, FieldPath | None] | None = None
        if len(cuts) > _MAX_STEPS:
            return
        self._by_name += [(text[: cut.start()], path(text[cut.end() :])) for cut in reversed(cuts)]
        if index := _INDEX.match(text):
            rest = text[index.end() :]
            self._by_index = int(index[1] or index[2]), path(rest) if rest else None

    @property
    def starts_with_index(self) -> bool:
        return self._by_index is not None

    def names(self) -> Iterator[str]:
        """Every name that it might look up, at any level."""
        pending, seen = [self], {self}
        while pending:
            current = pending.pop()
            yield from (name for name, _ in current._by_name)
            for _, rest in (*current._by_name, current._by_index or (0, None)):
                if rest is not None and rest not in seen:
                    seen.add(rest)
                    pending.append(rest)

    def cell(self, document: Any) -> Any:
        if type(document) is dict:
            for name, rest in self._by_name:
                if name in document:
                    return _descend(document[name], rest)
        elif type(document) is list and self._by_index is not None:
            index, rest = self._by_index
            if -len(document) <= index < len(document):
                return _descend(document[index], rest)
        return ABSENT

    def column(self, documents: list[Any]) -> list[Any]:
        """`cell` of each document, without Python per document where all have one shape."""
        cells = self._uniform_column(documents)
        return list(map(self.cell, documents)) if cells is None else cells

    def _uniform_column(self, documents: list[Any]) -> list[Any] | None:
        step: tuple[str | int, FieldPath | None] | None = None
        try:
            if self._by_index is not None and set(map(type, documents)) == {list}:
                step = self._by_index
            else:
                step = next((way for way in self._by_name if any_has(documents, way[0])), None)
            if step is None:
                return None
            cells = list(map(itemgetter(step[0]), documents))
        except (LookupError, TypeError):
            return None
        return cells if step[1] is None else step[1]._uniform_column(cells)


@cache
def path(text: str) -> FieldPath:
    return FieldPath(text)


def any_has(documents: list[Any], name: str) -> bool:
    """Raises TypeError on meeting a document that is no dict."""
    return any(map(dict.__contains__, documents, repeat(name)))


def _descend(inner: Any, rest: FieldPath | None) -> Any:
    return inner if rest is None or inner is None else rest.cell(inner)
