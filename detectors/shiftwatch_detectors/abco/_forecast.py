"""What a stream expects between refits. A surprise brings the next refit forward."""

import math
from dataclasses import dataclass, fields
from typing import Final

import numpy as np

from .._arrays import Floats
from .._robust import MAD_TO_SD
from ._scaling import LARGEST
from ._series import Fit

# A surprise is one large standardised error, or a two-sided CUSUM of them reaching its limit.
_LARGE_ERROR: Final = 4.5
_ALLOWANCE: Final = 0.6
_LIMIT: Final = 6.0
_LOOK_BACK: Final = 20
_LAGS: Final = (4, 12)


@dataclass(slots=True)
class Forecast:
    """One field's trend, carried on from the last row judged. It lives in a key's state."""

    level: float
    slope: float
    sd: float
    drift: float  # the trend's standard deviation per step, as a share of `sd`
    high: float = 0.0
    low: float = 0.0

    @classmethod
    def from_fit(cls, fit: Fit, origin: int) -> "Forecast":
        first = max(0, origin - _LOOK_BACK)
        trend = fit.scaled.restore(fit.decisions.expected)
        slope = 0.0
        if fit.order == 2:
            levels = fit.scaled.without_covariates(fit.posterior.paths)
            levels -= fit.scaled.scale * (fit.scaled.values - fit.posterior.trend)
            slope = float(np.median(np.diff(levels[first : origin + 2]))) * fit.scaled.unit
        sd = fit.decisions.sd[origin]
        drift = _drift(fit.posterior.paths[0], fit.order) / float(sd)
        return cls(float(trend[origin]), finite(slope), float(fit.scaled.restore_size(sd)), drift)

    @classmethod
    def load(cls, words: Floats) -> "Forecast":
        return cls(*words.tolist())

    def store(self, words: Floats) -> None:
        words[:] = self.level, self.slope, self.sd, self.drift, self.high, self.low

    def predict(self, ahead: int, effect: float, order: int) -> tuple[float, float]:
        """The mean and standard deviation `ahead` rows on, given the covariates' effect."""
        growth = ahead if order == 1 else ahead**3 / 3
        sd = self.sd * math.sqrt(1.0 + self.drift * self.drift * growth)
        return finite(self.level + self.slope * ahead + effect), finite(sd)

    def is_surprised(self, error: float, sd: float) -> bool:
        z = finite(error / sd) if sd else 0.0
        self.high = min(max(0.0, self.high + z - _ALLOWANCE), _LIMIT)
        self.low = min(max(0.0, self.low - z - _ALLOWANCE), _LIMIT)
        return abs(z) > _LARGE_ERROR or max(self.high, self.low) == _LIMIT


FORECAST_WORDS: Final = len(fields(Forecast))


def _drift(path: Floats, order: int) -> float:
    """The size of random increments that would move a trend as far as `path` usually moves."""
    sizes = []
    for lag in _LAGS:
        moves = path[lag:] - path[:-lag]
        if order == 2:
            moves = (moves[lag:] - moves[:-lag]) / lag
        sizes.append(MAD_TO_SD * float(np.median(np.abs(moves))) / math.sqrt(lag))
    return max(sizes)


def finite(value: float) -> float:
    return 0.0 if math.isnan(value) else min(max(value, -LARGEST), LARGEST)
