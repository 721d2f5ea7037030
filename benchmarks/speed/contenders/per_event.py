"""The default kernel, one event at a time, on the same state row that the worker keeps."""

import numpy as np

from shiftwatch_detectors._engine import NO_TRACE, Batch
from shiftwatch_detectors._findings import empty_findings
from shiftwatch_detectors._registry import engine_type


class PerEventKernel:
    """Buffers are reused, so that a peer pays only for the kernel and for moving its state."""

    def __init__(self) -> None:
        kind = engine_type("dsm-bocd")
        self._engine = kind(kind.settings_type())
        self._states = np.zeros((1, self._engine.state_words))
        self._row = memoryview(self._states).cast("B")
        self._fresh = bytes(self._row)
        self._batch = Batch(
            np.zeros(1, np.int64), np.zeros((1, 2)), np.zeros((1, 1)), np.zeros((1, 0))
        )
        self._findings = empty_findings(2 * self._engine.most_findings_per_row, 1)
        self.step(None, 0, 0.0)

    def step(self, row: bytes | None, index: int, value: float) -> tuple[bytes, int]:
        """Return the new row and the number of findings."""
        self._row[:] = row or self._fresh
        self._batch.stamps[0, 0] = index
        self._batch.values[0, 0] = value
        _, found = self._engine.walk(self._states, self._batch, 0, self._findings, NO_TRACE)
        return bytes(self._row), found
