"""The settings of DSM-BOCD."""

from dataclasses import dataclass
from typing import Any, Final

import numpy as np

from .._checks import check_choice, check_integer, check_number, check_positive

MULTIVARIATE: Final = "multivariate-gaussian"
_FAMILIES: Final = ("gaussian", "gamma", "exponential", MULTIVARIATE)
_SHARED: Final = ("hazard", "centre", "scale")
# The settings that only some methods read.
_METHODS: Final = {
    "adaptive": (),
    "published": (*_SHARED, "omega", "theta_star", "weight", "prior_mean", "prior_variance"),
    "standard": (*_SHARED, "conjugate_prior"),
}
_POSITIVE_LISTS: Final = ("scale", "prior_variance", "conjugate_prior")
_LISTS: Final = ("centre", "theta_star", "prior_mean", *_POSITIVE_LISTS)
_LARGEST_PARAMETER: Final = 1e12


@dataclass(frozen=True)
class Settings:
    """How DSM-BOCD watches a series. The defaults need no tuning.

    Attributes:
        sensitivity: From 0.1 to 10. Higher reports sooner and more often.
        confirmation: The fewest values that make a changepoint; shorter bursts are outliers.
        run_lengths: How many run lengths are kept. "adaptive" rounds up to a multiple of 8.
        method: "adaptive"; "published", the paper's method; or "standard", conjugate BOCD.
        family: "gaussian", "gamma" or "exponential", for all fields or as one name per field;
            or "multivariate-gaussian", which the adaptive method does not take.
        known_sd: The sd of the Gaussian fields, if it is known.
        hazard: The prior probability of a change at each value. `sensitivity` multiplies it.
        centre: Subtracted from each Gaussian field. By default the warm-up's median.
        scale: Then divides each field. The settings below are in these standardised units, and
            list the natural parameters field by field.
        omega: The learning rate. By default it is chosen by KL matching at `theta_star`.
        theta_star: The parameters on which the weight is centred.
        weight: "robust", from the paper's Proposition 3.2, or "identity".
        prior_mean: Of the natural parameters.
        prior_variance: Of the natural parameters.
        conjugate_prior: For "standard": how many values the prior mean is worth, then the shape
            and the rate of the gamma prior on a precision or an exponential rate.
    """

    sensitivity: float = 1.0
    confirmation: int = 6
    run_lengths: int = 24
    method: str = "adaptive"
    family: str | tuple[str, ...] = "gaussian"
    known_sd: float | None = None
    hazard: float = 0.004
    centre: tuple[float, ...] | None = None
    scale: tuple[float, ...] | None = None
    omega: float | None = None
    theta_star: tuple[float, ...] | None = None
    weight: str = "robust"
    prior_mean: tuple[float, ...] | None = None
    prior_variance: tuple[float, ...] | None = None
    conjugate_prior: tuple[float, ...] = (0.1, 1.0, 1.0)

    def __post_init__(self) -> None:
        check_number("sensitivity", self.sensitivity, 0.1, 10)
        check_integer("confirmation", self.confirmation, 2, 128)
        check_choice("method", self.method, tuple(_METHODS))
        check_integer(
            "run_lengths", self.run_lengths, 1, 256 if self.method == "adaptive" else 4096
        )
        check_number("hazard", self.hazard, 1e-12, 0.5)
        check_choice("weight", self.weight, ("robust", "identity"))
        if self.known_sd is not None:
            check_number("known_sd", self.known_sd, 1e-150, 1e150)
        if self.omega is not None:
            check_number("omega", self.omega, 1e-12, _LARGEST_PARAMETER)
        self._check_lists()
        self._check_family()
        self._check_relevance()
        # numpy's scalars pass the checks, but cannot be saved as JSON.
        for name, value in vars(self).items():
            if isinstance(value, np.generic):
                object.__setattr__(self, name, value.item())

    def _check_lists(self) -> None:
        for name in _LISTS:
            if getattr(self, name) is None and name != "conjugate_prior":
                continue
            numbers = _as_tuple(getattr(self, name))
            largest = 1e300 if name in _SHARED else _LARGEST_PARAMETER
            for number in numbers:
                check_number(name, number, -largest, largest)
                if name in _POSITIVE_LISTS:
                    check_positive(name, number)
            object.__setattr__(self, name, tuple(map(float, numbers)))
        if len(self.conjugate_prior) != 3:
            raise ValueError(f"conjugate_prior is {self.conjugate_prior!r}; give three numbers")
        if (self.centre is None) != (self.scale is None):
            raise ValueError("only one of centre and scale is set; give both or neither")

    def _check_family(self) -> None:
        names = _as_tuple(self.family)
        for name in names:
            check_choice("family", name, _FAMILIES)
        object.__setattr__(self, "family", names[0] if len(names) == 1 else names)
        if MULTIVARIATE in names and len(names) > 1:
            raise ValueError(
                f"family is {names!r}; {MULTIVARIATE} covers all fields: give it alone"
            )
        if MULTIVARIATE in names and self.method == "adaptive":
            raise ValueError(
                f"family is {MULTIVARIATE!r}; set method to published or standard, or leave family "
                "out: the adaptive method takes several fields as they are"
            )
        if "gamma" in names and self.method == "standard":
            raise ValueError(
                "family is 'gamma', which has no standard conjugate form; set method to published"
            )
        if self.known_sd is not None and "gaussian" not in names:
            raise ValueError(
                f"known_sd is {self.known_sd!r}, but no field's family is gaussian; leave it out"
            )

    def _check_relevance(self) -> None:
        for method, names in _METHODS.items():
            for name in names:
                value = getattr(self, name)
                if name not in _METHODS[self.method] and value != getattr(Settings, name):
                    raise ValueError(
                        f"{name} is {value!r}, which method {self.method!r} does not use; "
                        f"leave it out or set method to {method}"
                    )


def families_of(settings: Settings, fields: int) -> tuple[str, ...]:
    """The name of each field's family."""
    if isinstance(settings.family, str):
        return (settings.family,) * fields
    if len(settings.family) != fields:
        raise ValueError(
            f"family is {settings.family!r}; give one name, or one for each of the {fields} fields"
        )
    return settings.family


def _as_tuple(value: Any) -> tuple[Any, ...]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(value) if isinstance(value, list | tuple) else (value,)
