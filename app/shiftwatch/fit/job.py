"""The work of `shiftwatch fit`: read, fit, meet the budget, and check on the history."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..errors import UserError
from ..files.source import open_source
from ..monitor.detector import detector_settings
from ..settings.monitor import MonitorSettings
from ..settings.root import Settings
from ..text import counted
from .budget import KNOBS, Budget, meet_budget
from .history import History
from .parameters import fit_parameters

# The history is held in memory and replayed up to ten times; ABCO samples for every value.
_MOST_RECORDS = 2_000_000
_MOST_ABCO_RECORDS = 20_000
_MOST_ONSETS_SHOWN = 8


@dataclass(frozen=True)
class Wishes:
    """What the command's own flags ask for."""

    budget: Budget | None
    change_at: int | None
    hidden_units: int | None


def fit_to_file(
    path: Path, settings: Settings, wishes: Wishes, notify: Callable[[str], None]
) -> Settings:
    # Mistakes in the command are reported before a long file is read.
    for monitor in settings.monitor:
        _check(monitor, wishes)
    fitted = []
    for monitor in settings.monitor:
        most = _MOST_ABCO_RECORDS if monitor.detector == "abco" else _MOST_RECORDS
        with open_source(path, monitor, settings.file, notify) as source:
            history = History(source.monitor, source.batches(), most)
        if history.cut_short:
            notify(f"Using only the first {most:,} records.")
        fitted.append(_fit_monitor(history, wishes, notify))
    return settings.model_copy(update={"monitor": tuple(fitted)})


def _check(monitor: MonitorSettings, wishes: Wishes) -> None:
    detector_settings(monitor)
    knob = KNOBS[monitor.detector].name
    if wishes.budget and knob in monitor.options:
        raise UserError(f"{knob} is set, and an alert budget would replace it; drop one of them.")
    model = monitor.options.get("model", "adaptive") if monitor.detector == "scusum" else None
    if wishes.change_at is not None and model in (None, "adaptive"):
        raise UserError(
            "--change-at is for fitting SCUSUM's laws; add --detector scusum --set model=normal, "
            "or drop it."
        )
    if wishes.hidden_units is not None and model != "rbm":
        raise UserError("--hidden-units needs --detector scusum --set model=rbm.")


def _fit_monitor(
    history: History, wishes: Wishes, notify: Callable[[str], None]
) -> MonitorSettings:
    monitor = history.monitor
    keys = f" of {counted(len(history.keys), 'key')}" if monitor.key else ""
    span = f" over {history.days:,.4g} days" if history.days else ""
    notify(f"{monitor.label}: {counted(history.readings, 'reading')}{keys}{span}.")
    allowed = wishes.budget.allowed(history) if wishes.budget else None

    options = fit_parameters(history, wishes.change_at, wishes.hidden_units, notify)
    if allowed is not None:
        knob = KNOBS[monitor.detector].name
        value = meet_budget(history, options, allowed, notify)
        options |= {knob: value}
        notify(f"Chose {knob} = {value:g}.")
    elif options == monitor.options:
        notify(
            f"With these settings {monitor.detector} has nothing to fit. To tune its sensitivity, "
            "give --alerts-per-day or --alert-every."
        )

    replay = history.replay(options)
    if replay.warm_keys == 0:
        raise UserError(
            "The history is too short to tell anything: it ends before the monitor has warmed "
            "up. Give a longer one."
        )
    if cold := len(history.keys) - replay.warm_keys:
        notify(f"{counted(cold, 'key')} never warmed up, and may add alerts later.")
    changes = counted(len(replay.onsets), "changepoint")
    if len(history.keys) == 1 and 0 < len(replay.onsets) <= _MOST_ONSETS_SHOWN:
        changes += f" (at {', '.join(map(str, replay.onsets))})"
    outliers = counted(replay.outliers, "outlier")
    notify(f"On this history the settings give {changes} and {outliers}.")
    if allowed is not None and replay.outliers > allowed:
        notify("The budget does not count outliers; --set alerts.outliers=false turns them off.")
    return monitor.model_copy(update={"options": options, "detector": monitor.detector})
