"""What every detector implements: a walk over a batch of many keys."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ._arrays import Floats, Integers
from ._findings import empty_findings

NO_TRACE = np.empty((0, 0))
_FINDINGS_PER_WALK = 256
_MOST_COLUMNS = 64


class Batch(NamedTuple):
    """Observations of many keys, each key's in order. All arrays are C-contiguous.

    Values and covariates are finite. A stamp is the caller's (index, time) for a row: an engine
    keeps it with each possible onset and outlier, hands it back in findings, and never computes
    with it. Indices rise, with gaps; times may be NaN.
    """

    slots: Integers  # (rows,): which row of the state table each observation belongs to
    stamps: Floats  # (rows, 2)
    values: Floats  # (rows, fields)
    covariates: Floats  # (rows, covariates)


class Engine(ABC):
    """A detector's settings bound to a number of fields and covariates. It holds no state.

    A key's state is one row of `state_words` float64 words, all zero for a new key. The findings
    and the state, bit for bit, depend only on that key's observations, never on batching.
    A constructor raises ValueError for a shape that it cannot handle.
    """

    name: ClassVar[str]
    settings_type: ClassVar[type[Any]]  # a frozen dataclass of JSON-friendly values
    state_version: ClassVar[int]

    state_words: int
    warm_up: int  # observations before anything can be reported
    outlier_lag: int  # the most observations by which an outlier's report can trail it
    most_findings_per_row: int = 2
    # Columns of the trace. The first two are the forecast of the first field, made before seeing
    # the row, and its standard deviation: NaN while there is none.
    trace_names: tuple[str, ...] = ("expected", "sd")

    def __init__(self, settings: Any, fields: int = 1, covariates: int = 0) -> None:
        if not 1 <= fields <= _MOST_COLUMNS or covariates > _MOST_COLUMNS:
            raise ValueError(
                f"got {fields} fields and {covariates} covariates; give 1 to {_MOST_COLUMNS} "
                f"fields and up to {_MOST_COLUMNS} covariates, and pass a series to update_many"
            )
        self.settings = settings
        self.fields = fields
        self.covariates = covariates

    @abstractmethod
    def walk(
        self, states: Floats, batch: Batch, start: int, findings: Floats, trace: Floats
    ) -> tuple[int, int]:
        """Process rows from `start`, and return the next row and the number of findings written.

        Stops early when fewer than `most_findings_per_row` rows of `findings` are free. Fills
        `trace[row]` unless the trace is empty. Kernels release the GIL.
        """

    def run(self, states: Floats, batch: Batch, trace: Floats = NO_TRACE) -> Floats:
        """Advance `states` over the whole batch and return the findings, in row order."""
        parts = []
        row = 0
        while True:
            findings = empty_findings(_FINDINGS_PER_WALK + self.most_findings_per_row, self.fields)
            row, count = self.walk(states, batch, row, findings, trace)
            parts.append(findings[:count])
            if row == len(batch.slots):
                return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def view(self, batch: Batch) -> dict[str, Floats]:
        """The detector's own picture of one key's whole series (all slots 0), for plotting."""
        trace = np.full((len(batch.slots), len(self.trace_names)), np.nan)
        self.run(np.zeros((1, self.state_words)), batch, trace)
        return dict(zip(self.trace_names, trace.T, strict=True))
