"""Adds today's state formats and public names to the record: `python -m tests.promises.record`.

It never changes or removes what is already there.
"""

import dataclasses
from importlib import import_module
from pathlib import Path

import numpy as np
import typer.main

import shiftwatch_detectors
from shiftwatch.cli.main import app
from shiftwatch.decode.errors import Reason
from shiftwatch.monitor.backtest import Backtest
from shiftwatch.monitor.rows import FORMAT_VERSION
from shiftwatch.observe.metrics import registry_for
from shiftwatch.settings.loading import setting_names
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch.worker.status import Status
from shiftwatch_detectors._registry import DETECTORS, detector_type, engine_type
from tests.feeds import columns_of

GOLDEN = Path(__file__).with_name("golden")
SURFACE = Path(__file__).with_name("surface.txt")
SAVED_AFTER = 720
MONITORS = {
    **{name: {"detector": name} for name in DETECTORS},
    "ticks": {"preset": "ticks"},
    "load": {"preset": "load", "timezone": "Europe/Berlin"},
    "two-fields": {"value": ["a", "b"], "options": {"sensitivity": 2}},
    "chain": {"transform": ["log", "profile"], "where": "kind=1"},
}


def feed(fields=1):
    """Hourly values that drop by a quarter soon after the state was saved."""
    # RandomState is the one generator whose stream numpy promises never to change.
    values = 1000 + np.random.RandomState(0).standard_normal((SAVED_AFTER + 100, fields))
    values[SAVED_AFTER + 3 :] -= 250
    return values, 1_700_000_000 + 3600 * np.arange(len(values))


def golden_state():
    for name, settings in MONITORS.items():
        backtest = Backtest(MonitorSettings(**settings))
        values, seconds = feed(len(backtest.monitor.settings.value_fields))
        backtest.process(columns_of(values[:SAVED_AFTER], seconds[:SAVED_AFTER]))
        layout = backtest.monitor.layout
        versions = f"{FORMAT_VERSION}-{layout.chain_version}-{layout.engine_version}"
        yield f"{name}.{versions}.row", backtest.states.dump(0)
    for name in DETECTORS:
        detector = detector_type(name)()
        detector.update_many(feed()[0][:SAVED_AFTER])
        yield f"{name}.{engine_type(name).state_version}.detector", detector.to_bytes()


def public_names():
    yield from _flags("shiftwatch", typer.main.get_command(app))
    yield from (f"setting {name}" for name in setting_names())
    yield from (f"dead-letter reason {reason}" for reason in Reason)
    families = registry_for(Status()).collect()
    yield from (f"metric {each.name}" for each in families if each.name.startswith("shiftwatch"))
    yield from _exports(shiftwatch_detectors)
    for name, (package, _) in DETECTORS.items():
        yield from _exports(import_module(f"shiftwatch_detectors.{package}"))
        # Stored state names only the options that differ from their defaults.
        for field in dataclasses.fields(engine_type(name).settings_type):
            yield f"option {name} {field.name} = {field.default!r}"


def _flags(path, command):
    yield f"command {path}"
    for parameter in command.params:
        yield from (f"flag {path} {flag}" for flag in parameter.opts if flag.startswith("--"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from _flags(f"{path} {name}", inner)


def _exports(module):
    for name in module.__all__:
        yield f"python {module.__name__}.{name}"
        exported = getattr(module, name)
        if isinstance(exported, type) and exported.__module__.startswith(module.__name__):
            members = {*dir(exported), *getattr(exported, "__annotations__", ())}
            public = sorted(member for member in members if not member.startswith("_"))
            yield from (f"python {module.__name__}.{name}.{member}" for member in public)


if __name__ == "__main__":
    GOLDEN.mkdir(exist_ok=True)
    for file_name, content in golden_state():
        if not (GOLDEN / file_name).exists():
            (GOLDEN / file_name).write_bytes(content)
    recorded = SURFACE.read_text().splitlines() if SURFACE.exists() else []
    SURFACE.write_text("".join(f"{line}\n" for line in sorted({*recorded, *public_names()})))
