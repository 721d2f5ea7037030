"""Choosing theta* and omega as Section 3.4 of the paper does."""

import dataclasses
import math
from typing import Final

import numpy as np
from scipy import optimize

from ..._arrays import Floats
from .._settings import Settings
from .factors import Factor, factors_of, units_of
from .model import FARTHEST, LEAST_POSITIVE
from .score_matching import add_term

LEAST_HISTORY: Final = 20
MATCHED_VALUES: Final = 100  # few enough to precede the first change
_SAMPLE_SIZE: Final = 2000
_PRIMES: Final = (2, 3, 5, 7, 11, 13)


def fit(settings: Settings, history: Floats) -> Settings:
    """Fill in what `settings` leaves open, from finite values shaped (n, fields)."""
    if len(history) < LEAST_HISTORY:
        raise ValueError(f"got {len(history)} usable values; give at least {LEAST_HISTORY}")
    factors = factors_of(settings, history.shape[1])
    centres, scales, values = _standardise(settings, factors, history)
    settings = dataclasses.replace(settings, centre=tuple(centres), scale=tuple(scales))
    if settings.method == "standard":
        return settings
    if settings.theta_star is None:
        estimates = [factor.law.estimate(values[:, factor.columns]) for factor in factors]
        settings = dataclasses.replace(settings, theta_star=tuple(np.concatenate(estimates)))
    if settings.omega is None:
        factors = factors_of(settings, history.shape[1])
        samples = [_varied_start(values[:, factor.columns]) for factor in factors]
        omega = match_omega(factors, samples, settings.weight == "robust")
        settings = dataclasses.replace(settings, omega=omega)
    return settings


def _standardise(
    settings: Settings, factors: list[Factor], history: Floats
) -> tuple[Floats, Floats, Floats]:
    positive = np.array(
        [factor.law.positive for factor in factors for _ in range(factor.law.fields)]
    )
    if (history[:, positive] < 0).any():
        raise ValueError(
            f"family is {settings.family!r}, but the values go down to "
            f"{history[:, positive].min():g}; use gaussian for a field that can be negative"
        )
    with np.errstate(all="ignore"):
        means, sds = history.mean(axis=0), history.std(axis=0)
    if not (np.isfinite(sds) & (history != history[0]).any(axis=0) & (sds > 0)).all():
        raise ValueError("a field is constant, or too large to square; give values that vary")
    centres, scales = units_of(settings, factors)
    centres = np.where(np.isnan(centres), means, centres)
    scales = np.where(np.isnan(scales), np.where(positive, means, sds), scales)
    values = np.clip(
        (history - centres) / scales, np.where(positive, LEAST_POSITIVE, -FARTHEST), FARTHEST
    )
    return centres, scales, values


def _varied_start(values: Floats) -> Floats:
    """The first values, or all of them if the first are constant and so have no posterior."""
    start = values[:MATCHED_VALUES]
    return start if (start != start[0]).any(axis=0).all() else values


def typical_sample(factor: Factor, theta: Floats) -> Floats:
    """Values spread evenly through the law, the same on every machine."""
    steps = np.sqrt(_PRIMES[: factor.law.fields])
    levels = np.modf(np.outer(np.arange(1.0, _SAMPLE_SIZE + 1), steps))[0]
    return factor.law.quantiles(theta, levels)


def match_omega(factors: list[Factor], samples: list[Floats], robust: bool) -> float:
    """The omega that minimises KL(score matching posterior || standard posterior).

    Both take the same prior. The standard posterior is Laplace's approximation, and truncation is
    ignored, so that the divergence has a closed form.
    """
    parts = [
        _Posteriors(factor, sample, robust) for factor, sample in zip(factors, samples, strict=True)
    ]

    def divergence(log_omega: float) -> float:
        return sum(part.divergence(math.exp(log_omega)) for part in parts)

    # The divergence can have several minima, so a grid picks the one to refine.
    start = min(np.arange(-20.0, 20.0, 0.5), key=divergence)
    best = optimize.minimize_scalar(divergence, bounds=(start - 0.5, start + 0.5), method="bounded")
    return float(f"{math.exp(best.x):.4g}")


class _Posteriors:
    """One factor's two posteriors after the same values."""

    def __init__(self, factor: Factor, values: Floats, robust: bool) -> None:
        size = len(factor.theta_star)
        statistics = np.zeros(size * (size + 1))
        for x in np.ascontiguousarray(values):
            add_term(factor.law.code, x, factor.theta_star, 1.0, robust, statistics)
        self.precision_per_omega = statistics[: size * size].reshape(size, size)
        self.pull_per_omega = statistics[size * size :]
        self.prior_precision = np.diag(1 / factor.prior_variance)
        self.prior_pull = factor.prior_mean / factor.prior_variance

        estimate = factor.law.estimate(values)
        sufficient = factor.law.sufficient(typical_sample(factor, estimate))
        information = len(values) * np.atleast_2d(np.cov(sufficient.T))
        self.standard_precision = self.prior_precision + information
        pull = self.prior_pull + information @ estimate
        self.standard_mean = np.linalg.solve(self.standard_precision, pull)

    def divergence(self, omega: float) -> float:
        """Twice the KL divergence, less a constant."""
        precision = self.prior_precision + omega * self.precision_per_omega
        covariance = np.linalg.pinv(precision)
        gap = covariance @ (self.prior_pull + omega * self.pull_per_omega) - self.standard_mean
        mismatch = (
            np.trace(self.standard_precision @ covariance) + gap @ self.standard_precision @ gap
        )
        return float(mismatch + np.linalg.slogdet(precision)[1])
