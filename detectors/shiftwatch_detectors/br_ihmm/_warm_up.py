"""Starts a key from its first values: scales, noise, and the first regime's prior."""

import math
from typing import Final

import numpy as np

from .._arrays import Floats
from .._compile import kernel, step
from .._random import reseed
from .._robust import MAD_TO_SD, clip, median, order_statistic
from ._features import CLEANED, GIVEN, fill_features, lag_row
from ._noise import QUARTILE_TO_SD, TICK_SIGHTINGS, apply_noise, set_noise, track_tick
from ._numeric import LARGEST_VALUE, SMALLEST_SD, copy_words, factorise
from ._pool import count_holders
from ._regression import LARGEST_VARIANCE, set_prior, signal
from ._settings import MOST_AUTOCORRELATION, MOST_REGIMES
from ._state import COEFFICIENTS, EMPTY, REGIME_ID, ZERO, Records, open_key

_FIRST_NOISE_WEIGHT: Final = 30.0  # low, because the same values are then replayed
_FAR_LAG: Final = 4
_SPARE_VALUES: Final = 4
_SHORTEST_BLOCK: Final = 30
_REWEIGHTINGS: Final = 12


@kernel
def start_key(
    models: Records, state: Floats, values: Floats, errors: Floats, fixed_noise: Floats
) -> None:
    """Make a cleared state ready to replay `values`, which are shaped (fields, n).

    `errors` are residuals of a robust fit, or the values themselves for a level.
    `fixed_noise` holds each field's sd and autocorrelation, for use where they are not learned.
    """
    model = models[0]
    key = open_key(state, model)
    head, first = key.head, key.pool[0]
    head.started = head.last_id = 1
    head.seen = model.longest_lag
    head.noise_weight = _FIRST_NOISE_WEIGHT
    reseed(key.generator, model.seed, 0)

    for index in range(model.fields):
        field, series = key.fields[index], values[index]
        spread, rho = _noise_from_differences(errors[index], model.features > 1)
        set_noise(field, max(spread, field.scale / math.sqrt(LARGEST_VARIANCE)), rho)
        field.sd, field.autocorrelation = fixed_noise[index, 0], fixed_noise[index, 1]
        for position in range(1, len(series)):
            track_tick(field, abs(series[position] - series[position - 1]))
        if field.tick_sightings < TICK_SIGHTINGS:
            field.tick_sightings = 0.0  # or the replay would count one spike twice
        key.table[index, index] = 1.0
        opening = series[model.longest_lag : model.longest_lag + 2 * model.longest_burst + 5]
        first[COEFFICIENTS + index * model.features] = median(opening)
        for position in range(model.longest_lag):
            key.table[lag_row(model, GIVEN, position), index] = series[position]
            key.table[lag_row(model, CLEANED, position), index] = series[position]
    apply_noise(key, model)
    set_prior(model, first, head.inflation, 1.5 * signal(key.fields))
    first[REGIME_ID] = 1.0

    for index in range(model.particles):
        particle = key.particles[index]
        particle.weight = 1.0 / model.particles
        particle.alpha = particle.gamma = 1.0
        particle.reach = 1
        particle.shares[0] = particle.unseen_share = 0.5
        for slot in range(1, MOST_REGIMES):
            particle.entries[slot] = EMPTY
    count_holders(model, key.particles, key.pool)


@kernel
def regression_errors(models: Records, state: Floats, values: Floats, covariates: Floats) -> Floats:
    """Set the scales of the features, and return residuals of a robust fit, by field.

    `values` are shaped (fields, n) and `covariates` (n, covariates).
    """
    model = models[0]
    key = open_key(state, model)
    count = values.shape[1] - model.longest_lag
    for index in range(model.fields):
        key.fields[index].centre, key.fields[index].scale = _centre_and_scale(values[index])
    column = np.empty(len(covariates))
    for index in range(model.covariates):
        for position in range(len(column)):
            column[position] = clip(covariates[position, index], LARGEST_VALUE)
        key.scales[index, 0], key.scales[index, 1] = _centre_and_scale(column)

    design = np.empty((count, model.features))
    for position in range(values.shape[1]):
        key.head.seen = position
        if position >= model.longest_lag:
            features = design[position - model.longest_lag]
            fill_features(key, model, covariates[position], features)
        for index in range(model.fields if model.lag_count > 0 else 0):
            field = key.fields[index]
            # A spike among the lags would have the leverage to flatten the fit.
            value = field.centre + clip(values[index, position] - field.centre, 5.0 * field.scale)
            key.table[lag_row(model, CLEANED, position), index] = value

    # A change of regime can spoil only one half, so the half that fits better stands for both.
    half = count // 2
    errors = np.empty((model.fields, half))
    targets, other = np.empty(count), np.empty(half)
    for index in range(model.fields):
        field = key.fields[index]
        scale = max(field.scale, SMALLEST_SD)
        for position in range(count):
            offset = values[index, model.longest_lag + position] - field.centre
            targets[position] = clip(offset / scale, 1e6)
        early = _fit(design[:half], targets[:half], errors[index])
        late = _fit(design[count - half :], targets[count - half :], other)
        if late < early:
            copy_words(other, errors[index])
        correction = half / (half - model.features)
        best = min(early, late) * correction
        # Two changes can spoil both. Short blocks are too noisy to trust unless far better.
        short = max(2 * model.features + _SPARE_VALUES, _SHORTEST_BLOCK)
        for start in range(0, count - short + 1 if short < half else 0, short // 6):
            block = _fit(design[start : start + short], targets[start : start + short], other)
            block *= short / (short - model.features)
            if 2.5 * block < best:
                correction *= block / best
                best = block
        for position in range(half):
            errors[index, position] *= scale * correction
    return errors


@step
def _centre_and_scale(series: Floats) -> tuple[float, float]:
    centre = median(series)
    distances = np.empty(len(series))
    count = 0
    for value in series:
        if value != centre:  # so that flags, which are mostly 0, get a scale too
            distances[count] = abs(value - centre)
            count += 1
    return centre, MAD_TO_SD * median(distances[:count]) if count > 0 else 0.0


@step
def _noise_from_differences(series: Floats, centred: bool) -> tuple[float, float]:
    """Sd and autocorrelation of the AR(1) noise whose near and far differences are as wide."""
    near, far = _difference_sd(series, ZERO + 1), _difference_sd(series, ZERO + _FAR_LAG)
    if near == 0.0:
        return 0.0, 0.0
    highest = MOST_AUTOCORRELATION
    if centred:  # a stretch that the fit missed widens the far differences, but not the signs
        flips = 0
        for position in range(1, len(series)):
            flips += (series[position] > 0.0) != (series[position - 1] > 0.0)
        highest = min(highest, math.cos(math.pi * flips / len(series)) + 0.1)
    rho = 0.0
    while rho < highest and (1.0 - rho**_FAR_LAG) / (1.0 - rho) < (far / near) ** 2:
        rho += 0.01
    return near / math.sqrt(2.0 * (1.0 - rho)), rho


@step
def _difference_sd(series: Floats, lag: int) -> float:
    """The root mean square of the differences, without those made by steps and spikes."""
    count = len(series) - lag
    sizes = np.empty(count)
    for position in range(count):
        sizes[position] = abs(series[position + lag] - series[position])
    rough = QUARTILE_TO_SD * order_statistic(sizes, count, 3 * count // 4)
    if rough == 0.0:
        return 0.0
    total = 0.0
    kept = 0
    while kept < count and sizes[kept] <= 3.0 * rough:
        total += (sizes[kept] / rough) ** 2
        kept += 1
    return rough * math.sqrt(total / kept)


@step
def _fit(design: Floats, targets: Floats, errors: Floats) -> float:
    """Least squares, reweighted with Cauchy weights. Fills `errors` and returns their scale."""
    count, size = design.shape
    # With the targets as a last column, one factorisation also does the forward substitution.
    moments = np.empty((size + 1, size + 1))
    coefficients, sizes = np.empty(size), np.empty(count)
    copy_words(targets, errors)
    for _ in range(_REWEIGHTINGS):
        for position in range(count):
            sizes[position] = abs(errors[position])
        scale = max(QUARTILE_TO_SD * order_statistic(sizes, count, 3 * count // 4), 1e-9)
        for row in range(size + 1):
            for column in range(size + 1):
                moments[row, column] = 1e-6 if row == column else 0.0
        for position in range(count):
            features = design[position]
            weight = 1.0 / (1.0 + (errors[position] / (2.5 * scale)) ** 2)
            for row in range(size):
                moments[size, row] += weight * features[row] * targets[position]
                for column in range(row + 1):
                    moments[row, column] += weight * features[row] * features[column]
        factorise(moments, size + 1)
        for row in range(size - 1, -1, -1):
            rest = moments[size, row]
            for later in range(row + 1, size):
                rest -= moments[later, row] * coefficients[later]
            coefficients[row] = rest / moments[row, row]
        for position in range(count):
            error = targets[position]
            for row in range(size):
                error -= coefficients[row] * design[position, row]
            errors[position] = clip(error, 1e6)
    return scale
