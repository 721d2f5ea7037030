"""The particle filter written the obvious way: dense matrices, and nothing shared or packed.

It takes the same random draws in the same order as the kernel. It knows the noise, and never
reports a change, so slot 0 is always the reported regime.
"""

import copy
from dataclasses import dataclass, field

import numpy as np

from shiftwatch_detectors._random import beta, gamma, new_generator, poisson, uniform


@dataclass
class Regime:
    mean: np.ndarray
    covariance: np.ndarray
    last_used: int = 0

    def log_density(self, x, y):
        variance = 1 + x @ self.covariance @ x
        return -0.5 * (np.log(variance) + (y - x @ self.mean) ** 2 / variance)


@dataclass
class Particle:
    weight: float
    regimes: dict
    counts: np.ndarray
    shares: dict = field(default_factory=lambda: {0: 0.5})
    unseen: float = 0.5
    alpha: float = 1.0
    gamma: float = 1.0
    current: int = 0
    stay: int = 0

    def forget(self, slot):
        del self.regimes[slot]
        self.unseen += self.shares.pop(slot)
        self.counts[slot, :] = self.counts[:, slot] = 0


def prior_covariance(features, unexplained):
    if features == 1:
        return np.array([[25.0]])
    variance = 25 + unexplained
    return np.diag([25 + 0.3 * variance] + [variance / (features - 1)] * (features - 1))


class NaiveFilter:
    """For one field, in units of the noise sd. `signal` is the variance of the warm-up values."""

    def __init__(self, settings, features, level, signal):
        self.settings, self.features, self.signal = settings, features, signal
        self.generator = new_generator(settings.seed)
        self.count = 0
        first = Regime(np.eye(features)[0] * level, prior_covariance(features, 1.5 * signal))
        size = settings.max_regimes
        particle = Particle(1 / settings.particles, {0: first}, np.zeros((size, size), int))
        self.particles = [copy.deepcopy(particle) for _ in range(settings.particles)]
        self.resamplings = self.prunings = 0

    def heaviest(self):
        return max(self.particles, key=lambda particle: particle.weight)

    def take(self, xs, ys):
        self.count += len(ys)
        scores = self.scores(xs, ys)
        if self.count == len(ys):
            scores["new"] = 0
        masses = [self.masses(each, scores) for each in enumerate(self.particles)]
        weights = np.array(
            [p.weight * m.sum() for p, m in zip(self.particles, masses, strict=True)]
        )
        weights = np.maximum(weights / weights.sum(), 1e-100)
        for particle, weight in zip(self.particles, weights, strict=True):
            particle.weight = weight
        if 1 / np.sum(weights**2) < len(weights) / 2:
            masses = [masses[parent] for parent in self.resample(weights)]

        for particle, mass in zip(self.particles, masses, strict=True):
            self.switch(particle, mass)
        if self.count % (8 * len(ys)) == 0:
            self.tidy()
        template = copy.deepcopy(self.heaviest().regimes[0])
        for particle in self.particles:
            size = len(ys)
            if particle.regimes[particle.current] is None:
                particle.regimes[particle.current], size = self.newborn(template, xs, ys)
            for x, y in zip(xs[-size:], ys[-size:], strict=True):
                self.update(particle.regimes[particle.current], x, y)

    def weight(self, residual):
        return 1 / (1 + residual**2 / self.settings.soft_threshold**2)

    def scores(self, xs, ys):
        totals = {}
        for x, y in zip(xs, ys, strict=True):
            logs = {
                (index, slot): regime.log_density(x, y)
                for index, particle in enumerate(self.particles)
                for slot, regime in particle.regimes.items()
            }
            reported = self.heaviest().regimes[0]
            surprise = y - x @ reported.mean
            variance = 1 + 6 * (1 + (np.mean(x[1:] ** 2) if len(x) > 1 else 0))
            variance += x @ reported.covariance @ x
            logs["new"] = -0.5 * np.log(variance) - np.log(1 + surprise**2 / variance)
            best = max(logs.values())
            for name, log in logs.items():
                vote = {
                    "clipped": max(log - best, -self.settings.score_limit),
                    "weighted": self.weight(surprise) * (log - best),
                    "plain": log - best,
                }[self.settings.score]
                totals[name] = totals.get(name, 0) + vote
        best = max(totals.values())
        return {name: np.exp(max(total - best, -300)) for name, total in totals.items()}

    def masses(self, numbered, likelihoods):
        index, particle = numbered
        row, stickiness = particle.counts[particle.current], self.settings.stickiness
        total = row.sum() + particle.alpha + stickiness
        masses = np.zeros(len(row) + 1)
        for slot, share in particle.shares.items():
            count = row[slot] + particle.alpha * share + stickiness * (slot == particle.current)
            masses[slot] = max(count / total, 1e-3) * likelihoods[index, slot]
        birth = max(particle.alpha * particle.unseen / total, 1e-3 / self.features)
        masses[-1] = birth * likelihoods["new"]
        return masses

    def resample(self, weights):
        self.resamplings += 1
        count = len(weights)
        points = (np.arange(1, count + 1) - uniform(self.generator)) / count
        drawn = list(np.searchsorted(np.cumsum(weights), points))
        extras = [parent for at, parent in enumerate(drawn) if parent in drawn[:at]]
        parents = [index if index in drawn else extras.pop(0) for index in range(count)]
        self.particles = [copy.deepcopy(self.particles[parent]) for parent in parents]
        for particle in self.particles:
            particle.weight = 1 / count
        return parents

    def switch(self, particle, masses):
        slot = int(np.searchsorted(np.cumsum(masses), masses.sum() * uniform(self.generator)))
        if slot == self.settings.max_regimes:
            slot = self.free_slot(particle)
            kept = uniform(self.generator) ** (1 / particle.gamma)
            particle.regimes[slot] = None
            particle.shares[slot] = particle.unseen * (1 - kept)
            particle.unseen *= kept
        row, switched = particle.counts[particle.current], slot != particle.current
        row[slot] += 1
        if row[slot] == 255:
            row[:] = (row + 1) // 2
        particle.stay = self.settings.batch_size + (0 if switched else particle.stay)
        particle.current = slot
        if switched or self.count % (16 * self.settings.batch_size) == 0:
            self.refresh(particle)

    def free_slot(self, particle):
        for slot in range(self.settings.max_regimes):
            if slot not in particle.regimes:
                return slot

        def worth(slot):
            idle = (self.count - particle.regimes[slot].last_used) / self.settings.batch_size
            return (1 + particle.counts[slot].sum()) / (1 + idle)

        slot = min(sorted(set(particle.regimes) - {0, particle.current}), key=worth)
        particle.forget(slot)
        self.prunings += 1
        return slot

    def tables(self, customers, mass, bias):
        exact = range(min(customers, 16))
        tables = sum(uniform(self.generator) < mass / (mass + bias + seat) for seat in exact)
        if customers > 16:
            mean = mass * np.log((mass + bias + customers - 0.5) / (mass + bias + 15.5))
            tables += min(poisson(self.generator, mean), customers - 16)
        return tables

    def refresh(self, particle):
        random, stickiness = self.generator, self.settings.stickiness
        tables, draws, rate = 0.0, {}, 1.0
        for slot in sorted(particle.regimes):
            mass = particle.alpha * particle.shares[slot]
            column = enumerate(particle.counts[:, slot])
            mine = max(sum(self.tables(n, mass, stickiness * (j == slot)) for j, n in column), 1)
            if departures := particle.counts[slot].sum():
                rate -= np.log(beta(random, particle.alpha + stickiness, float(departures)))
            tables += mine
            draws[slot] = gamma(random, float(mine))
        particle.alpha = np.clip(gamma(random, tables) / rate, 0.01, 50)
        rate = 1 - np.log(beta(random, particle.gamma + 1, tables))
        extra = uniform(random) < len(draws) / (len(draws) + tables * rate)
        particle.gamma = np.clip(gamma(random, float(len(draws) + extra)) / rate, 0.01, 50)
        unseen = gamma(random, particle.gamma)
        total = unseen + sum(draws.values())
        particle.shares = {slot: draw / total for slot, draw in draws.items()}
        particle.unseen = unseen / total

    def tidy(self):
        best, size = self.heaviest(), self.settings.batch_size
        for particle in self.particles:
            if particle.current == 0 and particle.stay >= 8 * size:
                if best.current == 0 and best.stay > size:
                    particle.regimes[0] = copy.deepcopy(best.regimes[0])
                for slot in sorted(set(particle.regimes) - {0}):
                    particle.forget(slot)

    def newborn(self, template, xs, ys):
        squares = (ys - xs @ template.mean) ** 2
        misfits = np.flatnonzero(squares > self.settings.outlier_threshold**2)
        size = len(ys) - misfits[0] if self.features > 1 and len(misfits) else len(ys)
        typical = np.sort(squares[-size:])[size // 2]
        unexplained = max(3 * typical, min(2 * self.signal, 30 * typical))
        mean, odd = template.mean.copy(), size - 1 + size % 2
        mean[0] += np.median((ys - xs @ mean)[-odd:])
        return Regime(mean, prior_covariance(self.features, unexplained)), size

    def update(self, regime, x, y):
        """Bayes' rule in information form, where the kernel takes a Kalman step."""
        weight = self.weight(y - x @ regime.mean) if self.settings.robust_update else 1
        precision = np.linalg.inv(regime.covariance)
        regime.covariance = np.linalg.inv(precision + weight * np.outer(x, x))
        regime.mean = regime.covariance @ (precision @ regime.mean + weight * x * y)
        regime.last_used = self.count
