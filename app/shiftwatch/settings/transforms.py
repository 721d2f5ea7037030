"""The steps before a detector: `[[monitor.transform]]`."""

from datetime import date
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from .base import Duration, Name, Section, one_or_many
from .mistakes import nearest

MAX_STEPS = 16
_HOUR_SECONDS = 3600


class StepSettings(Section):
    type: str

    @property
    def uses_local_time(self) -> bool:
        return False

    @property
    def fields_read(self) -> tuple[str, ...]:
        """Numeric fields that the step reads besides the values and covariates."""
        return ()


class LogSettings(StepSettings):
    type: Literal["log"]


class DifferenceSettings(StepSettings):
    type: Literal["difference"]


class ReturnsSettings(StepSettings):
    type: Literal["returns"]


class RegressionSettings(StepSettings):
    type: Literal["regression"]
    memory: int = Field(2000, ge=50, le=10**9)
    curved: bool = False


class RateSettings(StepSettings):
    type: Literal["rate"]
    per: Duration = 3600.0
    rollover: float | None = Field(None, gt=0)


class BucketSettings(StepSettings):
    """With none of `every`, `count` and `volume`, a bucket is 100 readings."""

    every: Duration | None = None
    count: int | None = Field(None, ge=1, le=10**12)
    volume: float | None = Field(None, gt=0)

    @property
    def uses_local_time(self) -> bool:
        # Shorter buckets follow UTC, so that the repeated hour is not merged into one.
        return self.every is not None and self.every > _HOUR_SECONDS

    @model_validator(mode="after")
    def _check_one_rule(self) -> Self:
        if sum(rule is not None for rule in (self.every, self.count, self.volume)) > 1:
            raise ValueError("give only one of every, count and volume")
        return self


class BarsSettings(BucketSettings):
    type: Literal["bars"]
    size: Name | None = None
    take: Literal["last", "mean", "sum"] = "last"

    @property
    def fields_read(self) -> tuple[str, ...]:
        return (self.size,) if self.size else ()

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.volume is not None and self.size is None:
            raise ValueError("bars by volume need `size`, the field that holds each trade's size")
        if self.size is not None and self.volume is None and self.take != "mean":
            raise ValueError('`size` serves only `volume` and take = "mean"; remove it')
        return self


class ImbalanceSettings(BucketSettings):
    type: Literal["imbalance"]
    side: Name | None = None
    buy: float = 1.0

    @property
    def fields_read(self) -> tuple[str, ...]:
        return (self.side,) if self.side else ()

    @model_validator(mode="after")
    def _check_side(self) -> Self:
        if self.side is None and self.buy != 1:
            raise ValueError("`buy` needs `side`, the field that tells buys from sells")
        return self


class CalendarSettings(StepSettings):
    holidays: Name | None = None
    dates: Annotated[tuple[date, ...], BeforeValidator(one_or_many)] = ()

    @property
    def uses_local_time(self) -> bool:
        return True

    @field_validator("holidays")
    @classmethod
    def _check_region(cls, region: str | None) -> str | None:
        if region is not None:
            public_holidays(region, 2000)
        return region


class ProfileSettings(CalendarSettings):
    type: Literal["profile"]
    period: Literal["day", "week"] = "week"

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if self.period == "day" and (self.holidays or self.dates):
            raise ValueError('holidays follow the quietest weekday, so they need period = "week"')
        return self


class LoadSettings(CalendarSettings):
    type: Literal["load"]
    min_shift: float = Field(0.08, ge=0, le=1)
    min_spike: float = Field(0.1, ge=0, le=10)


class TicksSettings(StepSettings):
    type: Literal["ticks"]
    log: bool = True
    confirmation: int = Field(8, ge=3, le=16)
    min_volatility_ratio: float = Field(2.0, ge=1)


AnyStep = (
    LogSettings
    | DifferenceSettings
    | ReturnsSettings
    | BarsSettings
    | ImbalanceSettings
    | RateSettings
    | ProfileSettings
    | RegressionSettings
    | TicksSettings
    | LoadSettings
)
STEP_TYPES = tuple(get_args(step.model_fields["type"].annotation)[0] for step in get_args(AnyStep))
# These judge readings as they are, so only steps that make new readings may come before them.
_FINAL_TYPES = ("ticks", "load")
_READING_MAKERS = ("rate", "bars", "imbalance")


def public_holidays(region: str, year: int) -> list[date]:
    """`region` is an ISO 3166 country code, with a subdivision if wanted: DE or DE-BY."""
    import holidays

    country, _, subdivision = region.partition("-")
    try:
        return list(holidays.country_holidays(country.upper(), subdivision or None, year))
    except (NotImplementedError, TypeError):
        raise ValueError("give a country code, such as DE, or a region, such as DE-BY") from None


def as_tables(given: Any) -> list[Any]:
    """Steps as tables, whether given as tables, names or comma-separated text."""
    steps: list[Any] = []
    for step in one_or_many(given):
        if isinstance(step, str):
            steps += [{"type": name.strip()} for name in step.split(",") if name.strip()]
        else:
            steps.append(step.model_dump() if isinstance(step, StepSettings) else step)
    return steps


def _check_types(given: Any) -> list[Any]:
    steps = as_tables(given)
    for step in steps:
        name = step.get("type") if isinstance(step, dict) else step
        if name not in STEP_TYPES:
            problem = "a step has no `type`" if name is None else f"there is no step {name!r}"
            advice = nearest(str(name), STEP_TYPES)
            raise ValueError(f"{problem}. {advice}Choose from {', '.join(STEP_TYPES)}")
    return steps


def _check_order(steps: tuple[AnyStep, ...]) -> tuple[AnyStep, ...]:
    types = [step.type for step in steps]
    for place, name in enumerate(types):
        others = [other for other in types[:place] if other not in _READING_MAKERS]
        others += types[place + 1 :]
        if name in _FINAL_TYPES and others:
            raise ValueError(
                f"{name} does its own transforming and comes last, with at most rate, bars or "
                f"imbalance before it; remove {others[0]}, or the {name} preset or step"
            )
    return steps


Transforms = Annotated[
    tuple[Annotated[AnyStep, Field(discriminator="type")], ...],
    Field(max_length=MAX_STEPS),
    BeforeValidator(_check_types),
    AfterValidator(_check_order),
]


def fields_read_by(transforms: Transforms) -> tuple[str, ...]:
    """Numeric fields that these steps read besides the values and covariates."""
    return tuple(field for step in transforms for field in step.fields_read)
