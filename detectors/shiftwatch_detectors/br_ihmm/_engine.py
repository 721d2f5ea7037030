"""Binds the settings to a shape, and joins the warm-up to the kernel."""

import math
from typing import Final

import numpy as np

from .._arrays import Floats
from .._engine import NO_TRACE, Batch, Engine
from .._findings import ROW
from ._numeric import LARGEST_VALUE, SMALLEST_SD
from ._settings import SCORES, BrIhmmSettings, as_tuple
from ._state import (
    BUFFER_START,
    COEFFICIENTS,
    MODEL,
    MOST_FEATURES,
    VALUES,
    Records,
    empty_scratch,
    state_words,
)
from ._walk import walk_rows
from ._warm_up import regression_errors, start_key

_SHORTEST_WARM_UP: Final = 60
_WARM_UP_PER_FEATURE: Final = 6
_SHORTEST_RING: Final = 32
_SMALL_ENTRY_WORDS: Final = 128


class BrIhmmEngine(Engine):
    name = "br-ihmm"
    settings_type = BrIhmmSettings
    state_version = 1

    def __init__(self, settings: BrIhmmSettings, fields: int = 1, covariates: int = 0) -> None:
        super().__init__(settings, fields, covariates)
        self._models = build_model(settings, fields, covariates)
        self._model = model = self._models[0]
        self._fixed_noise = _fixed_noise(settings, fields)
        self.state_words = state_words(model)
        self.warm_up = int(model.warm_up)
        # The warm-up is replayed when it ends, so nothing that happened in it is missed.
        self.outlier_lag = int(max(model.warm_up - model.longest_lag, model.ring_size))
        self.most_findings_per_row = 2 * self.outlier_lag + 2 * int(model.ring_size)
        further = [f"{name}_{field}" for field in range(1, fields) for name in ("expected", "sd")]
        self.trace_names = ("expected", "sd", "regime", *further)

    def walk(
        self, states: Floats, batch: Batch, start: int, findings: Floats, trace: Floats
    ) -> tuple[int, int]:
        scratch = empty_scratch(self._model)
        reserve = self.most_findings_per_row
        row, written = start, 0
        while True:
            row, count, warmed = walk_rows(
                self._models, states, *batch, row, findings[written:], reserve, trace, scratch
            )
            written += count
            if not warmed:
                return row, written
            slot = batch.slots[row - 1]
            count = self._end_warm_up(states[slot : slot + 1], findings[written:], scratch)
            findings[written : written + count, ROW] = row - 1
            written += count

    def _end_warm_up(self, states: Floats, findings: Floats, scratch: Floats) -> int:
        """Start one key from its buffered values, then replay them. Returns the findings' count."""
        state, width = states[0], VALUES + self.fields + self.covariates
        buffer = state[BUFFER_START : BUFFER_START + self.warm_up * width].reshape(-1, width)
        stamps = buffer[:, :VALUES].copy()
        values = buffer[:, VALUES : VALUES + self.fields].copy()
        covariates = buffer[:, VALUES + self.fields :].copy()
        state[:] = 0.0

        errors = series = values.T.clip(-LARGEST_VALUE, LARGEST_VALUE).copy()
        if self._model.features > 1:
            errors = regression_errors(self._models, state, series, covariates)
        start_key(self._models, state, series, errors, self._fixed_noise)
        batch = Batch(np.zeros(self.warm_up, np.int64), stamps, values, covariates)
        first = self._model.longest_lag
        return walk_rows(self._models, states, *batch, first, findings, 0, NO_TRACE, scratch)[1]


def build_model(settings: BrIhmmSettings, fields: int, covariates: int) -> Records:
    """The one record from which kernels read settings and sizes."""
    if settings.degree > 1 and covariates == 0:
        raise ValueError(
            f"degree is {settings.degree}, but there is no covariate to raise to a power; "
            "give a covariate, or leave degree at 1"
        )
    lags = settings.lag_list
    harmonics = range(1, settings.harmonics + 1)
    waves = [period / harmonic for period in as_tuple(settings.periods) for harmonic in harmonics]
    features = 1 + len(lags) * fields + settings.degree * covariates + 2 * len(waves)
    if features > MOST_FEATURES:
        raise ValueError(
            f"lags, covariates and periods make {features} features and the limit is "
            f"{MOST_FEATURES}; use fewer of them, or a lower degree or fewer harmonics"
        )

    models = np.zeros(1, MODEL)
    model = models[0]
    for name in vars(settings).keys() & set(MODEL.names or ()) - {"lags", "score"}:
        model[name] = getattr(settings, name)
    model.fields, model.covariates, model.features = fields, covariates, features
    model.lag_count, model.longest_lag = len(lags), max(lags, default=0)
    model.lags[: len(lags)] = lags
    model.wave_count = len(waves)
    model.wave_periods[: len(waves)] = waves
    model.score = SCORES.index(settings.score)
    model.learns_noise = settings.noise_sd is None
    model.learns_autocorrelation = settings.autocorrelation is None
    # Keeps the chance that normal noise passes it about the same for any number of fields.
    model.outlier_bound = (settings.outlier_threshold + math.sqrt(fields) - 1.0) ** 2
    # The Cauchy density's constant against the normal's, taken as 0 for one field.
    model.newcomer_offset = math.lgamma((fields + 1) / 2) + (fields - 1) / 2 * math.log(2)

    model.entry_words = COEFFICIENTS + fields * features + features * (features + 1) // 2
    is_small = model.entry_words <= _SMALL_ENTRY_WORDS
    spare = settings.particles if is_small else 3 * settings.particles // 8
    model.pool_size = settings.max_regimes + max(spare, 1)
    # Room for a burst, then for the evidence to build up at a quarter of its fastest pace.
    proving = math.ceil(4 * settings.evidence / settings.score_limit)
    needed = 2 * settings.longest_burst + proving + 4 * settings.batch_size
    model.ring_size = max(_SHORTEST_RING, needed)
    model.warm_up = model.longest_lag + max(_SHORTEST_WARM_UP, _WARM_UP_PER_FEATURE * features)
    return models


def _fixed_noise(settings: BrIhmmSettings, fields: int) -> Floats:
    noise = np.zeros((fields, 2))
    if settings.noise_sd is not None:
        if isinstance(settings.noise_sd, tuple) and len(settings.noise_sd) != fields:
            raise ValueError(
                f"noise_sd has {len(settings.noise_sd)} numbers for {fields} fields; "
                "give one number, or one per field"
            )
        noise[:, 0] = np.clip(settings.noise_sd, SMALLEST_SD, LARGEST_VALUE)
    noise[:, 1] = settings.autocorrelation or 0.0
    return noise
