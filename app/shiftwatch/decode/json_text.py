"""JSON as producers write it, which is not always as the standard has it."""

import codecs
import re
from typing import Any

import orjson

from .errors import Reason, UnreadableError

MAX_DEPTH = 1024  # orjson's own limit
_LONGEST_NUMBER = 400
# Strings are matched only to be stepped over; the optional last quote keeps that linear.
_NOT_FINITE = re.compile(rb'("(?:[^"\\]++|\\.)*+"?)|-?(?:NaN|Infinity)', re.DOTALL)


def parse_json(payload: bytes) -> Any:
    """Also reads NaN and Infinity (as null), a byte-order mark, and bare numbers such as +.5."""
    try:
        return orjson.loads(payload)
    except orjson.JSONDecodeError as error:
        failure = error
    repaired = payload.removeprefix(codecs.BOM_UTF8)
    if _stopped_at_constant(failure) or len(repaired) < len(payload):
        try:
            return orjson.loads(_NOT_FINITE.sub(lambda match: match[1] or b"null", repaired))
        except orjson.JSONDecodeError as error:
            failure = error
    if len(repaired) <= _LONGEST_NUMBER:
        try:
            return float(repaired)
        except ValueError:
            pass
    if "depth" in failure.msg or "recursion" in failure.msg:
        raise UnreadableError(Reason.TOO_LARGE, f"the JSON is nested more than {MAX_DEPTH} deep")
    raise UnreadableError(Reason.MALFORMED, f"not JSON: {failure.msg} at character {failure.pos}")


def _stopped_at_constant(error: orjson.JSONDecodeError) -> bool:
    near = error.doc[max(error.pos - 1, 0) : error.pos + len("-Infinity")]
    return "NaN" in near or "Infinity" in near
