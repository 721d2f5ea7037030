"""Validation errors as sentences that name the setting, the value and the remedy."""

import difflib
import re
from collections.abc import Iterable, Sequence

from pydantic import ValidationError
from pydantic_core import ErrorDetails

_SECRET = re.compile(r"pass|pw|secret|token|credential|auth|jaas|api.?key|\bpem\b", re.IGNORECASE)
_LONGEST_VALUE = 80


def describe_mistakes(
    error: ValidationError, known: Sequence[str] = (), prefix: str = "Setting"
) -> str:
    """One line per setting. `known` holds the dotted names to suggest for an unknown one."""
    lines: dict[str, str] = {}
    for mistake in error.errors():
        # Each branch of a union reports; the first says enough.
        lines.setdefault(_name(mistake), _describe(mistake, known, prefix))
    return "\n".join(lines.values())


def nearest(name: str, known: Iterable[str]) -> str:
    """A suggestion for a misspelled or misplaced dotted name, with a space after it, or nothing."""
    candidates = list(known)
    leaf = name.rpartition(".")[2].lower().replace("-", "_")
    leaves = {candidate.rpartition(".")[2]: candidate for candidate in reversed(candidates)}
    matches = [leaves[match] for match in difflib.get_close_matches(leaf, leaves, 1, 0.75)]
    matches = matches or difflib.get_close_matches(name, candidates, 1, 0.8)
    return f"Did you mean {matches[0]}? " if matches else ""


def _describe(mistake: ErrorDetails, known: Sequence[str], prefix: str) -> str:
    name = _name(mistake)
    remedy = mistake["msg"].removeprefix("Value error, ").replace("Input should be", "it should be")
    if mistake["type"] == "extra_forbidden":
        suggestion = nearest(re.sub(r"\[\d+]", "", name), known)
        advice = suggestion or "Remove it; docs/settings.md lists every setting."
        # It may be a misspelled secret.
        shown = shown_value(name + suggestion, mistake["input"], " = ")
        return f"Unknown setting {name}{shown}. {advice}".strip()
    if mistake["type"] == "missing":
        return f"{prefix} {name} is missing; give it a value."
    subject = f"{prefix} {name}".strip()
    return f"{subject}{shown_value(name, mistake['input'], ' is ')}: {remedy}."


def _name(mistake: ErrorDetails) -> str:
    name = ""
    for part in mistake["loc"]:
        if isinstance(part, int):
            name += f"[{part + 1}]" if part else ""
        elif "[" not in part and part not in ("float", "int", "str", "bool"):  # not union branches
            name += f".{part}"
    return name.lstrip(".")


def shown_value(name: str, value: object, joiner: str) -> str:
    """A whole table is not quoted, nor is a secret, since either would put secrets in logs."""
    text = repr(value)
    if "{" in text and not isinstance(value, str):
        return ""
    if _SECRET.search(name) or "@" in text:  # as in user:password@host
        return ""
    return joiner + (text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "...")
