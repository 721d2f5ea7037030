"""How a worker keeps its state and its guarantee: `[worker]`."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from .base import Duration, Section

_DAY = 86400.0


class WorkerSettings(Section):
    state_dir: Path = Path("shiftwatch-state")
    guarantee: Literal["exactly-once", "at-least-once"] = "exactly-once"
    start: Literal["earliest", "latest"] = "earliest"
    on_lost_input: Literal["stop", "continue"] = "stop"
    memory_mb: int = Field(512, ge=1, le=1 << 20)
    # Long enough for a key that reports once a year.
    expire_after: Duration = 400 * _DAY
    checkpoint_interval: Duration = 300.0
    standbys: int = Field(0, ge=0, le=8)
    session_timeout: Duration = Field(20.0, ge=1, le=900)
    fetch_wait: Duration = Field(0.06, ge=0.001, le=10)
