"""The most sensitive setting whose changepoints, on the history, stay within a budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..errors import UserError
from ..monitor.detector import detector_settings
from ..text import counted
from .history import History

_FEWEST_ALERTS_TO_TELL = 3
_HALVINGS = 6


@dataclass(frozen=True)
class Knob:
    """A detector's sensitivity setting, and the ends of the range that is searched."""

    name: str
    loudest: float
    quietest: float


KNOBS = {
    "dsm-bocd": Knob("sensitivity", 10, 0.1),
    "scusum": Knob("false_alarm_every", 100, 1e30),
    "br-ihmm": Knob("evidence", 2, 200),
    "abco": Knob("evidence", 10, 200),
}


@dataclass(frozen=True)
class Budget:
    """Changepoint events over all keys: so many a day, or one in so many readings."""

    per_day: float | None = None
    every: int | None = None

    def __post_init__(self) -> None:
        if self.per_day is not None and self.every is not None:
            raise UserError("Give --alerts-per-day or --alert-every, not both.")
        for flag, value in (("--alerts-per-day", self.per_day), ("--alert-every", self.every)):
            if value is not None and not 0 < value < 1e18:
                raise UserError(f"{flag} is {value}; give a number above 0 and below 1e18.")

    def allowed(self, history: History) -> float:
        if self.every is not None:
            return history.readings / self.every
        if self.per_day is None or history.days == 0:
            raise UserError(
                "--alerts-per-day needs readings that span some time; name their time with "
                "--time, or use --alert-every."
            )
        return self.per_day * history.days


def meet_budget(
    history: History, options: dict[str, Any], allowed: float, notify: Callable[[str], None]
) -> float:
    """The value for the detector's knob. Every candidate is tried on the real monitor."""
    knob = KNOBS[history.monitor.detector]

    def alerts(value: float) -> int:
        count = len(history.replay(options | {knob.name: value}).onsets)
        notify(f"  {knob.name} = {value:g}: {counted(count, 'changepoint')}")
        return count

    notify(f"The budget allows {allowed:,.1f} changepoints in this history.")
    too_short = allowed < _FEWEST_ALERTS_TO_TELL
    if too_short:
        notify(
            "The history is too short to tell whether the budget will hold: that takes "
            f"{_FEWEST_ALERTS_TO_TELL / allowed:,.1f} times as much. "
            "The setting will be no more sensitive than the default."
        )
    unset = history.monitor.model_copy(update={"options": options})
    default = float(getattr(detector_settings(unset), knob.name))
    if alerts(default) <= allowed:
        if too_short:
            return default
        if alerts(knob.loudest) <= allowed:
            return float(knob.loudest)
        within, beyond = default, float(knob.loudest)
    else:
        if (fewest := alerts(knob.quietest)) > allowed:
            raise UserError(
                f"No setting meets the budget: even {knob.name} = {knob.quietest:g} gives "
                f"{counted(fewest, 'changepoint')}. Raise the budget, try a --preset or "
                "--transform, or set alerts.min_change or alerts.cooldown."
            )
        within, beyond = float(knob.quietest), default

    for _ in range(_HALVINGS):
        middle = float(f"{math.sqrt(within * beyond):.3g}")
        if alerts(middle) <= allowed:
            within = middle
        else:
            beyond = middle
    return within
