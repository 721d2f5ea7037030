"""Which mark separates the cells of a text file."""

import csv
import re
from itertools import pairwise

from ..errors import UserError
from .kinds import TIMES, Kind, kind_of
from .numbers import looks_like_number
from .table import quoted

# For a file of one column: a character that text does not hold.
NO_DELIMITER = "\x1f"

_SAMPLE_CHARACTERS = 8000


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """The mark that leaves the least of these lines as anything but numbers and times."""
    lines = [line.strip("\n") for line in lines if line.strip()]
    if lines and (declared := re.fullmatch(r'"?sep=([ -~\t])"?[,;\s]*', lines[0], re.IGNORECASE)):
        return declared[1]
    lines = [line for line in lines if not line.startswith(("# ", "//", "```"))]
    count = max(_SAMPLE_CHARACTERS * len(lines) // (sum(map(len, lines)) + 1), 4)
    sample = lines if len(lines) <= count + 2 else lines[:2] + lines[-count:]
    body = [line.strip() for line in sample[(len(sample) + 1) // 3 : -1] or sample[-1:]]
    if all(looks_like_number(line) or kind_of(line) is Kind.EMPTY for line in body):
        return _lone_column_or_two(lines, decimal) if "," in "".join(body) else NO_DELIMITER
    marks = [mark for mark in "\t;,|" if any(mark in line for line in body)]
    best = min([*marks, NO_DELIMITER], key=lambda mark: _unexplained(sample, mark))
    if best != NO_DELIMITER and all(best in line for line in body[:3]):
        return best
    if best == NO_DELIMITER and all(kind_of(line.replace('"', "")) in TIMES for line in body):
        return " "  # in 2024-01-31 12, the 12 may be an hour, but times alone are of no use
    return min([best, " "], key=lambda mark: _unexplained(body, mark, with_marks=True))


def _unexplained(lines: list[str], mark: str, *, with_marks: bool = False) -> float:
    """Characters of text. `with_marks` counts whole lines that have no number or time at all."""
    total = 0
    for line in lines:
        try:
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
        texts = [cell for cell in cells if kind_of(cell) is Kind.TEXT]
        total += len(line) if with_marks and texts == cells else sum(map(len, texts))
    return total


def _lone_column_or_two(lines: list[str], decimal: str | None) -> str:
    """Lines such as 12,5 are one number with a decimal comma, or two numbers."""
    numbers = [line.strip() for line in lines if looks_like_number(line.strip())]
    headings = [line for line in lines[: len(lines) // 2 + 1] if kind_of(line) is Kind.TEXT]
    if headings and not all(kind_of(cell) is not Kind.TEXT for cell in headings[-1].split(",")):
        return "," if len(next(csv.reader([headings[-1][:9999]]))) > 1 else NO_DELIMITER
    if headings:
        return ","
    has_padding = any(re.search(r",0\d", line) for line in numbers)
    if decimal or has_padding or len({line.count(",") for line in numbers}) > 1:
        return NO_DELIMITER
    firsts = [line.partition(",")[0] for line in numbers]
    if len(firsts) > 5 and all(map(str.isdigit, firsts)):
        steps = {int(later) - int(earlier) for earlier, later in pairwise(firsts)}
        if (len(steps) == 1 and 0 not in steps) or len(firsts[0]) >= 10:  # a counter or a time
            return ","
    mark = "point" if "." in numbers[0].rpartition(",")[2] else "comma"
    if any(re.search(r"\.\d{3},", line) for line in numbers):
        return NO_DELIMITER
    raise UserError(
        f"Lines such as {quoted(numbers[0])} may hold one number or two. Use "
        f"--set file.decimal={mark} for one, or --set file.delimiter=comma for two."
    )
