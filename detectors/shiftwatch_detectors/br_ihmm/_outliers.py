"""Judges values once their regime is settled: outliers are reported, the rest teach the noise."""

import math
from typing import Final

from .._arrays import Floats
from .._compile import bare_step
from .._findings import (
    EXPECTED,
    MOVED,
    OUTLIER,
    SCORE,
    VALUE,
    begin_finding,
    field_column,
)
from ._noise import track_noise
from ._regression import fill_products, leverage, predict, residual, whiten
from ._state import VALUES, Key, Record, Work

_YOUNG_LEVERAGE: Final = 0.25


@bare_step
def judge_until(
    key: Key, model: Record, work: Work, entry: Floats, end: int, findings: Floats, row: int
) -> int:
    """Judge the values before `end` against one regime. Returns the number of findings."""
    written = 0
    while key.head.judged < end:
        event = key.ring[key.head.judged % model.ring_size]
        key.head.judged += 1
        fill_products(model, event, work.products)
        uncertainty = leverage(model, entry, work.products)
        squared = _strangeness(key, model, work, entry, event) / (1.0 + uncertainty)
        wild = squared > model.outlier_bound
        if wild:
            finding = findings[written]
            written += 1
            begin_finding(finding, row, OUTLIER, event[0], event[1])
            finding[SCORE] = math.sqrt(squared)
            _describe_fields(key, model, entry, event, finding)
        # A young regression fits its own few values too well, which would shrink the noise.
        if model.features == 1 or uncertainty < _YOUNG_LEVERAGE * key.head.inflation or wild:
            track_noise(key, model, work, entry, event, wild)
    return written


@bare_step
def _strangeness(key: Key, model: Record, work: Work, entry: Floats, event: Floats) -> float:
    """The squared distance from the regime or from where the noise was heading, if that is less."""
    for index in range(model.fields):
        field = key.fields[index]
        kept = field.autocorrelation if key.head.gap > 0 else 0.0
        if key.head.gap > 1:
            kept **= float(key.head.gap)
        z = residual(model, key.fields, entry, event, index)
        innovation = z - kept * field.previous_z
        nearer = z if abs(z) < abs(innovation) else innovation
        work.residuals[index] = nearer / max(math.sqrt(1.0 - kept * kept), field.floor / field.sd)
    return whiten(model, key.table, work.residuals)


@bare_step
def _describe_fields(
    key: Key, model: Record, entry: Floats, event: Floats, finding: Floats
) -> None:
    for field in range(model.fields):
        group = finding[field_column(field) :]
        group[VALUE] = event[VALUES + field]
        group[EXPECTED] = predict(model, entry, event, field)
        group[MOVED] = abs(residual(model, key.fields, entry, event, field))
    keep_moved_fields(model, finding, 4.0)


@bare_step
def keep_moved_fields(model: Record, finding: Floats, clear: float) -> None:
    """Keep the fields that moved by `clear` sd, or by half as much as the one that moved most."""
    most = 0.0
    for field in range(model.fields):
        most = max(most, finding[field_column(field) + MOVED])
    for field in range(model.fields):
        if finding[field_column(field) + MOVED] < min(clear, 0.5 * most):
            finding[field_column(field) + MOVED] = 0.0
