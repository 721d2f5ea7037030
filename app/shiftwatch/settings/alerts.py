"""Which findings become events. Changing any of these keeps the stored state."""

from typing import Literal

from pydantic import Field

from .base import Duration, Section


class AlertSettings(Section):
    direction: Literal["both", "up", "down"] = "both"
    min_change: float = Field(0.0, ge=0)
    min_relative_change: float = Field(0.0, ge=0)
    cooldown: Duration | None = None
    cooldown_records: int = Field(0, ge=0)
    outliers: bool = True
    outlier_burst_records: int = Field(0, ge=0)
    silence_after: Duration | None = None
