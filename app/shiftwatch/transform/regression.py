"""Removes what covariates explain, leaving the value as it would be at their typical levels."""

import math
from typing import Final

import numpy as np

from shiftwatch_detectors._arrays import Floats
from shiftwatch_detectors._compile import kernel

from ..errors import UserError
from ..settings.transforms import RegressionSettings
from .least_squares import accumulate, solve
from .step import Output, Step, more
from .table import SLOT, VALUES, Layout, clamp, helper, keep

MOST_FEATURES: Final = 16
LARGEST: Final = 1e70  # a fourth power must not overflow
RIDGE: Final = 1e-6
# The fit is to departures from recent means, so that a shift in level does not bend it.
RECENT_READINGS: Final = 24
CLIP_SDS: Final = 3.0
_WARM_UP_READINGS: Final = 40
_WARM_UP_READINGS_PER_FEATURE: Final = 10


class Regression(Step):
    """A key's state is a count and each covariate's first value, and then one fit per field."""

    can_be_undone = True
    uses_covariates = True

    def __init__(self, settings: RegressionSettings, layout: Layout) -> None:
        features = layout.covariates * (2 if settings.curved else 1)
        if not 1 <= features <= MOST_FEATURES:
            raise UserError(
                f"The regression step has {layout.covariates} covariates. Give it from 1 to "
                f"{MOST_FEATURES} with --covariate, or half as many if `curved` is set."
            )
        self._effects = layout.reserve(layout.fields)
        self._warm_up = _WARM_UP_READINGS + _WARM_UP_READINGS_PER_FEATURE * features
        self._shape = (layout.fields, layout.covariates, features, self._effects.start)
        self._memory = settings.memory
        self.words = 1 + layout.covariates + layout.fields * _fit_words(features)

    def forward(self, states: Floats, table: Floats, output: Output) -> int:
        return _regress(states, self.start, table, self._shape, self._memory, self._warm_up)

    def restore(self, values: Floats, rows: Floats) -> Floats:
        return values + rows[..., self._effects]

    def warm_up(self, state: Floats) -> tuple[float, str]:
        return min(state[0] / self._warm_up, 1.0), more(self._warm_up - state[0], "value")


@helper
def _fit_words(features: int) -> int:
    """The error's scale, coefficients, typical features, recent means, and moments."""
    return 1 + 2 * features + (features + 1) + (features + 1) ** 2


@kernel
def _regress(
    states: Floats,
    start: int,
    table: Floats,
    shape: tuple[int, int, int, int],
    memory: int,
    warm_up: int,
) -> int:
    fields, covariates, features, notes = shape
    sample = np.empty(features + 1)
    work = np.empty((features + 1) ** 2)
    kept = 0
    for row in range(len(table)):
        state = states[int(table[row, SLOT]), start:]
        state[0] += 1
        count = state[0]
        for field in range(fields):
            for covariate in range(covariates):
                given = clamp(table[row, VALUES + fields + covariate], LARGEST)
                if count == 1:
                    state[1 + covariate] = given
                sample[covariate] = given - state[1 + covariate]
                if features > covariates:
                    sample[covariates + covariate] = sample[covariate] ** 2
            sample[features] = clamp(table[row, VALUES + field], LARGEST)
            fit = state[1 + covariates + field * _fit_words(features) :]
            effect = _learn(fit, sample, work, count, memory, count <= warm_up)
            table[row, notes + field] = effect
            table[row, VALUES + field] -= effect
        if count > warm_up:
            kept = keep(table, row, kept)
    return kept


@helper
def _learn(
    fit: Floats, sample: Floats, work: Floats, count: float, memory: int, warming_up: bool
) -> float:
    """Return the covariates' effect as estimated before this sample, then learn from it."""
    features = len(sample) - 1
    coefficients, typical = fit[1 : 1 + features], fit[1 + features : 1 + 2 * features]
    recent, moments = fit[1 + 2 * features : 2 + 3 * features], fit[2 + 3 * features :]
    effect = 0.0
    error = sample[features] - recent[features]
    for feature in range(features):
        effect += coefficients[feature] * (sample[feature] - typical[feature])
        error -= coefficients[feature] * (sample[feature] - recent[feature])
        if warming_up:
            typical[feature] += (sample[feature] - typical[feature]) / count

    limit = CLIP_SDS * math.sqrt(math.pi / 2) * fit[0]
    trust = limit / abs(error) if abs(error) > limit > 0 and count > features + 4 else 1.0
    if count > 1:
        fit[0] += (trust * abs(error) - fit[0]) / min(count - 1, RECENT_READINGS)
    for place in range(features + 1):
        sample[place] -= recent[place]
        recent[place] += trust * sample[place] / min(count, RECENT_READINGS)
    if count > 1:
        accumulate(moments, sample, trust**2, 1 - 1 / memory)
        solve(moments, coefficients, RIDGE, work)
    return effect if math.isfinite(effect) else 0.0
