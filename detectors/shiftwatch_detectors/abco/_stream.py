"""One key's sliding window: when it is refitted, and which findings of a refit are new."""

from typing import Final

import numpy as np

from .. import _findings as column
from .._arrays import Floats
from ._forecast import FORECAST_WORDS, Forecast
from ._series import Fit, blank_finding, fit_series
from ._settings import AbcoSettings

# The first words of a key's state. All count the key's values: those seen, those whose outliers
# have been reported, those seen at the last refit and by the next, and those before the last
# change reported (0 for none). Each field's forecast and effects follow, then the window.
SEEN, JUDGED, FITTED, DUE, LAST_CHANGE = range(5)
_COUNTERS: Final = 5
_STAMP: Final = 2
_SOONEST: Final = 10  # the fewest values between two refits, unless refit_every is less


def state_words(settings: AbcoSettings, fields: int, covariates: int) -> int:
    window = settings.window * (_STAMP + fields + covariates)
    return _COUNTERS + fields * (FORECAST_WORDS + covariates) + window


def first_refit(settings: AbcoSettings) -> int:
    return max(30, settings.shortest_segment + settings.wait)


class Stream:
    """A view of one key's state."""

    def __init__(self, state: Floats, settings: AbcoSettings, fields: int, covariates: int) -> None:
        self._settings = settings
        self._fields = fields
        end = _COUNTERS + fields * (FORECAST_WORDS + covariates)
        self._counters = state[:_COUNTERS]
        self._forecasts = state[_COUNTERS:end].reshape(fields, -1)
        self._ring = state[end:].reshape(settings.window, -1)

    @property
    def is_due(self) -> bool:
        return self._counters[SEEN] >= (self._counters[DUE] or first_refit(self._settings))

    def add(self, stamp: Floats, values: Floats, covariates: Floats) -> tuple[float, float]:
        """Take one row, and return the first field's forecast for it with its sd."""
        position = int(self._counters[SEEN])
        self._ring[position % len(self._ring)] = np.concatenate([stamp, values, covariates])
        self._counters[SEEN] = position + 1
        return self._watch(position) if self._counters[FITTED] else (np.nan, np.nan)

    def refit(self, batch_row: int) -> list[Floats]:
        """Fit the window afresh, and return what no earlier refit has reported, by onset."""
        settings, counters = self._settings, self._counters
        seen = int(counters[SEEN])
        start = max(0, seen - len(self._ring))
        window = self._ring[np.arange(start, seen) % len(self._ring)]
        last = int(counters[LAST_CHANGE]) - start
        covariates = window[:, _STAMP + self._fields :]
        fits = [
            fit_series(values, covariates, settings, [seen], last if last > 0 else None)
            for values in window.T[_STAMP : _STAMP + self._fields]
        ]

        # Rows after the last usable one may yet turn out to be a change, so they wait longer.
        usable = min(int(np.flatnonzero(fit.decisions.usable).max(initial=0)) for fit in fits)
        ripe = len(window) - settings.wait + 1
        first = int(counters[JUDGED]) - start
        judged = max(first, ripe - settings.wait, min(ripe, usable + 1))
        findings = self._new_changes(fits, window, start, batch_row)
        findings += _outliers(fits, window, range(first, judged), batch_row)

        counters[JUDGED], counters[FITTED] = start + judged, seen
        counters[DUE] = seen + min(settings.refit_every, max(_SOONEST, seen // 4))
        for words, fit in zip(self._forecasts, fits, strict=True):
            Forecast.from_fit(fit, judged - 1).store(words[:FORECAST_WORDS])
            effects = fit.scaled.restore_coefficients(fit.posterior.paths)
            words[FORECAST_WORDS:] = effects[judged - 1]
        for position in range(start + judged, seen):
            self._watch(position)
        return sorted(findings, key=lambda finding: finding[column.INDEX])

    def _new_changes(
        self, fits: list[Fit], window: Floats, start: int, batch_row: int
    ) -> list[Floats]:
        settings = self._settings
        last = int(self._counters[LAST_CHANGE]) - start
        # The oldest rows of a full window were judged before, with more of their past in view.
        oldest = (len(window) - settings.refit_every - settings.wait) // 3 if start else 0
        allowed = range(
            max(last + settings.shortest_segment, oldest), len(window) - settings.wait + 1
        )
        changes = sorted(
            (row, field)
            for field, fit in enumerate(fits)
            for row in fit.change_rows
            if row in allowed
        )
        findings: list[Floats] = []
        onset = last
        for row, field in changes:
            if row >= onset + settings.shortest_segment:  # otherwise fields changed together
                last, onset = onset, row
                findings.append(_begin(window[row], len(fits), column.CHANGEPOINT, batch_row))
            fits[field].write_change(findings[-1], field, row, max(last, 0))
        self._counters[LAST_CHANGE] = start + onset
        return findings

    def _watch(self, position: int) -> tuple[float, float]:
        """Compare a row with its forecast; after a surprise, refit as soon as it can be judged."""
        settings, counters = self._settings, self._counters
        origin = int(counters[JUDGED]) - 1
        cells, anchors = (
            self._ring[at % len(self._ring), _STAMP:].tolist() for at in (position, origin)
        )
        moves = [now - then for now, then in zip(cells, anchors, strict=True)][self._fields :]
        predictions = []
        for words, value in zip(self._forecasts, cells, strict=False):
            forecast = Forecast.load(words[:FORECAST_WORDS])
            effects = words[FORECAST_WORDS:].tolist()
            effect = sum(size * move for size, move in zip(effects, moves, strict=True))
            expected, sd = forecast.predict(position - origin, effect, settings.order)
            predictions.append((expected, sd))
            if forecast.is_surprised(value - expected, sd):
                wanted = max(position + settings.wait, counters[FITTED] + _SOONEST)
                counters[DUE] = min(counters[DUE], wanted)
            forecast.store(words[:FORECAST_WORDS])
        return predictions[0]


def _outliers(fits: list[Fit], window: Floats, rows: range, batch_row: int) -> list[Floats]:
    findings = []
    for row in rows:
        fields = [field for field, fit in enumerate(fits) if fit.decisions.outliers[row]]
        if fields:
            findings.append(_begin(window[row], len(fits), column.OUTLIER, batch_row))
        for field in fields:
            fits[field].write_outlier(findings[-1], field, row, window[row, _STAMP + field])
    return findings


def _begin(window_row: Floats, fields: int, kind: int, batch_row: int) -> Floats:
    finding = blank_finding(fields, kind, window_row[0])
    finding[[column.ROW, column.TIME]] = batch_row, window_row[1]
    return finding
