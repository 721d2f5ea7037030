"""The detectors by name. Each is imported on first use."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._detector import Detector
    from ._engine import Engine

DETECTORS = {
    "dsm-bocd": ("dsm_bocd", "DsmBocd"),
    "scusum": ("scusum", "Scusum"),
    "br-ihmm": ("br_ihmm", "BrIhmm"),
    "abco": ("abco", "Abco"),
}


def detector_type(name: str) -> "type[Detector]":
    package, class_name = DETECTORS[name]
    return getattr(import_module(f"{__package__}.{package}"), class_name)


def engine_type(name: str) -> "type[Engine]":
    return detector_type(name)._engine_type
