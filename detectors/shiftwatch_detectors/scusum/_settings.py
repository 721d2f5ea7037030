"""SCUSUM's settings, and the laws that they describe."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._arrays import Floats
from .._checks import check_choice, check_integer, check_number, check_positive
from ._laws import Imported, Law, Normal, Quartic, Rbm

Vector = float | tuple[float, ...] | None
Matrix = float | tuple[tuple[float, ...], ...] | None

SIDES = ("before", "after")
MULTIPLIERS = ("multiplier", "return_multiplier")
# The settings of each model, which end in _before and _after.
PARAMETERS = {
    "adaptive": (),
    "normal": ("mean", "covariance"),
    "quartic": ("tau",),
    "rbm": ("weights", "visible_bias", "hidden_bias"),
    "custom": ("law",),
}
_LARGEST = 1e100  # scores hold the squares of parameters
_DIMENSIONS = {"mean": 1, "covariance": 2, "weights": 2, "visible_bias": 1, "hidden_bias": 1}


@dataclass(frozen=True)
class ScusumSettings:
    """A setting that ends in `_after` defaults to its `_before` twin.

    Attributes:
        false_alarm_every: The least mean number of values between false changepoints.
        model: "adaptive" learns a baseline. "normal", "quartic", "rbm" and "custom" are given
            the laws before and after the change.
        statistic: "score" for SCUSUM, or "likelihood" for the classical CUSUM on given laws.
        multiplier: The paper's λ. Derived from the laws if unset; "custom" needs it.
        return_multiplier: λ for the change back. Derived likewise, or else `multiplier`.
        shortest_change: For given laws: one value may supply at most 1/this of the threshold.
        mean_before, mean_after: For "normal": a number per field.
        covariance_before, covariance_after: For "normal": a matrix, or one field's variance.
        tau_before, tau_after: For "quartic": the factor of the energy.
        weights_before, weights_after: For "rbm": a row per field and a column per hidden unit.
        visible_bias_before, visible_bias_after: For "rbm": a number per field.
        hidden_bias_before, hidden_bias_after: For "rbm": a number per hidden unit.
        law_before, law_after: For "custom": "module:name" of a model. It is imported and run.
    """

    false_alarm_every: float = 100_000.0
    model: str = "adaptive"
    statistic: str = "score"
    multiplier: float | None = None
    return_multiplier: float | None = None
    shortest_change: int = 1
    mean_before: Vector = None
    mean_after: Vector = None
    covariance_before: Matrix = None
    covariance_after: Matrix = None
    tau_before: float | None = None
    tau_after: float | None = None
    weights_before: Matrix = None
    weights_after: Matrix = None
    visible_bias_before: Vector = None
    visible_bias_after: Vector = None
    hidden_bias_before: Vector = None
    hidden_bias_after: Vector = None
    law_before: str | None = None
    law_after: str | None = None

    def __post_init__(self) -> None:
        check_number("false_alarm_every", self.false_alarm_every, 10, 1e30)
        object.__setattr__(self, "false_alarm_every", float(self.false_alarm_every))
        check_choice("model", self.model, tuple(PARAMETERS))
        check_choice("statistic", self.statistic, ("score", "likelihood"))
        for field in fields(self):
            if getattr(self, field.name) is not None and field.name.endswith(SIDES):
                self._tidy_parameter(field.name)
        for name in MULTIPLIERS:
            if (value := getattr(self, name)) is not None:
                check_positive(name, value)
                object.__setattr__(self, name, float(value))
                if self.statistic == "likelihood":
                    raise ValueError(f"{name} is {value!r}, but likelihoods take none; remove it")
        check_integer("shortest_change", self.shortest_change, 1, 1000)
        object.__setattr__(self, "shortest_change", int(self.shortest_change))
        for name in ("statistic", "shortest_change", *MULTIPLIERS):
            value = getattr(self, name)
            if self.model == "adaptive" and value != getattr(ScusumSettings, name):
                raise ValueError(f"{name} is {value!r}, which needs given laws; set model too")

    def law(self, side: str) -> Law:
        """The law on one side of the change. Raises ValueError if it is incomplete or unsound."""
        given: list[Any] = [
            np.array(part) if isinstance(part, tuple) else part for part in self.parameters(side)
        ]
        if self.model == "custom":
            return Imported(f"law_{side}", given[0])
        if self.model == "quartic":
            return Quartic(given[0])
        if self.model == "normal":
            mean, covariance = given
            _check_shape(f"covariance_{side}", covariance, (len(mean), len(mean)))
            _check_covariance(f"covariance_{side}", covariance)
            return Normal(mean, covariance)
        weights, visible_bias, hidden_bias = given
        _check_shape(f"weights_{side}", weights, (len(visible_bias), len(hidden_bias)))
        return Rbm(weights, visible_bias, hidden_bias)

    def parameters(self, side: str) -> list[Any]:
        return [self._parameter(stem, side) for stem in PARAMETERS[self.model]]

    def check_fields(self, count: int) -> None:
        for name in ("mean_before", "mean_after", "visible_bias_before", "visible_bias_after"):
            value = getattr(self, name)
            if value is not None and len(value) != count:
                raise ValueError(f"{name} is {value!r}; give {count} numbers, one per field")

    def _parameter(self, stem: str, side: str) -> Any:
        value = getattr(self, f"{stem}_{side}")
        if value is None:
            value = getattr(self, f"{stem}_before")
        if value is None:
            raise ValueError(
                f"model is {self.model!r}, which needs {stem}_before; set it, or fit it to history"
            )
        return value

    def _tidy_parameter(self, name: str) -> None:
        value = getattr(self, name)
        stem = name.rpartition("_")[0]
        if stem not in PARAMETERS[self.model]:
            owner = next(model for model, stems in PARAMETERS.items() if stem in stems)
            raise ValueError(f"{name} is set but model is {self.model!r}; set model to {owner!r}")
        if stem == "tau":
            check_positive(name, value)
            check_number(name, value, 1 / _LARGEST, _LARGEST)
            value = float(value)
        elif stem in _DIMENSIONS:
            value = _as_tuples(name, value, _DIMENSIONS[stem])
        elif not isinstance(value, str):
            raise ValueError(f"{name} is {value!r}; give an import path, as 'module:name'")
        object.__setattr__(self, name, value)


def _as_tuples(name: str, value: Any, dimensions: int) -> tuple[Any, ...]:
    wanted = "a list of finite numbers" if dimensions == 1 else "equal rows of finite numbers"
    try:
        array = np.array(value, dtype=np.float64, ndmin=dimensions)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != dimensions or array.size == 0 or not np.isfinite(array).all():
        raise ValueError(f"{name} is {value!r}; give {wanted}")
    if np.abs(array).max() > _LARGEST:
        raise ValueError(f"{name} is {value!r}; give numbers no larger than {_LARGEST:g}")
    return tuple(array.tolist() if dimensions == 1 else map(tuple, array.tolist()))


def _check_shape(name: str, matrix: Floats, shape: tuple[int, int]) -> None:
    if matrix.shape != shape:
        raise ValueError(f"{name} is shaped {matrix.shape}; give {shape[0]} rows of {shape[1]}")


def _check_covariance(name: str, matrix: Floats) -> None:
    variances = np.diag(matrix)
    if (variances > 0).all():
        correlation = matrix / np.outer(np.sqrt(variances), np.sqrt(variances))
        if np.allclose(correlation, correlation.T) and np.linalg.eigvalsh(correlation)[0] > 1e-12:
            return
    raise ValueError(f"{name} is {matrix.tolist()}; give a symmetric, positive definite matrix")
