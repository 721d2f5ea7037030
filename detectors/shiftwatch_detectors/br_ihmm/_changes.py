"""Decides when the particles' move to another regime becomes a changepoint.

Particles follow any burst. An event is never retracted, so it waits until the recent values
favour the new regime even without the best `longest_burst` of them in a row.
"""

import math
from typing import Final

from .._arrays import Floats
from .._compile import bare_step
from .._findings import (
    AFTER_MEAN,
    AFTER_SD,
    BEFORE_MEAN,
    BEFORE_SD,
    CHANGE,
    CHANGEPOINT,
    DISTRIBUTION,
    LEVEL,
    MOVED,
    PREVIOUS_REGIME,
    REGIME,
    SEEN_BEFORE,
    begin_finding,
    field_column,
)
from .._robust import clip, order_statistic
from ._outliers import judge_until, keep_moved_fields
from ._pool import count_holders, forget, heaviest
from ._regression import distance, fill_products, leverage, predict
from ._state import EMPTY, REGIME_ID, ZERO, Key, Record, Work

_AGREED: Final = 0.8  # of the particles' weight
_DOUBTED: Final = 0.2
_OUTLIER_GAIN: Final = 2.0


@bare_step
def report(key: Key, model: Record, work: Work, findings: Floats, row: int) -> int:
    """After a batch, write what has become certain. Returns the number of findings."""
    head, particles = key.head, key.particles
    away = 0.0
    leader = -1
    for index in range(model.particles):
        if particles[index].current != head.reported:
            away += particles[index].weight
            if leader < 0 or particles[index].weight > particles[leader].weight:
                leader = index

    onset = -1
    regime = 0.0
    if away > _AGREED:
        onset, regime = _confirm(key, model, work, particles[leader])
    holder = leader if onset >= 0 else heaviest(particles)
    old = key.pool[particles[holder].entries[head.reported]]

    # While the regime is in doubt, values wait as long as the ring can keep them.
    wait = model.ring_size - model.batch_size if away > _DOUBTED else model.batch_size + 3
    end = onset if onset >= 0 else head.count - wait
    written = judge_until(key, model, work, old, end, findings, row)
    if onset < 0:
        return written

    new = key.pool[particles[leader].entries[particles[leader].current]]
    seen_before = regime > 0
    if not seen_before:
        head.last_id += 1
    new[REGIME_ID] = regime if seen_before else head.last_id
    if new[REGIME_ID] != old[REGIME_ID]:
        finding, event = findings[written], key.ring[onset % model.ring_size]
        written += 1
        begin_finding(finding, row, CHANGEPOINT, event[0], event[1])
        finding[REGIME] = new[REGIME_ID]
        finding[PREVIOUS_REGIME] = old[REGIME_ID]
        finding[SEEN_BEFORE] = seen_before
        _describe_change(key, model, old, new, onset, finding)
        head.onset = onset
    else:
        forget(particles[leader], head.reported)
    head.gap = 0

    # What has been reported is now a fact, so particles with other histories go.
    head.reported = particles[leader].current
    for index in range(model.particles):
        particles[index] = particles[leader]
        particles[index].weight = 1.0 / model.particles
    count_holders(model, particles, key.pool)
    end = head.count + model.batch_size - model.ring_size
    return written + judge_until(key, model, work, new, end, findings[written:], row)


@bare_step
def _confirm(key: Key, model: Record, work: Work, particle: Record) -> tuple[int, float]:
    """The onset of the particle's regime, or -1 if unproven, and its id, or 0 if it is new."""
    head, gains = key.head, work.numbers
    old = key.pool[particle.entries[head.reported]]
    new = key.pool[particle.entries[particle.current]]
    reach = min(head.count - head.onset - 1, model.ring_size)
    excess = _excess_noise(key, model, work, new)
    _fill_gains(key, model, work, old, new, reach, excess)
    length = ZERO
    total = best = 0.0
    for age in range(reach):
        total += gains[age]
        if total > best:
            length, best = age + 1, total
    window = burst = 0.0
    for age in range(length):
        window += gains[age]
        if age >= model.longest_burst:
            window -= gains[age - model.longest_burst]
        burst = max(burst, window)

    if length <= model.longest_burst or best - burst < model.evidence:
        # A regime that lasts and yet stays too like the reported one is that one, drifted.
        if particle.stay >= 2 * model.ring_size and new[REGIME_ID] in (0.0, old[REGIME_ID]):
            return head.judged, old[REGIME_ID]
        return -1, 0.0

    regime = 0.0 if new[REGIME_ID] == old[REGIME_ID] else new[REGIME_ID]
    if regime == 0:
        least = 0.5 * model.evidence
        for slot in range(model.max_regimes):
            entry = particle.entries[slot]
            if entry == EMPTY or key.pool[entry, REGIME_ID] in (0.0, old[REGIME_ID]):
                continue
            total = _fill_gains(key, model, work, key.pool[entry], new, length, excess)
            if total < least:
                regime, least = key.pool[entry, REGIME_ID], total
    return head.count - length, regime


@bare_step
def _excess_noise(key: Key, model: Record, work: Work, entry: Floats) -> float:
    """How much noisier than assumed the latest values are: louder noise is no change of regime."""
    count = min(key.head.count, model.longest_burst + 3)
    for age in range(count):
        event = key.ring[(key.head.count - 1 - age) % model.ring_size]
        work.numbers[age] = distance(model, key.fields, key.table, entry, event, work.residuals)
    return max(order_statistic(work.numbers, count, 2 * count // 3) / (1.5 * model.fields), 1.0)


@bare_step
def _fill_gains(
    key: Key, model: Record, work: Work, old: Floats, new: Floats, length: int, excess: float
) -> float:
    """Each recent value's clipped log odds of `new` to `old`, latest first. Returns the sum."""
    noise = key.head.long_run * excess
    bound = model.outlier_bound * excess
    total = 0.0
    for age in range(length):
        event = key.ring[(key.head.count - 1 - age) % model.ring_size]
        fill_products(model, event, work.products)
        old_squared = distance(model, key.fields, key.table, old, event, work.residuals)
        new_squared = distance(model, key.fields, key.table, new, event, work.residuals)
        old_leverage = leverage(model, old, work.products)
        new_leverage = leverage(model, new, work.products)
        # The new regime has already learned from these values, so it pays for its leverage, as
        # in Akaike's criterion. The old one's vagueness counts only against a known rival:
        # anything fitted to the values themselves would look sharper.
        gain = 0.5 * (old_squared / (noise + old_leverage) - new_squared / (noise + new_leverage))
        gain -= model.fields * min(new_leverage / noise, 1.0)
        if new[REGIME_ID] > 0 and old_leverage > new_leverage:
            gain += 0.5 * model.fields * math.log((noise + old_leverage) / (noise + new_leverage))
        if old_squared > bound * (1.0 + old_leverage):
            # However slow the noise, a run of outliers that fit the new regime ends as a change.
            fits_new = new_squared < bound * (1.0 + new_leverage)
            gain = max(gain, _OUTLIER_GAIN) if fits_new else 0.0
        work.numbers[age] = clip(gain, model.score_limit)
        total += work.numbers[age]
    return total


@bare_step
def _describe_change(
    key: Key, model: Record, old: Floats, new: Floats, onset: int, finding: Floats
) -> None:
    """Compare what the two regimes expect of the values since the onset."""
    count = key.head.count
    shifts = squares = 0.0
    for field in range(model.fields):
        sd = key.fields[field].sd
        before = after = square = 0.0
        for position in range(onset, count):
            event = key.ring[position % model.ring_size]
            was, now = predict(model, old, event, field), predict(model, new, event, field)
            before += was / (count - onset)
            after += now / (count - onset)
            square += clip((now - was) / sd, 1e100) ** 2 / (count - onset)
        shifts += clip((after - before) / sd, 1e100) ** 2
        squares += square
        first = max(count - model.ring_size, key.head.onset)
        if model.lag_count > 0 and first < onset:  # later lags already carry the change
            before = 0.0
            for position in range(first, onset):
                event = key.ring[position % model.ring_size]
                before += predict(model, old, event, field) / (onset - first)
        group = finding[field_column(field) :]
        group[MOVED] = math.sqrt(square)
        group[BEFORE_MEAN], group[AFTER_MEAN] = before, after
        group[BEFORE_SD] = group[AFTER_SD] = sd
    finding[CHANGE] = LEVEL if 2.0 * shifts >= squares else DISTRIBUTION
    keep_moved_fields(model, finding, 1.5)
