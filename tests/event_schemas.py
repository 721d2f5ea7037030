"""Checks events against the published JSON Schemas."""

import json
from functools import cache
from pathlib import Path

from jsonschema import Draft202012Validator

SCHEMAS = Path(__file__).parents[1] / "schemas"


@cache
def _validator(kind):
    name = "silence" if kind == "resumed" else kind
    schema = json.loads((SCHEMAS / f"{name}.schema.json").read_text())
    # Users must allow for new fields, but we must not send one that is unpublished.
    strict = {**schema, "additionalProperties": False}
    return Draft202012Validator(strict, format_checker=Draft202012Validator.FORMAT_CHECKER)


def checked(events):
    """The same events, once each has passed its schema."""
    for event in events:
        _validator(event["type"]).validate(event)
        assert event["index"] <= event["detected_index"]
    return events
