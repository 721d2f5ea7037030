"""ABCO's settings."""

from dataclasses import dataclass

from .._checks import check_choice, check_integer, check_number

MOST_SWEEPS = 1_000_000
_ORDERS = {"level": 1, "slope": 2}
_EXTRA_WAITS = {"level": 3, "slope": 10}  # a slope can follow a burst up and slowly down again
_SMALLEST_CHANGES = {"level": 0.6, "slope": 0.05}


@dataclass(frozen=True)
class AbcoSettings:
    """Sizes are in standard deviations of the noise, and lengths in values.

    Attributes:
        trend: What holds steady between changes: "level" (the paper's D = 1) or "slope" (D = 2).
        smallest_change: The smallest jump of the trend, or of its slope per value, that counts.
            None means 0.6 for a level and 0.05 for a slope.
        shortest_segment: New behaviour must last this long. Anything shorter is a burst.
        change_threshold: The posterior probability of a jump nearby that proposes a change.
        evidence: How much better than noise and drift a proposed change must explain the data,
            as twice the log of the likelihood ratio. Higher is quieter.
        outlier_threshold: The outlier score, from 0 to 1, that an outlier must exceed.
        outlier_distance: How far from the trend it must also be; up to twice as far where the
            noise has heavy tails.
        window: How many of the latest values a stream refits.
        refit_every: The most values between two refits. A surprise brings the next one forward.
        burn_in: Sweeps of the sampler that each refit discards.
        draws: Sweeps that each refit keeps.
        seed: Seeds the sampler.
    """

    trend: str = "level"
    smallest_change: float | None = None
    shortest_segment: int = 10
    change_threshold: float = 0.1
    evidence: float = 20.0
    outlier_threshold: float = 0.8
    outlier_distance: float = 5.0
    window: int = 200
    refit_every: int = 50
    burn_in: int = 100
    draws: int = 150
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("trend", self.trend, tuple(_ORDERS))
        if self.smallest_change is not None:
            check_number("smallest_change", self.smallest_change, 0.001, 100)
        check_integer("shortest_segment", self.shortest_segment, 3, 100)
        check_number("change_threshold", self.change_threshold, 0.01, 1)
        check_number("evidence", self.evidence, 0, 1e6)
        check_number("outlier_threshold", self.outlier_threshold, 0.5, 1)
        check_number("outlier_distance", self.outlier_distance, 0, 1e6)
        check_integer("window", self.window, 40, 5_000)
        check_integer("refit_every", self.refit_every, 1, 2_500)
        check_integer("burn_in", self.burn_in, 10, MOST_SWEEPS)
        check_integer("draws", self.draws, 10, MOST_SWEEPS)
        check_integer("seed", self.seed, 0, 2**63 - 1)
        needed = self.refit_every + 3 * self.wait
        if self.window < needed:
            raise ValueError(
                f"window is {self.window}, so a change could pass through it between two refits; "
                f"give at least {needed}, or lower refit_every or shortest_segment"
            )

    @property
    def order(self) -> int:
        """How often the trend is differenced."""
        return _ORDERS[self.trend]

    @property
    def smallest_jump(self) -> float:
        return self.smallest_change or _SMALLEST_CHANGES[self.trend]

    @property
    def wait(self) -> int:
        """Values a stream sees, from a row on, before judging it: time for a burst to end."""
        return self.shortest_segment + _EXTRA_WAITS[self.trend]
