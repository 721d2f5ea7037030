"""The features of a value: a constant, lags, powers of covariates, then sines and cosines."""

import math
from typing import Final

from .._arrays import Floats
from .._compile import bare_step
from .._robust import clip
from ._state import ZERO, Key, Record

_LARGEST_FEATURE: Final = 1e6
GIVEN, CLEANED = ZERO, ZERO + 1


@bare_step
def lag_row(model: Record, version: int, position: int) -> int:
    """The row of a key's table that holds the value seen at `position`."""
    return 2 * model.fields + version * model.longest_lag + position % model.longest_lag


@bare_step
def fill_lags(key: Key, model: Record, version: int, features: Floats) -> None:
    column = 1
    for lag in range(model.lag_count):
        row = lag_row(model, version, key.head.seen - model.lags[lag])
        for field in range(model.fields):
            features[column] = _standardise(key.table[row, field], key.fields[field])
            column += 1


@bare_step
def fill_features(key: Key, model: Record, covariates: Floats, features: Floats) -> None:
    features[0] = 1.0
    if model.lag_count > 0:
        fill_lags(key, model, CLEANED, features)
    column = 1 + model.lag_count * model.fields
    for covariate in range(model.covariates):
        offset = clip(covariates[covariate] - key.scales[covariate, 0], 1e308)
        if key.scales[covariate, 1] == 0.0:  # constant so far, as a holiday flag may be
            key.scales[covariate, 1] = abs(offset)
        standard = 0.0 if offset == 0.0 else offset / key.scales[covariate, 1]
        power = 1.0
        for _ in range(model.degree):
            power = clip(power * standard, _LARGEST_FEATURE)
            features[column] = power
            column += 1
    for wave in range(model.wave_count):
        cycles = key.head.seen / model.wave_periods[wave]
        angle = 2.0 * math.pi * (cycles - math.floor(cycles))
        features[column] = math.sin(angle)
        features[column + 1] = math.cos(angle)
        column += 2


@bare_step
def _standardise(value: float, field: Record) -> float:
    if field.scale == 0.0:
        field.scale = abs(value - field.centre)
    if value == field.centre:
        return 0.0
    return clip((value - field.centre) / field.scale, _LARGEST_FEATURE)
