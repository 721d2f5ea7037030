"""How a worker keeps its state and its guarantee: `[worker]`."""

from pathlib import Path

from .base import Section


class WorkerSettings(Section):
    state_dir: Path = Path("shiftwatch-state")
