"""The families outside the kernels: their defaults, their estimates and typical samples."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Final

import numpy as np
from scipy import optimize, special

from ..._arrays import Floats
from .._settings import MULTIVARIATE, Settings, families_of
from . import model

MOST_JOINT_FIELDS: Final = 6  # a run's cost grows with the sixth power


@dataclass(frozen=True)
class Law(ABC):
    """One factor of the product. Its values are standardised, and shaped (n, fields)."""

    code: int
    fields: int = 1
    positive: ClassVar[bool] = False

    @abstractmethod
    def typical(self) -> Floats:
        """Natural parameters that suit standardised values: the default theta* and prior mean."""

    @abstractmethod
    def allows(self, theta: Floats) -> bool:
        """Whether these natural parameters make a density."""

    @abstractmethod
    def estimate(self, values: Floats) -> Floats:
        """The maximum likelihood natural parameters."""

    @abstractmethod
    def quantiles(self, theta: Floats, levels: Floats) -> Floats:
        """Turn uniform numbers into values of this law."""

    @abstractmethod
    def sufficient(self, values: Floats) -> Floats:
        """r(x) for each value."""

    def prior_variance(self) -> Floats:
        return np.full(len(self.typical()), 25.0)


class Gaussian(Law):
    def typical(self) -> Floats:
        return self._natural(np.zeros(self.fields), np.eye(self.fields))

    def allows(self, theta: Floats) -> bool:
        return bool(np.linalg.eigvalsh(self._precision(theta)).min() > 0)

    def estimate(self, values: Floats) -> Floats:
        covariance = np.atleast_2d(np.cov(values.T, bias=True))
        ridge = 1e-9 * np.diag(covariance.diagonal())  # fields may be copies of each other
        precision = np.linalg.inv(covariance + ridge).astype(np.float64)
        return self._natural(values.mean(axis=0), precision)

    def quantiles(self, theta: Floats, levels: Floats) -> Floats:
        covariance = np.linalg.inv(self._precision(theta))
        return (
            covariance @ theta[: self.fields]
            + special.ndtri(levels) @ np.linalg.cholesky(covariance).T
        )

    def sufficient(self, values: Floats) -> Floats:
        rows, columns = np.tril_indices(self.fields)
        products = values[:, rows] * values[:, columns] * np.where(rows == columns, 0.5, 1.0)
        return np.hstack([values, -products])

    def prior_variance(self) -> Floats:
        rows, columns = np.tril_indices(self.fields)
        return np.concatenate([np.full(self.fields, 10.0), np.where(rows == columns, 1.0, 0.25)])

    def _natural(self, mean: Floats, precision: Floats) -> Floats:
        return np.concatenate([precision @ mean, precision[np.tril_indices(self.fields)]])

    def _precision(self, theta: Floats) -> Floats:
        lower = np.zeros((self.fields, self.fields))
        lower[np.tril_indices(self.fields)] = theta[self.fields :]
        return lower + np.tril(lower, -1).T


class KnownSd(Law):
    def typical(self) -> Floats:
        return np.zeros(1)

    def allows(self, theta: Floats) -> bool:
        return True

    def estimate(self, values: Floats) -> Floats:
        return values.mean(axis=0)

    def quantiles(self, theta: Floats, levels: Floats) -> Floats:
        return theta + special.ndtri(levels)

    def sufficient(self, values: Floats) -> Floats:
        return values


class Gamma(Law):
    positive = True

    def typical(self) -> Floats:
        return np.array([2.0, 3.0])

    def allows(self, theta: Floats) -> bool:
        return bool(theta[0] > -1 and theta[1] > 0)

    def estimate(self, values: Floats) -> Floats:
        gap = max(math.log(values.mean()) - np.log(values).mean(), 1e-6)
        # log(shape) - digamma(shape) lies between 1 / (2 shape) and 1 / shape.
        shape = optimize.brentq(
            lambda shape: math.log(shape) - special.digamma(shape) - gap, 0.4 / gap, 1.1 / gap
        )
        return np.array([shape - 1, shape / values.mean()])

    def quantiles(self, theta: Floats, levels: Floats) -> Floats:
        return np.maximum(
            special.gammaincinv(theta[0] + 1, levels) / theta[1], model.LEAST_POSITIVE
        )

    def sufficient(self, values: Floats) -> Floats:
        return np.hstack([np.log(values), -values])


class Exponential(Law):
    positive = True

    def typical(self) -> Floats:
        return np.ones(1)

    def allows(self, theta: Floats) -> bool:
        return bool(theta[0] > 0)

    def estimate(self, values: Floats) -> Floats:
        return 1 / values.mean(axis=0)

    def quantiles(self, theta: Floats, levels: Floats) -> Floats:
        return -np.log1p(-levels) / theta

    def sufficient(self, values: Floats) -> Floats:
        return -values


def laws_of(settings: Settings, fields: int) -> list[Law]:
    if settings.family != MULTIVARIATE:
        laws = {
            "gaussian": KnownSd(model.KNOWN_SD) if settings.known_sd else Gaussian(model.GAUSSIAN),
            "gamma": Gamma(model.GAMMA),
            "exponential": Exponential(model.EXPONENTIAL),
        }
        return [laws[name] for name in families_of(settings, fields)]
    if fields > MOST_JOINT_FIELDS:
        raise ValueError(
            f"family is {MULTIVARIATE!r}, which takes at most {MOST_JOINT_FIELDS} fields, "
            f"not {fields}; use gaussian, which treats them as independent"
        )
    return [Gaussian(model.MULTIVARIATE if fields > 1 else model.GAUSSIAN, fields)]
