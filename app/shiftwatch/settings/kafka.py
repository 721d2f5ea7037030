"""The cluster and the topics written to: `[kafka]`."""

from .base import Name, Section


class KafkaSettings(Section):
    broker: Name | None = None
    app_id: Name = "shiftwatch"
