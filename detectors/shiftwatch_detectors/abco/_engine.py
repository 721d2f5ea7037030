"""ABCO on batches of many keys."""

from typing import Final

from .._arrays import Floats
from .._engine import Batch, Engine
from ._series import check_covariates
from ._settings import AbcoSettings
from ._stream import Stream, first_refit, state_words
from ._view import view_series

# A refit cannot be interrupted by a rebalance. The defaults fit under this with any shape.
_MOST_POINTS_PER_REFIT: Final = 30_000_000


class AbcoEngine(Engine):
    """The walk is in Python, as nearly all its time goes to the sampler, which releases the GIL."""

    name = "abco"
    settings_type = AbcoSettings
    state_version = 1

    def __init__(self, settings: AbcoSettings, fields: int = 1, covariates: int = 0) -> None:
        super().__init__(settings, fields, covariates)
        check_covariates(covariates)
        _check_work(settings, fields * (1 + covariates))
        self.state_words = state_words(settings, fields, covariates)
        self.warm_up = first_refit(settings) - 1
        self.outlier_lag = max(self.warm_up, settings.refit_every + 2 * settings.wait)
        changes = settings.window // settings.shortest_segment
        self.most_findings_per_row = self.outlier_lag + changes

    def walk(
        self, states: Floats, batch: Batch, start: int, findings: Floats, trace: Floats
    ) -> tuple[int, int]:
        written = 0
        for row in range(start, len(batch.slots)):
            if len(findings) - written < self.most_findings_per_row:
                return row, written
            stream = Stream(states[batch.slots[row]], self.settings, self.fields, self.covariates)
            forecast = stream.add(batch.stamps[row], batch.values[row], batch.covariates[row])
            if len(trace):
                trace[row] = forecast
            if stream.is_due:
                for finding in stream.refit(row):
                    findings[written] = finding
                    written += 1
        return len(batch.slots), written

    def view(self, batch: Batch) -> dict[str, Floats]:
        return view_series(batch.values[:, 0], batch.covariates, self.settings)


def _check_work(settings: AbcoSettings, paths: int) -> None:
    sweeps = settings.burn_in + settings.draws
    if settings.window * sweeps * paths > _MOST_POINTS_PER_REFIT:
        raise ValueError(
            f"window is {settings.window} and burn_in plus draws is {sweeps}, so a refit would "
            f"take too long; keep their product to at most {_MOST_POINTS_PER_REFIT // paths:,}"
        )
