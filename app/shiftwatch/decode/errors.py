"""Why a record could not be read."""

from enum import StrEnum

from ..text import printable

_LONGEST_QUOTE = 60


class Reason(StrEnum):
    """Dead letters and metrics carry these, so they are part of the contract."""

    MALFORMED = "malformed"
    MISSING_FIELD = "missing_field"
    NOT_A_NUMBER = "not_a_number"
    BAD_TIME = "bad_time"
    BAD_KEY = "bad_key"
    TOO_LARGE = "too_large"
    UNKNOWN_SCHEMA = "unknown_schema"


class UnreadableError(Exception):
    """The record is at fault, and would be again."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(reason, detail)
        self.reason = reason
        self.detail = printable(detail)


class RegistryUnavailableError(Exception):
    """A schema could not be fetched. The records are not at fault: try them again later."""


# What is wrong with each of a batch's items, by its place.
Faults = dict[int, UnreadableError]


def quote(cell: object) -> str:
    """Brief however large or deep the cell is."""
    if isinstance(cell, dict | list):
        return "an object" if isinstance(cell, dict) else "an array"
    if isinstance(cell, str | bytes):
        return repr(cell[:_LONGEST_QUOTE]) + ("..." if len(cell) > _LONGEST_QUOTE else "")
    return str(cell).lower() if isinstance(cell, bool) else str(cell)[:_LONGEST_QUOTE]


def missing_field(field: str) -> UnreadableError:
    return UnreadableError(Reason.MISSING_FIELD, f"the record has no field {field!r}")
