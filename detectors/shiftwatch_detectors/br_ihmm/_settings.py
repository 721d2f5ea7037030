"""What a user can choose."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Final

from .._checks import check_choice, check_integer, check_number, check_positive

SCORES: Final = ("clipped", "weighted", "plain")
MOST_REGIMES: Final = 12
MOST_PARTICLES: Final = 64
MOST_AUTOCORRELATION: Final = 0.98
_LONGEST_LAG: Final = 2016  # a week of five-minute readings


@dataclass(frozen=True)
class BrIhmmSettings:
    """Lengths count one key's values.

    Attributes:
        evidence: Log-likelihood ratio that a new regime needs, beyond what a burst could
            supply, before it is reported. Higher is quieter and slower.
        longest_burst: So many wild values in a row are outliers, never a change.
        outlier_threshold: Distance from the regime, in noise sd, that makes an outlier.
        lags: Earlier values to use as features: 2 for the last two, or a list such as [1, 24].
        periods: Lengths of cycles; each adds sines and cosines.
        harmonics: Sine and cosine pairs per period.
        degree: Each covariate enters with its powers from 1 to this.
        noise_sd: Sd of the noise, one number or one per field. None learns it.
        autocorrelation: Correlation of successive noise values. None learns it.
        noise_factor: Multiplies the noise sd when regimes are compared and updated.
        batch_size: Values between two chances to switch regime (B in the paper).
        robust_update: Whether updates are weighted (WoLF) or plain Kalman steps.
        soft_threshold: Residual, in noise sd, at which a value counts half (c in the paper).
        score: How values vote for regimes: "clipped", "weighted" or "plain" (not robust).
        score_limit: The most by which one value moves log odds under the clipped score.
        stickiness: Prior count of staying in a regime, in batches.
        particles: Number of particles.
        max_regimes: Regimes remembered; beyond that the stalest is forgotten.
        seed: Seeds the random draws.
    """

    evidence: float = 10.0
    longest_burst: int = 5
    outlier_threshold: float = 5.0
    lags: int | tuple[int, ...] = 0
    periods: float | tuple[float, ...] = ()
    harmonics: int = 1
    degree: int = 1
    noise_sd: float | tuple[float, ...] | None = None
    autocorrelation: float | None = None
    noise_factor: float = 1.0
    batch_size: int = 3
    robust_update: bool = True
    soft_threshold: float = 3.0
    score: str = "clipped"
    score_limit: float = 4.0
    stickiness: float = 50.0
    particles: int = 8
    max_regimes: int = 8
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("lags", "periods", "noise_sd"):
            value = getattr(self, name)
            if hasattr(value, "tolist"):  # from NumPy or pandas
                value = value.tolist()
            if isinstance(value, list | range):
                value = tuple(value)
            object.__setattr__(self, name, value)
        self._check_features()
        check_number("evidence", self.evidence, 0, 200)
        check_integer("longest_burst", self.longest_burst, 0, 200)
        check_number("outlier_threshold", self.outlier_threshold, 2, 1e6)
        for sd in () if self.noise_sd is None else as_tuple(self.noise_sd):
            check_positive("noise_sd", sd)
        if self.autocorrelation is not None:
            check_number("autocorrelation", self.autocorrelation, 0, MOST_AUTOCORRELATION)
        check_number("noise_factor", self.noise_factor, 0.1, 100)
        check_integer("batch_size", self.batch_size, 1, 100)
        if not isinstance(self.robust_update, bool):
            raise ValueError(f"robust_update is {self.robust_update!r}; give true or false")
        check_number("soft_threshold", self.soft_threshold, 0.1, 100)
        check_choice("score", self.score, SCORES)
        check_number("score_limit", self.score_limit, 1, 100)
        check_number("stickiness", self.stickiness, 0, 1e6)
        check_integer("particles", self.particles, 1, MOST_PARTICLES)
        check_integer("max_regimes", self.max_regimes, 3, MOST_REGIMES)
        check_integer("seed", self.seed, 0, 2**63 - 1)

    @property
    def lag_list(self) -> tuple[int, ...]:
        return self.lags if isinstance(self.lags, tuple) else tuple(range(1, self.lags + 1))

    def _check_features(self) -> None:
        for lag in as_tuple(self.lags):
            check_integer("lags", lag, 0 if isinstance(self.lags, Integral) else 1, _LONGEST_LAG)
        check_integer("harmonics", self.harmonics, 1, 16)
        check_integer("degree", self.degree, 1, 5)
        for period in as_tuple(self.periods):
            check_number("periods", period, 2, 1e9)
            if period < 2 * self.harmonics:
                raise ValueError(
                    f"harmonics is {self.harmonics}, too many for a period of {period:g}; "
                    f"give at most {int(period // 2)}"
                )
        for name in ("lags", "periods"):
            values = as_tuple(getattr(self, name))
            if len(set(values)) < len(values):
                raise ValueError(f"{name} is {values!r}; give each only once")


def as_tuple(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)
