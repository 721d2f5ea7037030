"""An event in a few words, for terminals and pages."""

import math
from typing import Any

_SPANS = (("days", 86400), ("hours", 3600), ("minutes", 60))


def summarise(body: dict[str, Any]) -> str:
    fields = f"{', '.join(body['fields'])}: " if body.get("fields") else ""
    match body["type"]:
        case "changepoint":
            return fields + _changepoint(body)
        case "outlier":
            value, expected = _figures(body["value"], body["expected"])
            return f"{fields}{value}, expected {expected}"
        case "silence":
            return f"no record for {describe_span(body['silent_seconds'])}"
        case "resumed" if body["silent_seconds"] is not None:
            return f"back after {describe_span(body['silent_seconds'])}"
        case "forecast":
            first = body["forecasts"][0]
            return "{}, forecast {}".format(*_figures(first["value"], first["expected"]))
    return ""


def describe_span(seconds: float) -> str:
    for unit, length in _SPANS:
        if seconds >= 2 * length:
            return f"{round(seconds / length, 1):g} {unit}"
    return f"{seconds:.3g} s"


def _changepoint(body: dict[str, Any]) -> str:
    change = body["change"]
    figure = {"variance": "sd", "slope": "slope"}.get(change, "mean")
    before, after = _figures(body["before"].get(figure), body["after"].get(figure))
    if change == "stuck":
        text = f"stuck at {after}"
    elif change == "outage":
        text = f"outage, {before} → {after}"
    else:
        text = f"{change} {body['direction']}, {'sd ' * (figure == 'sd')}{before} → {after}"
    if body.get("regime") is not None:
        seen = "back to regime {}" if body["seen_before"] else "regime {}, never seen before"
        text += "; " + seen.format(body["regime"])
    return f"{text}; known after {body['detected_index'] - body['index']} more"


def _figures(first: float | None, second: float | None) -> tuple[str, str]:
    """Two numbers with enough digits to show how they differ."""
    digits = 4
    if first is not None and second is not None and 0 < abs(first - second) < abs(first):
        digits = min(max(4, math.ceil(math.log10(abs(first) / abs(first - second))) + 2), 15)
    return _figure(first, digits), _figure(second, digits)


def _figure(number: float | None, digits: int) -> str:
    if number is None:
        return "?"
    if 10**digits <= abs(number) < 1e12:
        return f"{number:,.0f}"
    return f"{number:,.{digits}g}"
