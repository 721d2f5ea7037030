"""A progress bar on standard error."""

import sys
import time
from typing import Final

_WIDTH: Final = 30


class ProgressBar:
    def __init__(self, total: int) -> None:
        self._total = total
        self._done = 0
        self._started = time.monotonic()
        self._draw("")

    def advance(self, sweeps: int) -> None:
        self._done += sweeps
        left = (time.monotonic() - self._started) * (self._total / self._done - 1)
        self._draw(f"{left:.0f} s left" if self._done < self._total else "")

    def close(self) -> None:
        print(file=sys.stderr, flush=True)

    def _draw(self, note: str) -> None:
        bar = "#" * (_WIDTH * self._done // self._total)
        line = f"\rSampling [{bar:{_WIDTH}}] {100 * self._done // self._total:3}% {note:14}"
        print(line, end="", file=sys.stderr, flush=True)
