"""Laws known up to a constant, and their Hyvärinen scores: |∇ log p|² / 2 + Δ log p.

Every method takes values shaped (n, fields) and returns one number per row. Sums avoid BLAS,
whose last bit can depend on the number of rows.
"""

import inspect
import math
import pkgutil
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from .._arrays import Floats

_RELATIVE_STEP = 1e-4  # balances truncation and rounding in a second difference
_MOST_HIDDEN_UNITS_TO_SUM = 16


class Law(Protocol):
    def score(self, values: Floats) -> Floats: ...

    def log_density(self, values: Floats) -> Floats:
        """Up to a constant."""

    def log_normaliser(self, fields: int) -> float:
        """That constant, which only likelihood CUSUM needs."""


class Normal:
    def __init__(self, mean: Floats, covariance: Floats) -> None:
        self.mean = mean
        self.covariance = covariance
        self.precision: Floats = np.linalg.inv(covariance).astype(np.float64)

    def score(self, values: Floats) -> Floats:
        gradient = _times(values - self.mean, self.precision)
        return _row_sums(gradient**2) / 2 - np.trace(self.precision)

    def log_density(self, values: Floats) -> Floats:
        centred = values - self.mean
        return -_row_sums(centred * _times(centred, self.precision)) / 2

    def log_normaliser(self, fields: int) -> float:
        return float(np.linalg.slogdet(2 * math.pi * self.covariance)[1] / 2)


class Quartic:
    """log p = -tau * (the sum of x_i⁴, plus the sum over i ≤ j of x_i² x_j²)."""

    def __init__(self, tau: float) -> None:
        self.tau = tau

    def score(self, values: Floats) -> Floats:
        squared_gradient, laplacian = quartic_derivatives(values)
        return self.tau**2 * squared_gradient / 2 - self.tau * laplacian

    def log_density(self, values: Floats) -> Floats:
        squares = values * values
        return -self.tau * (3 * _row_sums(squares**2) + _row_sums(squares) ** 2) / 2

    def log_normaliser(self, fields: int) -> float:
        """Less a term free of tau, which cancels in a ratio: the energy is homogeneous."""
        return -fields * math.log(self.tau) / 4

    def sample(self, random: np.random.Generator, count: int, fields: int) -> Floats:
        """Exact draws, by rejection."""
        # The square of S = Σx² is at least its tangent at `centre`, which leaves independent
        # fields; each is a normal, thinned by its own quartic term. Any centre is exact, but
        # few draws are kept unless it is near the usual S.
        centre = math.sqrt(max(fields / 5, fields**2 / (2 * fields + 16)))
        kept = [np.empty((0, fields))]
        while sum(map(len, kept)) < count:
            draws = random.normal(0, (2 * centre) ** -0.5, 2 * count * min(fields, 8) + fields)
            draws = draws[random.exponential(size=len(draws)) > 1.5 * draws**4]
            rows = draws[: len(draws) // fields * fields].reshape(-1, fields)
            gap = (rows**2).sum(axis=1) - centre
            kept.append(rows[random.exponential(size=len(rows)) > gap**2 / 2])
        return np.concatenate(kept)[:count] * self.tau**-0.25


def quartic_derivatives(values: Floats) -> tuple[Floats, Floats]:
    """The squared gradient and the Laplacian of the quartic energy."""
    squares = values * values
    total = _row_sums(squares)
    gradient = values * (6 * squares + 2 * total[:, np.newaxis])
    return _row_sums(gradient**2), (22 + 2 * values.shape[1]) * total


class Rbm:
    """A Gauss-Bernoulli restricted Boltzmann machine with unit variances."""

    def __init__(self, weights: Floats, visible_bias: Floats, hidden_bias: Floats) -> None:
        self.weights = weights
        self.visible_bias = visible_bias
        self.hidden_bias = hidden_bias
        self.is_small = len(hidden_bias) <= _MOST_HIDDEN_UNITS_TO_SUM

    def score(self, values: Floats) -> Floats:
        active, gradient = self._activity_and_gradient(values)
        curvature = _row_sums(active * (1 - active) * (self.weights**2).sum(axis=0))
        return _row_sums(gradient**2) / 2 + curvature - values.shape[1]

    def log_density(self, values: Floats) -> Floats:
        softplus = np.logaddexp(0, _times(values, self.weights) + self.hidden_bias)
        return _row_sums(softplus) - _row_sums((values - self.visible_bias) ** 2) / 2

    def log_normaliser(self, fields: int) -> float:
        return float(np.logaddexp.reduce(self._mixture()[1])) + fields * math.log(2 * math.pi) / 2

    def sample(self, random: np.random.Generator, count: int, fields: int) -> Floats:
        means, log_weights = self._mixture()
        chances = np.exp(log_weights - np.logaddexp.reduce(log_weights))
        return random.choice(means, count, p=chances) + random.standard_normal((count, fields))

    def mean_score_gradient(self, values: Floats) -> Floats:
        """With respect to the weights, the visible bias and the hidden bias, end to end."""
        active, gradient = self._activity_and_gradient(values)
        slope = active * (1 - active)
        hidden = slope * (
            gradient @ self.weights + (1 - 2 * active) * (self.weights**2).sum(axis=0)
        )
        weights = values.T @ hidden + gradient.T @ active + 2 * self.weights * slope.sum(axis=0)
        return np.concatenate([weights.ravel(), gradient.sum(axis=0), hidden.sum(axis=0)]) / len(
            values
        )

    def _activity_and_gradient(self, values: Floats) -> tuple[Floats, Floats]:
        active = (1 + np.tanh((_times(values, self.weights) + self.hidden_bias) / 2)) / 2
        return active, self.visible_bias - values + _times(active, self.weights.T)

    def _mixture(self) -> tuple[Floats, Floats]:
        """The mean and the unnormalised log weight of the normal for each hidden state."""
        units = len(self.hidden_bias)
        if not self.is_small:
            raise ValueError(
                f"an RBM with {units} hidden units has too many states to normalise (the limit is "
                f"{_MOST_HIDDEN_UNITS_TO_SUM} units); set statistic to 'score'"
            )
        hidden = (np.arange(2**units)[:, np.newaxis] >> np.arange(units)) & 1
        means = self.visible_bias + hidden @ self.weights.T
        gain = ((means**2).sum(axis=1) - self.visible_bias @ self.visible_bias) / 2
        return means, hidden @ self.hidden_bias + gain


class Imported:
    """A user's model: a log density, or an object with `score` or `log_density` or both."""

    def __init__(self, name: str, path: str) -> None:
        self.label = f"{name} is {path!r}"
        try:
            model = pkgutil.resolve_name(path)
            self.model: Any = model() if inspect.isclass(model) else model
        except Exception as error:
            raise ValueError(
                f"{self.label}, which cannot be imported ({error}); give 'module:name', with the "
                "module installed or on PYTHONPATH"
            ) from error

    def score(self, values: Floats) -> Floats:
        if hasattr(self.model, "score"):
            return self._call(self.model.score, values)
        return numerical_score(self.log_density, values)

    def log_density(self, values: Floats) -> Floats:
        return self._call(getattr(self.model, "log_density", self.model), values)

    def log_normaliser(self, fields: int) -> float:
        if not hasattr(self.model, "log_normaliser"):
            raise ValueError(
                f"{self.label}, which has no log_normaliser; add that number to it, or set "
                "statistic to 'score'"
            )
        return float(self.model.log_normaliser)

    def _call(self, function: Callable[[Floats], Any], values: Floats) -> Floats:
        wanted = f"it must take values shaped {values.shape} and return one number per row"
        try:
            result = np.asarray(function(values.copy()), dtype=np.float64)
        except Exception as error:
            raise ValueError(f"{self.label}, which raised {error!r}; {wanted}") from error
        if result.shape not in ((len(values),), (len(values), 1)):
            raise ValueError(f"{self.label}, which returned shape {result.shape}; {wanted}")
        return result.reshape(-1)


def numerical_score(log_density: Callable[[Floats], Floats], values: Floats) -> Floats:
    """The Hyvärinen score by central differences, for laws whose sd is not far below 1."""
    centre = log_density(values)
    score = np.zeros(len(values))
    for field in range(values.shape[1]):
        step = np.zeros_like(values)
        step[:, field] = width = _RELATIVE_STEP * np.sqrt(1 + np.abs(values[:, field]))
        above, below = log_density(values + step), log_density(values - step)
        score += ((above - below) / (2 * width)) ** 2 / 2 + (above + below - 2 * centre) / width**2
    return score


def _times(rows: Floats, matrix: Floats) -> Floats:
    product = np.zeros((len(rows), matrix.shape[1]))
    for column, weights in zip(rows.T, matrix, strict=True):
        product += column[:, np.newaxis] * weights
    return product


def _row_sums(rows: Floats) -> Floats:
    return np.cumsum(rows, axis=1)[:, -1]
