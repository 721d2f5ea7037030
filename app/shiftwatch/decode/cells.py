"""Columns of cells as numbers, key text and filters.

Each function has a quick way for a column of one type, which gives what the careful way would.
"""

import math
from decimal import Decimal
from typing import Any

import numpy as np

from shiftwatch_detectors._arrays import Booleans, Floats

from ..settings.conditions import Condition
from ..settings.paths import ABSENT
from .decimals import unscaled_decimal
from .errors import Faults, Reason, UnreadableError, missing_field, quote

KEY_SEPARATOR = "|"
_NUMBER_TYPES = {float, int, Decimal}
_QUICK_TYPES = _NUMBER_TYPES | {str}


def is_blank(cell: Any) -> bool:
    return cell is None or (type(cell) is str and cell.strip().lower() in ("", "null"))


def read_numbers(cells: list[Any], field: str, scale: int | None, faults: Faults) -> Floats:
    """NaN where a value is missing or at fault. With a `scale`, text is a base64 decimal."""
    types = set(map(type, cells))
    if types <= (_QUICK_TYPES if scale is None else _NUMBER_TYPES):
        try:
            numbers = cells if types <= {float, int} else map(float, cells)
            return np.fromiter(numbers, np.float64, len(cells))
        except ValueError:
            pass
    column = []
    for place, cell in enumerate(cells):
        try:
            column.append(cell if type(cell) is float else number(cell, scale))
        except ValueError:
            column.append(math.nan)
            faults.setdefault(place, _no_number(cell, field))
    return np.array(column, np.float64)


def number(cell: Any, scale: int | None = None) -> float:
    """Raises ValueError."""
    if is_blank(cell):
        return math.nan
    if scale is not None and isinstance(cell, str | bytes):
        return float(unscaled_decimal(cell, scale))
    if type(cell) in _QUICK_TYPES:
        return float(cell)
    if type(cell) is dict and cell.keys() == {"scale", "value"}:  # Debezium's VariableScaleDecimal
        return float(unscaled_decimal(cell["value"], cell["scale"]))
    raise ValueError


def read_key_parts(cells: list[Any], field: str, faults: Faults) -> list[str]:
    types = set(map(type, cells))
    if types <= {str, int}:
        return cells if types == {str} else list(map(str, cells))
    for place, cell in enumerate(cells):
        if cell is ABSENT:
            faults.setdefault(place, missing_field(field))
        elif isinstance(cell, dict | list):
            detail = f"the key field {field!r} is {quote(cell)}"
            faults.setdefault(place, UnreadableError(Reason.BAD_KEY, detail))
    return ["" if place in faults else key_part(cell) for place, cell in enumerate(cells)]


def key_part(cell: Any) -> str:
    """7 and 7.0 are one key."""
    match cell:
        case None:
            return ""
        case bool():
            return str(cell).lower()
        case float() if cell.is_integer():
            return str(int(cell))
        case bytes():
            return cell.hex()
    return str(cell)


def read_matches(cells: list[Any], condition: Condition) -> Booleans:
    types = set(map(type, cells))
    # Only within one type are equal cells sure to match alike: True equals 1.
    if len(types) == 1 and types <= {str, int, float, bool}:
        verdicts = {cell: condition.matches(cell) for cell in set(cells)}
        return np.fromiter(map(verdicts.__getitem__, cells), np.bool_, len(cells))
    return np.array([condition.matches(_comparable(cell)) for cell in cells], np.bool_)


def _comparable(cell: Any) -> Any:
    if isinstance(cell, dict | list):
        return quote(cell)
    return None if cell is ABSENT else cell


def _no_number(cell: Any, field: str) -> UnreadableError:
    if cell is ABSENT:
        return missing_field(field)
    detail = f"{field!r} is {quote(cell)}, not a number"
    if type(cell) is list:
        detail += "; name one item, or set decode.readings"
    elif type(cell) is str and cell.endswith("="):
        detail += "; if it is a base64 decimal, set decode.decimal_scales"
    return UnreadableError(Reason.NOT_A_NUMBER, detail)
