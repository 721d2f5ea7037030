"""One `[[monitor]]` table."""

from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from shiftwatch_detectors._registry import DETECTORS

from .alerts import AlertSettings
from .base import Name, Names, Section, one_or_many
from .conditions import Condition
from .decoding import DecodeSettings
from .kafka import TopicName
from .presets import PresetName, with_preset
from .transforms import Transforms, fields_read_by

MAX_FIELDS = 64
UNNAMED_FIELD = "value"


def _check_condition(text: str) -> str:
    Condition.parse(text)
    return text


class MonitorSettings(Section):
    name: Name | None = None
    topic: TopicName | None = None
    value: Names = Field((), max_length=MAX_FIELDS)
    covariate: Names = Field((), max_length=MAX_FIELDS)
    key: Names = ()
    time: Name | None = None
    time_unit: Literal["auto", "s", "ms", "us", "ns"] = "auto"
    timezone: str = "UTC"
    where: Annotated[
        tuple[Annotated[str, AfterValidator(_check_condition)], ...], BeforeValidator(one_or_many)
    ] = ()
    late: Literal["keep", "drop"] = "keep"
    duplicate: Literal["keep", "drop"] = "keep"
    decode: DecodeSettings = DecodeSettings()
    preset: PresetName | None = None
    transform: Transforms = ()
    detector: str = "dsm-bocd"
    options: dict[str, Any] = Field(default_factory=dict)
    alerts: AlertSettings = AlertSettings()
    forecasts: bool = False

    @property
    def value_fields(self) -> tuple[str, ...]:
        """With no `value` set, a record is a bare number or has a field called "value"."""
        return self.value or (UNNAMED_FIELD,)

    @property
    def numeric_fields(self) -> tuple[str, ...]:
        """The columns of `Columns.values`: values, covariates, then what transforms read."""
        return (*self.value_fields, *self.covariate, *fields_read_by(self.transform))

    @property
    def label(self) -> str:
        """The monitor's name in events and in stored state; unique within its topic."""
        return self.name or "+".join(self.value_fields)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return tuple(Condition.parse(text) for text in self.where)

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        return with_preset(given) if isinstance(given, dict) else given

    @field_validator("detector")
    @classmethod
    def _check_detector(cls, name: str) -> str:
        if name not in DETECTORS:
            raise ValueError(f"choose one of {', '.join(DETECTORS)}")
        return name

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("give an IANA zone name, such as Europe/Berlin or UTC") from None
        return name

    @model_validator(mode="after")
    def _check_fields_differ(self) -> Self:
        watched = (*self.value, *self.covariate)
        for field in watched:
            if watched.count(field) > 1:
                raise ValueError(f"{field!r} is given twice as a value or covariate; give it once")
        return self
