"""The kernel: walks a batch of many keys."""

from .._arrays import Floats, Integers
from .._compile import bare_kernel, bare_step
from .._robust import clip
from ._changes import report
from ._features import CLEANED, GIVEN, fill_features, fill_lags, lag_row
from ._forecast import write_forecast
from ._noise import apply_noise
from ._numeric import LARGEST_VALUE, copy_words
from ._particles import choose_regimes, score_value
from ._pool import absorb_batch, heaviest
from ._regression import distance, fill_products, leverage, predict
from ._state import (
    BUFFER_START,
    VALUES,
    Key,
    Record,
    Records,
    Work,
    open_key,
    open_work,
)


@bare_kernel
def walk_rows(
    models: Records,
    states: Floats,
    slots: Integers,
    stamps: Floats,
    values: Floats,
    covariates: Floats,
    start: int,
    findings: Floats,
    reserve: int,
    trace: Floats,
    scratch: Floats,
) -> tuple[int, int, bool]:
    """Returns the next row, the number of findings, and whether the last row ended a warm-up.

    Stops early at the end of a warm-up, and when fewer than `reserve` findings would fit.
    """
    model, work = models[0], open_work(scratch)
    written = 0
    for row in range(start, len(slots)):
        if len(findings) - written < reserve:
            return row, written, False
        state = states[slots[row]]
        key = open_key(state, model)
        head = key.head
        if head.started:
            event = key.ring[head.count % model.ring_size]
        else:
            event = state[BUFFER_START + head.seen * (VALUES + model.fields + model.covariates) :]
        event[0], event[1] = stamps[row, 0], stamps[row, 1]
        for field in range(model.fields):
            event[VALUES + field] = values[row, field]

        if not head.started:
            for covariate in range(model.covariates):
                event[VALUES + model.fields + covariate] = covariates[row, covariate]
            head.seen += 1
            if head.seen == model.warm_up:
                return row + 1, written, True
            continue

        fill_features(key, model, covariates[row], event[VALUES + model.fields :])
        fill_products(model, event, work.products)
        if len(trace) > 0:
            write_forecast(key, model, work, event, trace[row])
        if model.lag_count > 0:
            _advance_lags(key, model, work, event)
        score_value(key, model, work, event)
        head.seen += 1
        head.count += 1
        if head.count % model.batch_size == 0:
            choose_regimes(key, model, work)
            absorb_batch(key, model, work)
            written += report(key, model, work, findings[written:], row)
            apply_noise(key, model)
    return len(slots), written, False


@bare_step
def _advance_lags(key: Key, model: Record, work: Work, event: Floats) -> None:
    """Remember a value for later lags, both as given and with an outlier replaced.

    A spike must not spoil the forecasts after it, but a true jump must enter them. The values
    that follow tell which it was: the given lags win if they explain one much better.
    """
    head, table, features = key.head, key.table, event[VALUES + model.fields :]
    entry = key.pool[key.particles[heaviest(key.particles)].entries[head.reported]]
    squared = distance(model, key.fields, table, entry, event, work.residuals)
    bound = model.outlier_bound * (1.0 + leverage(model, entry, work.products))
    if head.lags_differ > 0:
        head.lags_differ -= 1
        if squared > bound:
            fill_lags(key, model, GIVEN, features)
            given = distance(model, key.fields, table, entry, event, work.residuals)
            if given < squared:
                squared = given
                for lag in range(model.lag_count):
                    position = head.seen - model.lags[lag]
                    source = table[lag_row(model, GIVEN, position)]
                    copy_words(source, table[lag_row(model, CLEANED, position)])
                fill_products(model, event, work.products)
            else:
                fill_lags(key, model, CLEANED, features)

    wild = model.robust_update and squared > bound
    if wild:
        head.lags_differ = model.longest_lag
    for field in range(model.fields):
        value = clip(event[VALUES + field], LARGEST_VALUE)
        table[lag_row(model, GIVEN, head.seen), field] = value
        if wild:
            value = clip(predict(model, entry, event, field), LARGEST_VALUE)
        table[lag_row(model, CLEANED, head.seen), field] = value
