"""Ready settings for a kind of feed."""

from typing import Any, Literal, get_args

from .transforms import as_tables

PresetName = Literal["ticks", "load"]


def with_preset(given: dict[str, Any]) -> dict[str, Any]:
    """End the user's own steps with the preset's, unless they have set that step themselves."""
    preset = given.get("preset")
    if preset not in get_args(PresetName):
        return given
    steps = as_tables(given.get("transform", ()))
    if not any(isinstance(step, dict) and step.get("type") == preset for step in steps):
        steps.append({"type": preset})
    return {**given, "transform": steps}
