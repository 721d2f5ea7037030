"""Robust Bayesian online changepoint detection by diffusion score matching."""

from ._detector import DsmBocd
from ._history import Segmentation, fit_settings, segment

__all__ = ["DsmBocd", "Segmentation", "fit_settings", "segment"]
