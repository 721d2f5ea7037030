"""A monitor over a finite feed, with every key in memory."""

import numpy as np

from ..columns import Columns
from ..events.event import Event
from ..settings.monitor import MonitorSettings
from ..times import SECOND
from .admission import HAS_TIME, LAST_TIME
from .monitor import Monitor, Outcome
from .states import KeyStates


class _Slots(dict[bytes, int]):
    def __init__(self, states: KeyStates) -> None:
        self._states = states

    def __missing__(self, key: bytes) -> int:
        slot = self[key] = self._states.add(key)
        return slot


class Backtest:
    """Slots are numbered from 0 in the order that keys first appear."""

    def __init__(self, settings: MonitorSettings) -> None:
        self.monitor = Monitor(settings)
        self.states = self.monitor.new_states()
        self._slots = _Slots(self.states)

    def process(self, columns: Columns) -> Outcome:
        slots = np.fromiter(map(self._slots.__getitem__, columns.keys), np.int64, len(columns))
        return self.monitor.process(self.states, slots, columns)

    def finish(self) -> list[Event]:
        """Report the keys that were silent while the rest of the feed went on to its end."""
        silence_after = self.monitor.settings.alerts.silence_after
        ledgers = self.states.ledgers[: len(self.states)]
        timed = np.flatnonzero(ledgers[:, HAS_TIME])
        if silence_after is None or len(timed) == 0:
            return []
        last_times = ledgers[timed, LAST_TIME]
        silent = timed[last_times.max() - last_times > silence_after * SECOND]
        return self.monitor.announce_silence(self.states, silent.tolist())
