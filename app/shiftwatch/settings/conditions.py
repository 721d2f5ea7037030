"""Record filters: `FIELD OPERATOR VALUE`."""

import math
import operator
import re
from dataclasses import dataclass
from typing import Self

_SYNTAX = re.compile(r"\s*(.+?)\s*(==|!=|<=|>=|=|<|>)\s*(.*?)\s*", re.DOTALL)
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Condition:
    """`=` and `!=` take a list separated by commas; the other operators take one number.

    Numbers compare as numbers however they are spelled, so 4, 4.0 and "4" are equal. A field that
    is absent, null or empty equals only the empty value.
    """

    field: str
    comparison: str
    choices: frozenset[str | float]

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _SYNTAX.fullmatch(text)
        if match is None:
            raise ValueError("write FIELD=VALUE, such as Type=4,5; !=, <, <=, > and >= also work")
        field, comparison, operand = match.groups()
        choices = frozenset(_comparable(choice.strip(" '\"")) for choice in operand.split(","))
        if comparison in _ORDERINGS and [type(choice) for choice in choices] != [float]:
            raise ValueError(f"{comparison} needs one number after it")
        return cls(field, "=" if comparison == "==" else comparison, choices)

    def matches(self, cell: object) -> bool:
        value = _comparable(cell)
        if self.comparison in _ORDERINGS:
            (limit,) = self.choices
            return isinstance(value, float) and _ORDERINGS[self.comparison](value, float(limit))
        return (value in self.choices) == (self.comparison == "=")


def _comparable(cell: object) -> str | float:
    text = "" if cell is None else str(cell).strip()
    if text.lower() in ("true", "false"):
        return text.lower()
    try:
        number = float(text)
    except ValueError:
        return text
    if not math.isfinite(number):
        return text
    # Long ids would collide as floats.
    return text if text.isdigit() and number >= 2**53 else number
