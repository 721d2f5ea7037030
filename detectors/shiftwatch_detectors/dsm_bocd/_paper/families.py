"""The two things that the recursion asks of a product of families."""

from typing import Final

from ..._arrays import Floats
from .._intrinsics import inner
from . import conjugate, predictive, score_matching
from .model import Model

IMPOSSIBLE: Final = -1e30  # a log density that keeps every sum finite


@inner
def add_term(model: Model, x: Floats, statistics: Floats) -> None:
    """Add one standardised observation to a run's statistics."""
    for factor in model.factors:
        family, field, fields, parameter, parameters, statistic = factor
        values, own = x[field : field + fields], statistics[statistic:]
        if model.standard:
            conjugate.add_term(family, values, own)
        else:
            theta_star = model.theta_star[parameter : parameter + parameters]
            score_matching.add_term(family, values, theta_star, model.omega, model.robust, own)


@inner
def log_predictive(model: Model, x: Floats, statistics: Floats) -> float:
    """The log density of a standardised observation, for a run with these statistics."""
    total = 0.0
    for factor in model.factors:
        family, field, fields, _, parameters, statistic = factor
        values, own = x[field : field + fields], statistics[statistic:]
        if model.standard:
            total += conjugate.log_density(family, values, own)
        else:
            total += predictive.log_density(
                family, values, own[: parameters * (parameters + 1)], parameters
            )
    return total if IMPOSSIBLE < total < -IMPOSSIBLE else IMPOSSIBLE
