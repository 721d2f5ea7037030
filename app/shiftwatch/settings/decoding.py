"""How a monitor's records are encoded: `[monitor.decode]`."""

from typing import Annotated, Literal

from pydantic import Field

from .base import Name, Section


class DecodeSettings(Section):
    format: Literal["auto", "double", "long"] = "auto"
    key_format: Literal["auto", "string", "integer", "hex"] = "auto"
    readings: Name | None = None
    decimal_scales: dict[str, Annotated[int, Field(ge=-100, le=100)]] = Field(default_factory=dict)
    max_record_bytes: int = Field(8 << 20, ge=1)
