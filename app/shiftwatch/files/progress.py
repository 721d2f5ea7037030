"""A progress bar on a terminal's standard error."""

import os
import stat
import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

Block = TypeVar("Block", bound=Sized)

_DELAY_SECONDS = 0.5
_WIDTH = 14


class Progress:
    """Leaves the cursor at the start of its short line, so that printed events overwrite it."""

    def __init__(self) -> None:
        self._is_wanted = sys.stderr is not None and sys.stderr.isatty()
        self._shown_from = time.monotonic() + _DELAY_SECONDS
        self._is_drawn = False

    def show(self, step: str, fraction: float) -> None:
        if self._is_wanted and time.monotonic() >= self._shown_from:
            fraction = min(fraction, 1.0)
            bar = "#" * round(fraction * _WIDTH)
            self._write(f"{step:<8}[{bar:<{_WIDTH}}] {fraction:4.0%}\r")
            self._is_drawn = True

    def track(self, step: str, blocks: Iterable[Block], total: int) -> Iterator[Block]:
        done = 0
        for block in blocks:
            self.show(step, done / total)
            yield block
            done += len(block)

    def track_output(self, blocks: Iterable[Block], total: int) -> Iterator[Block]:
        """A program such as jq prints what it is given at any time, and in lines of any length."""
        if not _is_output_piped():
            yield from self.track("Working", blocks, total)
            return
        for block in blocks:
            self.clear()
            yield block

    def clear(self) -> None:
        if self._is_drawn:
            self._write("\x1b[K")
            self._is_drawn = False

    def _write(self, text: str) -> None:
        sys.stderr.write(text)
        sys.stderr.flush()


def _is_output_piped() -> bool:
    try:
        return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    except (AttributeError, OSError):  # closed, or no real file
        return False
