"""Row labels that the header has no name for, as R's `write.table` and pandas print them."""

from itertools import pairwise

from .kinds import TIMES, Kind, column_kind, kind_of
from .layout import TIME_NAME, Row
from .names import ROW_LABELS

_JUDGED_ROWS = 20


def with_labels_named(rows: list[Row], lines: list[str], delimiter: str) -> list[Row]:
    """Add the missing name to a header on the first row, if it is the first name that is missing.

    A header is as likely to lack its last name, or a row to hold a decimal comma, so it takes
    evidence: a time under its name only if the names move along, or R's way of quoting.
    """
    body = [row for row in rows[1:_JUDGED_ROWS] if not row.is_blank and row.line <= len(lines)]
    if not body or {kind_of(name) for name in rows[0].cells} != {Kind.TEXT}:
        return rows
    names = rows[0].cells
    widest = max(len(row.cells) for row in body)
    whole = [row.cells for row in body if len(row.cells) == widest]
    kinds = [column_kind(cells) for cells in zip(*whole, strict=True)]
    if delimiter == " ":
        # A space may stand between a date and its clock, which then have one name.
        split = [pair == (Kind.DATE, Kind.CLOCK) for pair in pairwise([Kind.EMPTY, *kinds])]
        kinds = [kind for kind, is_clock in zip(kinds, split, strict=True) if not is_clock]
    if len(kinds) != len(names) + 1 or kinds[-1] is Kind.EMPTY:
        return rows
    times = [place for place, name in enumerate(names) if TIME_NAME.fullmatch(name)]
    if any(kinds[place] in TIMES for place in times):
        return rows
    may_split_a_number = delimiter == "," and all(cells[-1].isdigit() for cells in whole)
    is_from_r = (
        all(_has_quoted_label(row, lines[row.line - 1]) for row in body)
        and len({row.cells[0] for row in body}) == len(body)
        and (delimiter == " " or (kinds[0] is Kind.NUMBER and not may_split_a_number))
    )
    if is_from_r or any(kinds[place + 1] in TIMES for place in times):
        return [Row(rows[0].line, [ROW_LABELS, *names]), *rows[1:]]
    return rows


def _has_quoted_label(row: Row, line: str) -> bool:
    """R quotes a label even if it is a number, and leaves other numbers bare."""
    return line.startswith('"') and line.count('"') < 2 * len(row.cells)
