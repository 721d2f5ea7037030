"""ABCO: adaptive Bayesian changepoints with outliers."""

from ._decomposition import Decomposition
from ._detector import Abco

__all__ = ["Abco", "Decomposition"]
