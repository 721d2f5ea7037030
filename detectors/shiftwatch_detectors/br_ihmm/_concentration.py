"""Gibbs draws for a particle's Dirichlet processes.

After Teh, Jordan, Beal and Blei (2006) and Escobar and West (1995), with Gamma(1, 1) priors.
"""

import math
from typing import Final

from .._compile import bare_step
from .._random import Generator, beta, gamma, poisson, uniform
from ._state import EMPTY, ZERO, Record

_EXACT_CUSTOMERS: Final = 16
_LEAST: Final = 0.01
_MOST: Final = 50.0


@bare_step
def draw_tables(generator: Generator, customers: int, mass: float, bias: float) -> int:
    """How many of a cell's transitions came from the global weights, not from habit or `bias`."""
    tables = 0
    for customer in range(min(customers, _EXACT_CUSTOMERS)):
        if uniform(generator) * (mass + bias + customer) < mass:
            tables += 1
    if customers > _EXACT_CUSTOMERS:
        # The remaining chances are small, so one Poisson draw stands in for them all.
        offset = mass + bias - 0.5
        mean = mass * math.log((offset + customers) / (offset + _EXACT_CUSTOMERS))
        tables += min(poisson(generator, mean), customers - _EXACT_CUSTOMERS)
    return tables


@bare_step
def draw_gamma(generator: Generator, previous: float, regimes: int, tables: float) -> float:
    rate = 1.0 - math.log(beta(generator, previous + 1.0, tables))
    extra = uniform(generator) * (regimes + tables * rate) < regimes
    return min(max(gamma(generator, regimes + (1.0 if extra else 0.0)) / rate, _LEAST), _MOST)


@bare_step
def refresh(generator: Generator, model: Record, particle: Record) -> None:
    """Redraw alpha, gamma and the global weights, given the transitions."""
    alpha = float(particle.alpha)
    regimes = ZERO
    all_tables = 0.0
    total = 0.0
    rate = 1.0
    for slot in range(particle.reach):
        if particle.entries[slot] == EMPTY:
            continue
        tables = 0
        departures = 0.0
        mass = alpha * particle.shares[slot]
        for other in range(particle.reach):
            bias = model.stickiness if other == slot else 0.0
            tables += draw_tables(generator, particle.transitions[other, slot] + 0, mass, bias)
            departures += particle.transitions[slot, other]
        if departures > 0:
            rate -= math.log(max(beta(generator, alpha + model.stickiness, departures), 1e-300))
        regimes += 1
        all_tables += max(tables, 1)
        particle.shares[slot] = gamma(generator, float(max(tables, 1)))
        total += particle.shares[slot]

    # The first regime's table stands for no transition, which cancels the prior's shape of 1.
    particle.alpha = min(max(gamma(generator, all_tables) / rate, _LEAST), _MOST)
    particle.gamma = draw_gamma(generator, particle.gamma + 0.0, regimes, all_tables)
    unseen = gamma(generator, particle.gamma + 0.0)
    particle.unseen_share = unseen / (total + unseen)
    for slot in range(particle.reach):
        particle.shares[slot] /= total + unseen
