"""The worker's page, probes and metrics, `[web]`, and its log, `[log]`."""

from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr

from .base import Duration, Name, Section
from .security import Url


class WebSettings(Section):
    enabled: bool = True
    host: Name = "127.0.0.1"
    port: int | None = Field(None, ge=0, le=65535)
    url: Url | None = None
    token: SecretStr | None = None
    token_file: Path | None = None
    stuck_after: Duration = 120


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["text", "json"] = "text"
