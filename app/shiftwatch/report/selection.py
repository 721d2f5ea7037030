"""Which keys of a backtest get a chart."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from .chart import Chart, full_chart
from .recording import Recording


class ChartedKey(NamedTuple):
    monitor: str
    key: str
    readings: int
    events: list[dict[str, Any]]
    chart: Chart


def busiest_keys(recordings: Sequence[Recording], most: int, points: int) -> Iterator[ChartedKey]:
    """Charts of up to `most` keys, those with most changepoints and then most events first.

    About `points` points are shared among them.
    """
    share = max(most // len(recordings), 1)
    chosen = [_ranked_slots(recording)[:share] for recording in recordings]
    budget = points // max(sum(map(len, chosen)), 1)
    for recording, slots in zip(recordings, chosen, strict=True):
        monitor, states = recording.backtest.monitor, recording.backtest.states
        fields = len(monitor.settings.value_fields)
        for slot, readings in zip(slots, recording.readings(slots), strict=True):
            events = recording.events.get(slot, [])
            chart = full_chart(monitor, readings, events, max(budget // fields, 100))
            key = monitor.key_label(states.keys[slot])
            yield ChartedKey(monitor.settings.label, key, len(readings.slots), events, chart)


def _ranked_slots(recording: Recording) -> list[int]:
    def activity(slot: int) -> tuple[int, int]:
        events = recording.events.get(slot, [])
        return sum(event["type"] == "changepoint" for event in events), len(events)

    return sorted(range(len(recording.backtest.states)), key=activity, reverse=True)
