"""Building blocks of the settings models."""

import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

_SECONDS_PER_UNIT = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800}
_DURATION = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(ms|s|min|m|h|d|w)?\s*")


class Section(BaseModel):
    """A table of the settings file. A validator's ValueError should give the remedy."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def one_or_many(value: Any) -> Any:
    """Let a single item stand for a list of one."""
    return value if isinstance(value, list | tuple) else (value,)


def parse_duration(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    match = _DURATION.fullmatch(value)
    if match is None:
        raise ValueError("give seconds, or a number with ms, s, m, h, d or w, such as 15m")
    return float(match[1]) * _SECONDS_PER_UNIT[match[2] or "s"]


Name = Annotated[str, StringConstraints(min_length=1)]
Names = Annotated[tuple[Name, ...], BeforeValidator(one_or_many)]
# Seconds. Users may write 90, "90s" or "1.5m".
Duration = Annotated[float, BeforeValidator(parse_duration), Field(gt=0)]
