"""The one-step forecast: a mixture of the regimes that are likely to hold the next value."""

import math
from typing import Final

from .._arrays import Floats
from .._compile import bare_step
from .._robust import clip
from ._particles import fill_likelihoods, fill_masses
from ._regression import leverage, predict, residual
from ._state import EMPTY, REGIME_ID, Key, Record, Work

REGIME_COLUMN: Final = 2
# Against the likeliest regime. A remote one would otherwise bias every forecast a little.
_LEAST_ODDS: Final = 0.1


@bare_step
def write_forecast(key: Key, model: Record, work: Work, event: Floats, trace: Floats) -> None:
    """Uses the event's features and `work.products`, but not its values. Alters no state."""
    chances = work.chances
    likeliest = _fill_chances(key, model, work, chances)
    pool = key.pool
    previous = key.ring[(key.head.count - 1) % model.ring_size]
    for index in range(model.fields):
        field = key.fields[index]
        rho = field.autocorrelation
        origin = predict(model, pool[likeliest], event, index)
        total = mean = square = 0.0  # in noise sd, from the origin
        for entry in range(model.pool_size):
            if chances[entry] < _LEAST_ODDS * chances[likeliest]:
                continue
            offset = clip((predict(model, pool[entry], event, index) - origin) / field.sd, 1e100)
            uncertainty = leverage(model, pool[entry], work.products)
            carried = residual(model, key.fields, pool[entry], previous, index)
            jump = min(abs(carried), abs(carried - field.previous_z))
            if key.head.count > 0 and jump * jump < model.outlier_bound:
                offset += rho * carried
                variance = 1.0 - rho * rho + uncertainty * (1.0 - rho) ** 2
            else:
                variance = 1.0 + uncertainty
            total += chances[entry]
            mean += chances[entry] * offset
            square += chances[entry] * (offset * offset + variance)
        mean /= total
        column = 0 if index == 0 else 2 * index + 1
        trace[column] = origin + field.sd * mean
        trace[column + 1] = field.sd * math.sqrt(max(square / total - mean * mean, 1e-6))
    trace[REGIME_COLUMN] = pool[key.particles[0].entries[key.head.reported], REGIME_ID]


@bare_step
def _fill_chances(key: Key, model: Record, work: Work, chances: Floats) -> int:
    """Each entry's unnormalised chance, given the batch so far. Returns the likeliest entry.

    The chance of a regime that may be a mere burst goes to the reported one.
    """
    likelihoods, masses = work.numbers, work.more_numbers
    fill_likelihoods(model, key.head, key.pool, likelihoods)
    for entry in range(model.pool_size):
        chances[entry] = 0.0
    for index in range(model.particles):
        particle = key.particles[index]
        fill_masses(model, particle, likelihoods, masses)
        fallback = particle.entries[key.head.reported]
        if particle.stay > model.longest_burst:
            fallback = particle.entries[particle.current]
        chances[fallback] += particle.weight * masses[particle.reach]
        for slot in range(particle.reach):
            entry = particle.entries[slot]
            if entry != EMPTY:
                trusted = model.longest_burst == 0 or key.pool[entry, REGIME_ID] > 0
                chances[entry if trusted else fallback] += particle.weight * masses[slot]
    likeliest = 0
    for entry in range(model.pool_size):
        if chances[entry] > chances[likeliest]:
            likeliest = entry
    return likeliest
