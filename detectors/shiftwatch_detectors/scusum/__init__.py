"""Score-based CUSUM."""

from ._detector import Scusum
from ._fitting import fit_settings
from ._settings import ScusumSettings

__all__ = ["Scusum", "ScusumSettings", "fit_settings"]
