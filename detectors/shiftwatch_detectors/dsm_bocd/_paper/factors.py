"""The settings, checked against the fields and divided among the families of the product."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from .._settings import Settings
from .laws import KnownSd, Law, laws_of


class Factor(NamedTuple):
    law: Law
    columns: slice  # its fields
    theta_star: Floats
    prior_mean: Floats
    prior_variance: Floats


def factors_of(settings: Settings, fields: int) -> list[Factor]:
    laws = laws_of(settings, fields)
    typical = [law.typical() for law in laws]
    theta_star = _divide(settings, "theta_star", typical)
    prior_mean = _divide(settings, "prior_mean", typical)
    prior_variance = _divide(settings, "prior_variance", [law.prior_variance() for law in laws])
    if not all(law.allows(theta) for law, theta in zip(laws, theta_star, strict=True)):
        raise ValueError(
            f"theta_star is {settings.theta_star!r}, which is no density of this family; "
            "give positive precisions, shapes and rates"
        )
    ends = np.cumsum([law.fields for law in laws])
    columns = [slice(end - law.fields, end) for law, end in zip(laws, ends, strict=True)]
    return list(map(Factor, laws, columns, theta_star, prior_mean, prior_variance))


def units_of(settings: Settings, factors: list[Factor]) -> tuple[Floats, Floats]:
    """Each field's centre and scale, NaN where the values are to decide."""
    unknown = [np.full(factor.law.fields, np.nan) for factor in factors]
    centres = np.concatenate(_divide(settings, "centre", unknown))
    scales = np.concatenate(_divide(settings, "scale", unknown))
    for factor in factors:
        if factor.law.positive:
            centres[factor.columns] = 0.0
        if isinstance(factor.law, KnownSd):
            scales[factor.columns] = settings.known_sd
    return centres, scales


def _divide(settings: Settings, name: str, defaults: list[Floats]) -> list[Floats]:
    given = getattr(settings, name)
    if given is None:
        return defaults
    ends = np.cumsum([len(default) for default in defaults])
    if len(given) != ends[-1]:
        raise ValueError(
            f"{name} is {given!r}; give {ends[-1]} numbers for these fields and families"
        )
    return np.split(np.array(given), ends[:-1])
