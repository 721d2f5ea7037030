"""Keeps the noise's sd, autocorrelation and correlation between fields up to date."""

import math
from typing import Final

from .._arrays import Floats
from ._numeric import LARGEST_VALUE, SMALLEST_SD, clip, factorise, order_statistic
from ._regression import predict, residual
from ._settings import MOST_AUTOCORRELATION
from ._state import VALUES, Key, Record, Work, step

_MEMORY: Final = 500.0  # values
_LARGEST_Z: Final = 3.5  # a larger residual counts as this
_MOST_CORRELATION: Final = 0.98  # between fields
TICK_SIGHTINGS: Final = 2.5  # more than the way up and down of one spike
QUARTILE_TO_SD: Final = 1.0 / 1.1503  # for the upper quartile of absolute normal values

# CUSUMs of squared innovations, which notice a jump in the noise long before the averages do.
_RISE_FROM: Final = 2.5
_RISE_CAP: Final = 9.0
_FALL_BELOW: Final = 0.3
_FALL_ALARM: Final = 10.0


@step
def track_tick(field: Record, change: float) -> None:
    """Find the smallest step that the values keep taking, if they are rounded."""
    field.tick_sightings *= 1.0 - 1.0 / _MEMORY
    if change == 0.0:
        return
    if field.tick_sightings < 0.5 or change < field.tick / 1.5:
        field.tick = change
        field.tick_sightings = 1.0
    elif change < 1.5 * field.tick:
        field.tick_sightings += 1.0


@step
def track_noise(
    key: Key, model: Record, work: Work, entry: Floats, event: Floats, wild: bool
) -> None:
    """Learn from a value that belongs to the regime `entry`; `wild` if it is an outlier."""
    head = key.head
    if not wild:
        head.noise_weight = min(head.noise_weight + 1.0, _MEMORY)
    rate = 1.0 / head.noise_weight
    for index in range(model.fields):
        field = key.fields[index]
        value = clip(event[VALUES + index], LARGEST_VALUE)
        full_z = residual(model, key.fields, entry, event, index)
        z = clip(full_z, _LARGEST_Z)
        if head.has_previous:
            track_tick(field, abs(value - field.previous_value))
        field.previous_value = value
        rho = field.autocorrelation
        innovation = (full_z - rho * field.previous_z) ** 2 / (1.0 - rho * rho)
        if model.learns_noise and _has_jumped(model, field, innovation):
            _relearn(key, model, work, entry, index)
        if wild:
            continue
        if head.has_previous:
            product, square = z * field.previous_z, 0.5 * (z * z + field.previous_z**2)
            field.lagged_product += rate * (product - field.lagged_product)
            field.lagged_square += rate * (square - field.lagged_square)
        field.previous_z = z
        if model.learns_noise:
            old = (field.spread / field.sd) ** 2
            field.spread = field.sd * math.sqrt(old + rate * (z * z - old))
        for other in range(index + 1):
            moment = z * key.fields[other].previous_z
            key.table[index, other] += rate * (moment - key.table[index, other])
    head.has_previous = 1


@step
def apply_noise(key: Key, model: Record) -> None:
    """Turn the running averages into the figures that the filter uses for the next batch."""
    highest = 0.0
    for index in range(model.fields):
        field = key.fields[index]
        if model.learns_noise:
            floor = 0.5 * field.tick if field.tick_sightings > TICK_SIGHTINGS else SMALLEST_SD
            field.sd = min(max(field.spread, floor, SMALLEST_SD), LARGEST_VALUE)
        if model.learns_autocorrelation:
            # The constant keeps a still series, whose residuals are all tiny, uncorrelated.
            rho = field.lagged_product / (field.lagged_square + 1e-3)
            rho += (1.0 + 3.0 * rho) / key.head.noise_weight  # short samples understate it
            field.autocorrelation = min(max(rho, 0.0), MOST_AUTOCORRELATION)
        highest = max(highest, field.autocorrelation)
    key.head.inflation = model.noise_factor**2 * (1.0 + highest) / (1.0 - highest)

    if model.fields > 1:
        moments, factor = key.table, key.table[model.fields :]
        trust = _MOST_CORRELATION / (1.0 + model.fields / key.head.noise_weight)
        for row in range(model.fields):
            for column in range(row):
                scale = math.sqrt((moments[row, row] + 1e-3) * (moments[column, column] + 1e-3))
                factor[row, column] = trust * moments[row, column] / scale
            factor[row, row] = 1.0
        factorise(factor, model.fields)


@step
def _has_jumped(model: Record, field: Record, innovation: float) -> bool:
    field.rise = max(field.rise + min(innovation, _RISE_CAP) - _RISE_FROM, 0.0)
    field.fall = max(field.fall + _FALL_BELOW - min(innovation, 2.0), 0.0)
    more_than_a_burst = (_RISE_CAP - _RISE_FROM) * (model.longest_burst + 3)
    return field.rise > more_than_a_burst or field.fall > _FALL_ALARM


@step
def _relearn(key: Key, model: Record, work: Work, entry: Floats, index: int) -> None:
    """Estimate a field's spread afresh, from differences, which a change of level leaves alone."""
    field = key.fields[index]
    rose = field.fall <= _FALL_ALARM
    count = min(key.head.count, model.ring_size) - 1
    if rose:  # older values predate the jump
        count = min(count, key.head.count - key.head.judged + model.longest_burst + 3)
    later = 0.0
    for age in range(count + 1):
        event = key.ring[(key.head.count - 1 - age) % model.ring_size]
        error = clip(event[VALUES + index], LARGEST_VALUE) - predict(model, entry, event, index)
        if age > 0:
            work.numbers[age - 1] = abs(later - error)
        later = error
    spread = QUARTILE_TO_SD * order_statistic(work.numbers, count, 3 * count // 4)
    spread /= math.sqrt(2.0 * (1.0 - field.autocorrelation))
    # A stuck feed says nothing about the noise that will come back.
    if spread > 0.0 and rose == (spread > field.spread):
        field.spread = spread
        field.sd = min(max(field.sd, spread), LARGEST_VALUE)
        key.head.noise_weight = min(key.head.noise_weight, 32.0 * key.head.inflation + 16.0)
    field.rise = field.fall = 0.0
