"""Score-based CUSUM."""

from ._detector import Scusum
from ._fit import fit_settings

__all__ = ["Scusum", "fit_settings"]
