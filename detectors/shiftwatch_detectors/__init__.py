"""Streaming changepoint and outlier detectors."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._registry import DETECTORS

if TYPE_CHECKING:
    from ._results import Changepoint, Outlier, Segment
    from .abco import Abco
    from .br_ihmm import BrIhmm
    from .dsm_bocd import DsmBocd
    from .scusum import Scusum

__all__ = ["Abco", "BrIhmm", "Changepoint", "DsmBocd", "Outlier", "Scusum", "Segment"]

_PACKAGES = {class_name: package for package, class_name in DETECTORS.values()}


def __getattr__(name: str) -> Any:
    # numba takes most of a second to import, so nothing loads until it is asked for.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_PACKAGES.get(name, '_results')}", __name__), name)
