"""The settings of DSM-BOCD."""

from dataclasses import dataclass

from .._checks import check_integer, check_number


@dataclass(frozen=True)
class Settings:
    """Attributes:
    sensitivity: From 0.1 to 10. Higher reports sooner and more often.
    confirmation: The fewest values that make a changepoint; shorter bursts are outliers.
    """

    sensitivity: float = 1.0
    confirmation: int = 6

    def __post_init__(self) -> None:
        check_number("sensitivity", self.sensitivity, 0.1, 10)
        check_integer("confirmation", self.confirmation, 2, 12)
