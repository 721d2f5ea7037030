"""From a monitor's settings to its detector, and to the fingerprint of what shapes its state."""

import dataclasses
import hashlib
import json
from typing import Any

from pydantic import TypeAdapter, ValidationError

from shiftwatch_detectors._detector import changed_settings
from shiftwatch_detectors._engine import Engine
from shiftwatch_detectors._registry import engine_type

from ..errors import UserError
from ..settings.loading import setting_names
from ..settings.mistakes import describe_mistakes, nearest, shown_value
from ..settings.monitor import MonitorSettings

# Alert rules, time handling and decoding are left out: changing them keeps the state.
_SHAPING = {"value", "covariate", "key", "where", "transform"}


def detector_settings(monitor: MonitorSettings) -> Any:
    """The monitor's options as its detector's settings object."""
    settings_type = engine_type(monitor.detector).settings_type
    known = [field.name for field in dataclasses.fields(settings_type)]
    for name, value in monitor.options.items():
        if name not in known:
            advice = nearest(name, known) or nearest(name, setting_names())
            raise UserError(
                f"Unknown setting {name}{shown_value(name + advice, value, ' = ')}. {advice}"
                f"The {monitor.detector} detector has: {', '.join(known)}."
            )
    try:
        return TypeAdapter(settings_type).validate_python(monitor.options)
    except ValidationError as error:
        raise UserError(describe_mistakes(error, prefix=f"{monitor.detector} option")) from None


def build_engine(monitor: MonitorSettings, fields: int, covariates: int) -> Engine:
    try:
        return engine_type(monitor.detector)(detector_settings(monitor), fields, covariates)
    except ValueError as error:
        raise UserError(f"Monitor {monitor.label!r}: {error}") from None


def fingerprint(monitor: MonitorSettings, engine: Engine) -> bytes:
    """Only what differs from a default counts, so that a release may add settings."""
    shaping = monitor.model_dump(mode="json", include=_SHAPING, exclude_defaults=True)
    shaping["transform_types"] = [step.type for step in monitor.transform]
    shaping["detector"] = [engine.name, changed_settings(engine.settings)]
    if any(step.uses_local_time for step in monitor.transform):
        shaping["timezone"] = monitor.timezone
    return hashlib.blake2b(json.dumps(shaping, sort_keys=True).encode(), digest_size=4).digest()
