"""Standard input and other pipes, copied to a file so that they can be read more than once."""

import io
import os
import select
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

BLOCK_BYTES = 1 << 20
# A pipe that brings less than this in a second, and stays open, is a feed and not a file.
_PATIENCE_SECONDS = 1.0
_FILE_BYTES_PER_SECOND = 1 << 20
# Nor may an endless fast pipe fill the disk.
_LARGEST_COPY_BYTES = 2 << 30


class Pipe:
    def __init__(self, stream: IO[bytes], copy: Path) -> None:
        self.copy = copy
        self.is_open = True
        self._stream = stream
        self._keeps_copy = True

    def fill(self, *, to_end: bool) -> None:
        """Copy until the pipe closes or, unless `to_end`, proves to be a live feed."""
        self.wait()
        deadline, recent = time.monotonic() + _PATIENCE_SECONDS, 0
        while self.is_open:
            if to_end or self._has_bytes_by(deadline):
                recent += len(self.wait())
            if recent >= _FILE_BYTES_PER_SECOND:
                deadline, recent = time.monotonic() + _PATIENCE_SECONDS, 0
                if not to_end and self.copy.stat().st_size > _LARGEST_COPY_BYTES:
                    return
            elif not to_end and time.monotonic() >= deadline:
                self._look_once_more()
                return

    def wait(self) -> bytes:
        """The next bytes to arrive; none once the pipe has closed."""
        if not self.is_open:
            return b""
        try:
            block = os.read(self._stream.fileno(), BLOCK_BYTES)
        except io.UnsupportedOperation:
            block = self._stream.read(BLOCK_BYTES)
        self.is_open = bool(block)
        if self._keeps_copy:
            with self.copy.open("ab") as copy:
                copy.write(block)
        return block

    def follow(self) -> Iterator[bytes]:
        """What arrives from now on, without keeping it."""
        self._keeps_copy = False
        return iter(self.wait, b"")

    def _look_once_more(self) -> None:
        """On a busy machine it may be we who were slow, with the end already waiting."""
        for _ in range(2):
            if self._has_bytes_by(0.0):
                self.wait()

    def _has_bytes_by(self, deadline: float) -> bool:
        try:
            seconds = max(deadline - time.monotonic(), 0.0)
            return bool(select.select([self._stream], [], [], seconds)[0])
        except OSError:  # a stream that cannot be polled is read to its end
            return True
