"""A detector's own parameters, from its package's `fit_settings`."""

from collections.abc import Callable
from dataclasses import asdict
from importlib import import_module
from typing import Any

import numpy as np

from shiftwatch_detectors._registry import DETECTORS

from ..errors import UserError
from ..monitor.detector import detector_settings
from ..text import counted, key_text
from .history import History


def fit_parameters(
    history: History,
    change_at: int | None,
    hidden_units: int | None,
    notify: Callable[[str], None],
) -> dict[str, Any]:
    """The monitor's options, completed from the longest key's series."""
    monitor = history.monitor
    package = import_module(f"shiftwatch_detectors.{DETECTORS[monitor.detector][0]}")
    if not hasattr(package, "fit_settings"):
        return dict(monitor.options)
    key, series = history.longest_series()
    checked = asdict(detector_settings(monitor))
    fixed = {name: checked[name] for name in monitor.options}
    hints = {} if hidden_units is None else {"hidden_units": hidden_units}
    if change_at is not None:
        # Missing values and transforms leave gaps in the indices.
        hints["change_at"] = int(np.searchsorted(series.stamps[:, 0], change_at))
    covariates = series.covariates if series.covariates.size else None
    try:
        fitted = package.fit_settings(series.values, covariates, **hints, **fixed)
    except ValueError as error:
        raise UserError(f"Cannot fit {monitor.detector} to {monitor.label!r}: {error}.") from None

    found = {name: value for name, value in fitted.items() if name not in fixed}
    if found:
        whose = f" of key {key_text(key)!r}, the longest" if len(history.keys) > 1 else ""
        notify(f"Fitted to {counted(len(series.values), 'value')}{whose}:")
        for name, value in found.items():
            notify(f"  {name} = {_brief(value)}")
        if whose:
            notify("All keys share these settings; --where picks the records to fit to.")
    return monitor.options | found


def _brief(value: Any) -> str:
    if isinstance(value, list | tuple):
        shown = [_brief(item) for item in value[:4]]
        return f"[{', '.join(shown)}{', ...' if len(value) > len(shown) else ''}]"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
