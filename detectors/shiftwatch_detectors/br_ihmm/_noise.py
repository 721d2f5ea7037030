"""Keeps the noise's sd, autocorrelation and correlation between fields up to date."""

import math
from typing import Final

from .._arrays import Floats
from .._compile import bare_step
from .._robust import clip, order_statistic
from ._numeric import LARGEST_VALUE, SMALLEST_SD, factorise
from ._regression import predict, residual, widen
from ._settings import MOST_AUTOCORRELATION
from ._state import VALUES, Key, Record, Work

_MEMORY: Final = 500.0  # values
_LARGEST_Z: Final = 3.5  # a larger residual counts as this
_MOST_INFLATION: Final = 4.0  # so that particles follow any shift as large as an outlier
_LOCAL_RATE: Final = 0.125
_LEEWAY: Final = 1.15  # on the autocorrelation seen in the steps
_MOST_CORRELATION: Final = 0.98  # between fields
TICK_SIGHTINGS: Final = 2.5  # more than the way up and down of one spike
QUARTILE_TO_SD: Final = 1.0 / 1.1503  # for the upper quartile of absolute normal values

# CUSUMs of squared innovations, which notice a jump in the noise long before the averages do.
_RISE_FROM: Final = 2.5
_RISE_CAP: Final = 9.0
_FALL_BELOW: Final = 0.3
_FALL_ALARM: Final = 10.0


@bare_step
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


@bare_step
def set_noise(field: Record, spread: float, rho: float) -> None:
    """Give the running averages the values they would have for this AR(1) noise."""
    field.spread = spread
    field.near = spread * math.sqrt(1.0 - rho)
    field.far = field.near / math.sqrt(1.0 - rho * (1.0 - _LOCAL_RATE))
    field.local = field.previous_z = 0.0


@bare_step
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
        z = residual(model, key.fields, entry, event, index)
        if head.gap > 0:
            track_tick(field, abs(value - field.previous_value))
        field.previous_value = value
        rho = field.autocorrelation
        innovation = (z - rho * field.previous_z) ** 2 / (1.0 - rho * rho)
        if model.learns_noise and _has_jumped(model, field, innovation):
            _relearn(key, model, work, entry, index)
            z = residual(model, key.fields, entry, event, index)
        if wild:
            continue
        field.spread = _average(field.spread, field.sd, z, rate)
        if head.gap == 0:
            field.local = z
        else:
            unit = math.sqrt(2.0 * (1.0 - rho))
            step_sd = field.sd * math.sqrt(1.0 - rho)
            field.near = _average(field.near, step_sd, (z - field.previous_z) / unit, rate)
            away = (z - field.local) * math.sqrt(1.0 - 0.5 * _LOCAL_RATE)
            field.far = _average(field.far, field.sd, away, rate)
            field.local += _LOCAL_RATE * (z - field.local)
        field.previous_z = z
        for other in range(index + 1):
            moment = clip(z, _LARGEST_Z) * clip(key.fields[other].previous_z, _LARGEST_Z)
            key.table[index, other] += rate * (moment - key.table[index, other])
    if not wild:
        head.gap = 1
    elif head.gap > 0:
        head.gap += 1


@bare_step
def _average(sd: float, unit: float, z: float, rate: float) -> float:
    """Move a root mean square towards `z` units, never squaring a number in the user's units."""
    old = min(sd / unit, 1e100) ** 2
    return unit * math.sqrt(old + rate * (min(z * z, _LARGEST_Z**2) - old))


@bare_step
def apply_noise(key: Key, model: Record) -> None:
    """Turn the running averages into the figures that the filter uses for the next batch."""
    highest = 0.0
    for index in range(model.fields):
        field = key.fields[index]
        # A small shift that went unreported widens the residuals, and would pass for slow noise
        # and hide the next. So the spread may not much exceed what the steps can account for.
        near = max(field.near, SMALLEST_SD)
        local_rho = (1.0 - (near / max(field.far, near)) ** 2) / (1.0 - _LOCAL_RATE)
        spread = min(field.spread, near / math.sqrt(max(1.0 - _LEEWAY * local_rho, 1e-6)))
        if model.learns_noise:
            field.floor = 0.5 * field.tick if field.tick_sightings > TICK_SIGHTINGS else 0.0
            field.sd = min(max(spread, field.floor, SMALLEST_SD), LARGEST_VALUE)
        if model.learns_autocorrelation:
            rho = 1.0 - (near / max(spread, near)) ** 2
            rho += (1.0 + 3.0 * rho) / key.head.noise_weight  # short samples understate it
            field.autocorrelation = min(rho, MOST_AUTOCORRELATION)
        highest = max(highest, field.autocorrelation)
    long_run = (1.0 + highest) / (1.0 - highest)
    key.head.long_run = model.noise_factor**2 * long_run
    key.head.inflation = model.noise_factor**2 * min(long_run, _MOST_INFLATION)

    if model.fields > 1:
        moments, factor = key.table, key.table[model.fields :]
        trust = _MOST_CORRELATION / (1.0 + model.fields / key.head.noise_weight)
        for row in range(model.fields):
            for column in range(row):
                scale = math.sqrt((moments[row, row] + 1e-3) * (moments[column, column] + 1e-3))
                factor[row, column] = trust * moments[row, column] / scale
            factor[row, row] = 1.0
        factorise(factor, model.fields)


@bare_step
def _has_jumped(model: Record, field: Record, innovation: float) -> bool:
    field.rise = max(field.rise + min(innovation, _RISE_CAP) - _RISE_FROM, 0.0)
    field.fall = max(field.fall + _FALL_BELOW - min(innovation, 2.0), 0.0)
    more_than_a_burst = (_RISE_CAP - _RISE_FROM) * (model.longest_burst + 3)
    return field.rise > more_than_a_burst or field.fall > _FALL_ALARM


@bare_step
def _relearn(key: Key, model: Record, work: Work, entry: Floats, index: int) -> None:
    """Estimate a field's spread afresh, from differences, which a change of level leaves alone."""
    field = key.fields[index]
    rose = field.fall <= _FALL_ALARM
    count = min(key.head.count, model.ring_size) - 1
    if rose:  # older values predate the jump
        count = min(count, key.head.count - key.head.judged + model.longest_burst + 3)
    later_value = later_forecast = 0.0
    for age in range(count + 1):
        event = key.ring[(key.head.count - 1 - age) % model.ring_size]
        value = clip(event[VALUES + index], LARGEST_VALUE)
        forecast = predict(model, entry, event, index)
        if age > 0:
            size = abs((later_value - value) - (later_forecast - forecast))
            # A regression that was learned from wild values must not hold the noise up.
            work.numbers[age - 1] = size if rose else min(size, 3.0 * abs(later_value - value))
        later_value, later_forecast = value, forecast
    spread = QUARTILE_TO_SD * order_statistic(work.numbers, count, 3 * count // 4)
    spread /= math.sqrt(2.0 * (1.0 - field.autocorrelation))
    # A stuck feed says nothing about the noise that will come back.
    if spread > 0.0 and rose == (spread > field.sd):
        sd = min(max(spread, field.floor, SMALLEST_SD), LARGEST_VALUE)
        ratio = min(field.sd / sd, 1e6)
        previous = clip(field.previous_z * ratio, 1e6)
        set_noise(field, spread, field.autocorrelation)
        field.sd, field.local, field.previous_z = sd, previous, previous
        widen(model, entry, ratio * ratio)
        key.head.noise_weight = min(key.head.noise_weight, 32.0 * key.head.inflation + 16.0)
    field.rise = field.fall = 0.0
