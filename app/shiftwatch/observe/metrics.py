"""Prometheus metrics. No label holds a key or a value."""

from collections.abc import Callable, Iterator, Mapping

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ..decode.errors import Reason
from ..worker.status import MonitorStatus, Status

_MONITOR_LABELS = ["topic", "monitor"]
_EVENT_TYPES = ("changepoint", "outlier", "silence", "resumed")
_REASONS = tuple(reason.value for reason in Reason)
_Family = type[CounterMetricFamily] | type[GaugeMetricFamily]


def registry_for(status: Status) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_StatusCollector(status))
    ProcessCollector(registry=registry)
    return registry


class _StatusCollector(Collector):
    def __init__(self, status: Status) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        yield from self._of_worker()
        yield from self._of_monitors()
        lag = GaugeMetricFamily(
            "shiftwatch_lag_records", "Records not yet processed.", labels=["topic", "partition"]
        )
        for partition, records in self._status.lag.items():
            lag.add_metric([partition.topic, str(partition.number)], records)
        yield lag

    def _of_worker(self) -> Iterator[Metric]:
        status = self._status
        gauges = {
            "ready": ("1 while processing with a broker in reach.", status.is_ready),
            "checkpoint_seconds": ("Length of the last checkpoint.", status.checkpoint_seconds),
            "recovery_seconds": ("Length of the last recovery.", status.recovery_seconds),
            "state_bytes": ("Size of the state on disk.", status.state_bytes),
        }
        counters = {
            "checkpoints": ("Checkpoints completed.", status.checkpoints),
            "changelog_bytes": ("State written, before compression.", status.changelog_bytes),
            "setbacks": ("Times uncommitted work was done again.", status.setbacks),
        }
        for name, (text, value) in gauges.items():
            yield GaugeMetricFamily(f"shiftwatch_{name}", text, value=value)
        for name, (text, count) in counters.items():
            yield CounterMetricFamily(f"shiftwatch_{name}", text, value=count)

    def _of_monitors(self) -> Iterator[Metric]:
        counter, gauge = CounterMetricFamily, GaugeMetricFamily
        yield self._each(counter, "records", "Records read.", lambda m: m.records)
        yield self._each(counter, "tombstones", "Tombstones skipped.", lambda m: m.tombstones)
        yield self._each(counter, "expired_keys", "Idle keys forgotten.", lambda m: m.expired_keys)
        yield self._each(gauge, "keys", "Keys with state.", lambda m: m.keys)
        yield self._each(gauge, "hot_keys", "Keys held in memory.", lambda m: m.hot_keys)
        yield self._split("readings", "Readings, by their fate.", "outcome", lambda m: m.readings)
        yield self._split("events", "Events committed.", "type", lambda m: m.events, _EVENT_TYPES)
        yield self._split(
            "dead_letters", "Dead letters committed.", "reason", lambda m: m.dead_letters, _REASONS
        )

    def _each(
        self, family: _Family, name: str, text: str, read: Callable[[MonitorStatus], int]
    ) -> Metric:
        metric = family(f"shiftwatch_{name}", text, labels=_MONITOR_LABELS)
        for monitor in self._status.monitors:
            metric.add_metric([monitor.topic, monitor.name], read(monitor))
        return metric

    def _split(
        self,
        name: str,
        text: str,
        label: str,
        read: Callable[[MonitorStatus], Mapping[str, int]],
        expected: tuple[str, ...] = (),
    ) -> Metric:
        """`expected` labels start at 0, or Prometheus would see no increase at the first one."""
        metric = CounterMetricFamily(f"shiftwatch_{name}", text, labels=[*_MONITOR_LABELS, label])
        for monitor in self._status.monitors:
            for kind, count in {**dict.fromkeys(expected, 0), **read(monitor)}.items():
                metric.add_metric([monitor.topic, monitor.name, kind], count)
        return metric
