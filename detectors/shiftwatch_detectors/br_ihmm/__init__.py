"""BR-iHMM: recurring regimes and one-step forecasts."""

from ._detector import BrIhmm, Forecast
from ._fit import fit_settings

__all__ = ["BrIhmm", "Forecast", "fit_settings"]
