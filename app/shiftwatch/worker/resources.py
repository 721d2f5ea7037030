"""What a worker has for as long as it runs, whichever partitions it owns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..decode.decoder import Decoder
from ..kafka.event_encoding import EventEncoder
from ..monitor.monitor import Monitor
from ..settings.monitor import MonitorSettings
from ..settings.root import Settings
from .by_key import ByKeyMonitor
from .cluster import Cluster
from .faust_bridge.store import RowStore
from .sources import Source
from .stage import Kit
from .status import Status

# Of `worker.memory_mb`. The rest is for records and rows in flight.
_HOT_SHARE, STORE_SHARE = 0.75, 0.125

Kits = Mapping[tuple[str | None, str], Kit]


@dataclass(frozen=True)
class Resources:
    settings: Settings
    status: Status
    sources: Sequence[Source]
    kits: Kits
    cluster: Cluster
    encoder: EventEncoder
    stores: Mapping[str, RowStore]
    worker_id: str

    def kit(self, monitor: MonitorSettings) -> Kit:
        return self.kits[monitor.topic, monitor.label]


def build_kits(settings: Settings, status: Status) -> Kits:
    memory_bytes = int(_HOT_SHARE * (settings.worker.memory_mb << 20)) // len(settings.monitor)
    kits = {}
    for monitor, monitor_status in zip(settings.monitor, status.monitors, strict=True):
        decoder = Decoder(monitor, settings.kafka)
        kind = ByKeyMonitor if monitor.key else Monitor
        kits[monitor.topic, monitor.label] = Kit(
            kind(monitor, decoder.key_label),
            decoder,
            monitor_status,
            status.listeners,
            memory_bytes,
            # A key is announced as silent before it is forgotten.
            max(settings.worker.expire_after, monitor.alerts.silence_after or 0),
        )
    return kits


def largest_row_bytes(kits: Kits) -> int:
    return max(kit.row_bytes for kit in kits.values())
