"""How a monitor's records are encoded: `[monitor.decode]`."""

from .base import Section


class DecodeSettings(Section):
    pass
