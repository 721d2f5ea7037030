"""The pool of regime posteriors. Particles share an entry until one of them must update it."""

import math
from typing import Final

from .._arrays import Floats
from .._compile import bare_step
from ._numeric import copy_words
from ._regression import begin_regime, update
from ._settings import MOST_REGIMES
from ._state import (
    BATCH_SCORE,
    EMPTY,
    HOLDERS,
    LAST_USED,
    NEWBORN,
    REGIME_ID,
    ZERO,
    Key,
    Record,
    Records,
    Work,
)

_SETTLED: Final = 8  # batches


@bare_step
def heaviest(particles: Records) -> int:
    best = 0
    for index in range(1, len(particles)):
        if particles[index].weight > particles[best].weight:
            best = index
    return best


@bare_step
def forget(particle: Record, slot: int) -> None:
    """Prune a regime: its counts go, and its global weight returns to the unseen ones."""
    particle.entries[slot] = EMPTY
    particle.unseen_share += particle.shares[slot]
    particle.shares[slot] = 0.0
    for other in range(MOST_REGIMES):
        particle.transitions[slot, other] = 0
        particle.transitions[other, slot] = 0
    while particle.entries[particle.reach - 1] == EMPTY:
        particle.reach -= 1


@bare_step
def vacate_slot(model: Record, head: Record, pool: Floats, particle: Record) -> int:
    """An empty slot, made if need be by pruning: unreported regimes first, then the stalest."""
    stalest = ZERO
    least = math.inf
    for slot in range(model.max_regimes):
        entry = particle.entries[slot]
        if entry == EMPTY:
            return slot
        if slot == particle.current or slot == head.reported:
            continue
        uses = 1.0
        for other in range(model.max_regimes):
            uses += particle.transitions[slot, other]
        worth = uses / (1.0 + (head.count - pool[entry, LAST_USED]) / model.batch_size)
        if pool[entry, REGIME_ID] == 0:
            worth = -1.0 / worth
        if worth < least:
            stalest, least = slot, worth
    forget(particle, stalest)
    return stalest


@bare_step
def tidy(model: Record, head: Record, particles: Records, pool: Floats) -> None:
    """Let particles long settled in the reported regime share its posterior, and drop their
    unreported regimes. Without this, every passing doubt would slow all later values."""
    best = particles[heaviest(particles)]
    for index in range(model.particles):
        particle = particles[index]
        if particle.current == head.reported and particle.stay >= _SETTLED * model.batch_size:
            if best.current == head.reported and best.stay > model.batch_size:
                particle.entries[head.reported] = best.entries[head.reported]
            for slot in range(model.max_regimes):
                if particle.entries[slot] < EMPTY and pool[particle.entries[slot], REGIME_ID] == 0:
                    forget(particle, slot)


@bare_step
def count_holders(model: Record, particles: Records, pool: Floats) -> None:
    for entry in range(model.pool_size):
        pool[entry, HOLDERS] = 0.0
    for index in range(model.particles):
        particle = particles[index]
        for slot in range(particle.reach):
            if particle.entries[slot] < EMPTY:
                pool[particle.entries[slot], HOLDERS] += 1.0


@bare_step
def absorb_batch(key: Key, model: Record, work: Work) -> None:
    """Update every regime that a particle chose for the latest batch, each only once."""
    particles, pool = key.particles, key.pool
    choosers = work.more_numbers  # per entry; the place after the last counts births
    if key.head.count % (_SETTLED * model.batch_size) == 0:
        tidy(model, key.head, particles, pool)
    while _shortfall(model, particles, pool, choosers) > 0:
        if not _drop_unreported(model, particles, pool):
            _replace_lightest(model, particles)

    # Births come first, so that they start from the reported regime as it was before the batch.
    template = particles[heaviest(particles)].entries[key.head.reported]
    for source in range(model.pool_size, -1, -1):
        if choosers[source] == 0:
            continue
        born = source == model.pool_size
        target, size = source, model.batch_size
        if born or choosers[source] < pool[source, HOLDERS]:
            target = 0
            while pool[target, HOLDERS] > 0:
                target += 1
            copy_words(pool[template + 0 if born else source], pool[target])
            pool[target, HOLDERS] = choosers[source]
            for index in range(model.particles):
                particle = particles[index]
                if particle.entries[particle.current] == (NEWBORN if born else source):
                    particle.entries[particle.current] = target
            if born:
                size = begin_regime(key, model, work, pool[target])
            else:
                pool[source, HOLDERS] -= choosers[source]
        for position in range(key.head.count - size, key.head.count):
            update(key, model, work, pool[target], key.ring[position % model.ring_size])
        pool[target, LAST_USED] = key.head.count

    key.head.newcomer_score = 0.0
    for entry in range(model.pool_size):
        pool[entry, BATCH_SCORE] = 0.0


@bare_step
def _shortfall(model: Record, particles: Records, pool: Floats, choosers: Floats) -> int:
    """Count who holds and who chose each entry, and return how many entries the pool lacks."""
    count_holders(model, particles, pool)
    for entry in range(model.pool_size + 1):
        choosers[entry] = 0.0
    for index in range(model.particles):
        particle = particles[index]
        choosers[min(particle.entries[particle.current] + 0, model.pool_size)] += 1.0
    lacking = 1 if choosers[model.pool_size] > 0 else 0
    for entry in range(model.pool_size):
        if pool[entry, HOLDERS] == 0:
            lacking -= 1
        elif 0 < choosers[entry] < pool[entry, HOLDERS]:
            lacking += 1
    return lacking


@bare_step
def _drop_unreported(model: Record, particles: Records, pool: Floats) -> bool:
    """Prune the least recently used regime that was never reported, if one is idle."""
    oldest = -1
    for index in range(model.particles):
        particle = particles[index]
        for slot in range(model.max_regimes):
            entry = particle.entries[slot] + 0
            if entry >= EMPTY or slot == particle.current or pool[entry, REGIME_ID] > 0:
                continue
            if oldest < 0 or pool[entry, LAST_USED] < pool[oldest, LAST_USED]:
                oldest = entry
    for index in range(model.particles):
        particle = particles[index]
        for slot in range(model.max_regimes):
            if particle.entries[slot] == oldest and slot != particle.current:
                forget(particle, slot)
    return oldest >= 0


@bare_step
def _replace_lightest(model: Record, particles: Records) -> None:
    """Overwrite the lightest particle that differs from the heaviest with a copy of that one.

    The copy takes over only the light one's weight, so the heaviest stays the same and repeated
    calls end, at the latest, with identical particles, for which there is always room.
    """
    donor = heaviest(particles)
    lightest = donor
    for index in range(model.particles):
        differs = particles[index].current != particles[donor].current
        for slot in range(model.max_regimes):
            differs |= particles[index].entries[slot] != particles[donor].entries[slot]
        if differs and particles[index].weight <= particles[lightest].weight:
            lightest = index
    weight = particles[lightest].weight
    particles[lightest] = particles[donor]
    particles[lightest].weight = weight
