"""ABCO: adaptive Bayesian changepoints with outliers."""

from ._abco import Abco
from ._decomposition import Decomposition
from ._settings import AbcoSettings

__all__ = ["Abco", "AbcoSettings", "Decomposition"]
