"""Particle learning: score each value, and after each batch weigh, resample and switch."""

import math
from typing import Final

from .._arrays import Floats
from .._compile import bare_step
from .._random import Generator, uniform
from ._concentration import refresh
from ._pool import heaviest, vacate_slot
from ._regression import (
    distance,
    imq_weight,
    leverage,
    log_density,
    newcomer_log_density,
)
from ._state import (
    BATCH_SCORE,
    CLIPPED,
    EMPTY,
    HOLDERS,
    NEWBORN,
    WEIGHTED,
    Key,
    Record,
    Records,
    Work,
)

_LEAST_CHANCE: Final = 1e-3  # of any switch, or a long quiet spell would rule switches out
_BATCHES_PER_REFRESH: Final = 16
_LOWEST_SCORE: Final = -300.0  # with the least weight, keeps products from underflowing
_LEAST_WEIGHT: Final = 1e-100
_FULL_COUNT: Final = 255
_LONGEST_STAY: Final = 60_000


@bare_step
def score_value(key: Key, model: Record, work: Work, event: Floats) -> None:
    """Add a value's vote to every regime's score. `work.products` must be filled."""
    pool, noise = key.pool, key.head.inflation
    reported = key.particles[heaviest(key.particles)].entries[key.head.reported]
    densities = work.numbers
    best = -math.inf
    surprise = uncertainty = 0.0
    for entry in range(model.pool_size):
        if pool[entry, HOLDERS] > 0:
            squared = distance(model, key.fields, key.table, pool[entry], event, work.residuals)
            variance = noise + leverage(model, pool[entry], work.products)
            densities[entry] = log_density(model, squared, variance)
            best = max(best, densities[entry])
            if entry == reported:
                surprise, uncertainty = squared, variance - noise
    newcomer = newcomer_log_density(model, event, surprise, noise, uncertainty)
    best = max(best, newcomer)

    # One weight serves all regimes: if each used its own, the worst fits would pay the least.
    weight = imq_weight(model, surprise / noise) if model.score == WEIGHTED else 1.0
    floor = -model.score_limit if model.score == CLIPPED else -math.inf
    key.head.newcomer_score += max(weight * (newcomer - best), floor)
    for entry in range(model.pool_size):
        if pool[entry, HOLDERS] > 0:
            pool[entry, BATCH_SCORE] += max(weight * (densities[entry] - best), floor)


@bare_step
def fill_likelihoods(model: Record, head: Record, pool: Floats, likelihoods: Floats) -> None:
    """From the scores so far, per entry; the place after the last is a regime not yet seen."""
    best = head.newcomer_score
    for entry in range(model.pool_size):
        if pool[entry, HOLDERS] > 0:
            best = max(best, pool[entry, BATCH_SCORE])
    for entry in range(model.pool_size):
        if pool[entry, HOLDERS] > 0:
            likelihoods[entry] = math.exp(max(pool[entry, BATCH_SCORE] - best, _LOWEST_SCORE))
    likelihoods[model.pool_size] = math.exp(max(head.newcomer_score - best, _LOWEST_SCORE))


@bare_step
def fill_masses(model: Record, particle: Record, likelihoods: Floats, masses: Floats) -> float:
    """Transition chance times likelihood, per slot and then for a birth. Returns the sum."""
    source = particle.current
    departures = 0
    for slot in range(particle.reach):
        departures += particle.transitions[source, slot]
    scale = 1.0 / (departures + particle.alpha + model.stickiness)
    alpha = particle.alpha + 0.0
    total = max(alpha * particle.unseen_share * scale, _LEAST_CHANCE / model.features)
    total *= likelihoods[model.pool_size]
    masses[particle.reach] = total
    for slot in range(particle.reach):
        masses[slot] = 0.0
        if particle.entries[slot] != EMPTY:
            count = particle.transitions[source, slot] + alpha * particle.shares[slot]
            if slot == source:
                count += model.stickiness
            masses[slot] = max(count * scale, _LEAST_CHANCE) * likelihoods[particle.entries[slot]]
            total += masses[slot]
    return total


@bare_step
def choose_regimes(key: Key, model: Record, work: Work) -> None:
    """Give the batch just scored to one regime in each particle."""
    particles, generator = key.particles, key.generator
    likelihoods, masses = work.numbers, work.more_numbers
    fill_likelihoods(model, key.head, key.pool, likelihoods)
    if key.head.count == model.batch_size:  # the first batch defines the first regime
        likelihoods[model.pool_size] = 0.0
    total = 0.0
    for index in range(model.particles):
        particles[index].weight *= fill_masses(model, particles[index], likelihoods, masses)
        total += particles[index].weight
    squares = 0.0
    for index in range(model.particles):
        particles[index].weight = max(particles[index].weight / total, _LEAST_WEIGHT)
        squares += particles[index].weight ** 2
    if squares * model.particles > 2.0:
        resample(generator, particles, masses)

    due = key.head.count % (_BATCHES_PER_REFRESH * model.batch_size) == 0
    for index in range(model.particles):
        particle = particles[index]
        left = fill_masses(model, particle, likelihoods, masses) * uniform(generator)
        slot = 0
        while slot < particle.reach and left >= masses[slot]:
            left -= masses[slot]
            slot += 1
        if slot == particle.reach:
            slot = vacate_slot(model, key.head, key.pool, particle)
            kept = uniform(generator) ** (1.0 / particle.gamma)  # 1 - Beta(1, gamma)
            particle.entries[slot] = NEWBORN
            particle.reach = max(particle.reach + 0, slot + 1)
            particle.shares[slot] = particle.unseen_share * (1.0 - kept)
            particle.unseen_share *= kept
        switched = slot != particle.current
        _count_transition(model, particle, slot)
        if switched or due:
            refresh(generator, model, particle)


@bare_step
def resample(generator: Generator, particles: Records, copies: Floats) -> None:
    """Systematic resampling in place: survivors stay put, and extra copies fill the gaps."""
    count = len(particles)
    reach = uniform(generator)
    given = 0
    for index in range(count):
        reach += particles[index].weight * count
        due = count if index == count - 1 else min(int(reach), count)
        copies[index] = due - given
        given = due
        particles[index].weight = 1.0 / count
    donor = 0
    for index in range(count):
        if copies[index] == 0:
            while copies[donor] <= 1:
                donor += 1
            particles[index] = particles[donor]
            copies[donor] -= 1


@bare_step
def _count_transition(model: Record, particle: Record, slot: int) -> None:
    source = particle.current
    particle.transitions[source, slot] += 1
    if particle.transitions[source, slot] == _FULL_COUNT:
        for other in range(model.max_regimes):
            particle.transitions[source, other] = (particle.transitions[source, other] + 1) // 2
    stay = particle.stay + 0 if slot == source else 0
    particle.stay = min(stay + model.batch_size, _LONGEST_STAY)
    particle.current = slot
