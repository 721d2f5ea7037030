"""The column that a user means by a name."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Sequence

from ..errors import UserError
from ..settings.monitor import MonitorSettings
from .table import listed, quoted

# For the row labels of pandas and R, which have no name of their own.
ROW_LABELS = "index"
_LABEL_WORDS = {"id", "index", "idx", "unnamed", "seq", "sequence", "offset", "partition", "row"}


def named_fields(monitor: MonitorSettings) -> list[str]:
    """Every field that the user named."""
    numeric = monitor.numeric_fields if monitor.value else monitor.numeric_fields[1:]
    compared = (condition.field for condition in monitor.conditions)
    return list(dict.fromkeys([*numeric, *monitor.key, *compared, *filter(None, [monitor.time])]))


def find_name(given: str, names: Sequence[str]) -> str | None:
    """The exact name, or else the only one that differs in letter case, spaces or underscores."""
    spellings: tuple[Callable[[str], str], ...] = (str, _trimmed, _folded)
    for spell in spellings:
        matches = [name for name in names if spell(name) == spell(given)]
        if len(matches) == 1:
            return matches[0]
    return next((name for name in (f"column {given}", f"[{given}]") if name in names), None)


def unknown_name(given: str, names: Sequence[str], label: str) -> UserError:
    folded = _folded(given)
    near = [name for name in names if folded and folded in _folded(name)]
    if not near:
        by_folded = {_folded(name): name for name in names}
        near = [by_folded[match] for match in difflib.get_close_matches(folded, by_folded, 1, 0.6)]
    suggestion = f" Did you mean {' or '.join(map(quoted, near[:3]))}?" if near else ""
    return UserError(
        f"{label} has no column {quoted(given)}.{suggestion} Its columns are {listed(names)}."
    )


def words_of(name: str) -> list[str]:
    """The lower-case words of a name in any style: Order ID, order_id or OrderId."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_label(name: str) -> bool:
    """Whether a column of this name identifies rows, and measures nothing."""
    words = words_of(name)
    is_index = len(words) == 1 or words[:1] in (["unnamed"], ["index"])
    return name == "#" or words[-1:] == ["id"] or (is_index and words[0] in _LABEL_WORDS)


def _trimmed(name: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(name.split()))


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]", "", _trimmed(name).casefold())
