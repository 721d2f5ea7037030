"""Ready settings for a kind of feed."""

from typing import Any, Literal

PresetName = Literal["ticks", "load"]


def with_preset(given: dict[str, Any]) -> dict[str, Any]:
    """Fill in what the monitor's preset sets and the user did not."""
    return given
