"""What every transform implements."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._findings import COMMON_COLUMNS, FIELD_COLUMNS

NO_FORECASTS = np.empty((0, 0, 3))
INTERVAL_SDS = 1.96  # a 95% interval


class Output(NamedTuple):
    """Where a step puts what is not for the next step. Everything here is in the user's units."""

    findings: Floats
    counts: Integers  # table.FOUND and table.UNUSABLE
    forecasts: Floats  # by batch row; empty unless wanted


class Step(ABC):
    """Holds no state. A key's is `words` words of its row, from `start`, and all zero when new."""

    start = 0
    words = 0
    most_findings_per_row = 0
    needs_times = False
    uses_covariates = False  # and so the detector gets none
    unit = ""  # what its rows are called, if they are no longer the readings as they came
    keeps_units = True  # if not, findings stay in this step's units
    can_be_undone = False  # through `restore`
    judges_readings = False  # it reports outliers and forecasts itself

    @abstractmethod
    def forward(self, states: Floats, table: Floats, output: Output) -> int:
        """Rewrite the table in place, at most one row out for each row in. Return the rows left."""

    def restore(self, values: Floats, rows: Floats) -> Floats:
        """Values shaped (..., fields) as they would be before this step, given their table rows."""
        return values

    def restore_changepoint(self, finding: Floats, row: Floats) -> None:
        """Restate a changepoint as it would be before this step, at the row that revealed it."""
        return

    def accepts(self, state: Floats, finding: Floats, row: Floats) -> bool:
        """Whether a finding of the detector, given in this step's output units, is news.

        Findings come in order, but after the whole batch has passed `forward`: of `state`, only
        words that `forward` never touches may be used.
        """
        return True

    def warm_up(self, state: Floats) -> tuple[float, str] | None:
        """How far the step has warmed up (0 to 1) and what remains, unless it needs nothing."""
        return None


def field_groups(finding: Floats) -> Floats:
    """A view of a finding with one row per field."""
    return finding[COMMON_COLUMNS:].reshape(-1, FIELD_COLUMNS)


def more(amount: float, unit: str) -> str:
    whole = max(int(np.ceil(amount)), 1)
    return f"{whole:,} more {unit}{'s' * (whole != 1)}"
