"""A product of families over the fields, in the form that the kernels read."""

from typing import Final, NamedTuple

from ..._arrays import Floats, Integers

GAUSSIAN, KNOWN_SD, GAMMA, EXPONENTIAL, MULTIVARIATE = range(5)


FARTHEST: Final = 1e8  # standardised values are clamped, so that their squares keep some precision
LEAST_POSITIVE: Final = 1e-8


class Model(NamedTuple):
    """Every family's statistics are sums, so a run's are the prior's plus one term per value.

    Under score matching, a factor's statistics are the precision matrix of its parameters, then
    that matrix times their mean. Under standard Bayes they are those of `conjugate`.
    """

    # One row for each family in the product: its code, its first field and number of fields, its
    # first parameter and number of parameters, and its first statistic.
    factors: Integers
    prior: Floats  # the statistics of a run with no values
    theta_star: Floats
    omega: float
    robust: bool
    standard: bool
