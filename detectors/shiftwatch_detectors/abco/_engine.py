"""ABCO on batches of many keys."""

from .._arrays import Floats
from .._engine import Batch, Engine
from ._fit import check_covariates
from ._settings import AbcoSettings
from ._stream import Stream, first_refit, state_words
from ._view import view_series


class AbcoEngine(Engine):
    """The walk is in Python, as nearly all its time goes to the sampler, which releases the GIL."""

    name = "abco"
    settings_type = AbcoSettings
    state_version = 1

    def __init__(self, settings: AbcoSettings, fields: int = 1, covariates: int = 0) -> None:
        super().__init__(settings, fields, covariates)
        check_covariates(covariates)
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
