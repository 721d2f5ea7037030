"""BR-iHMM: recurring regimes and one-step forecasts."""

from ._detector import BrIhmm, Forecast
from ._fit import fit_settings
from ._settings import BrIhmmSettings

__all__ = ["BrIhmm", "BrIhmmSettings", "Forecast", "fit_settings"]
