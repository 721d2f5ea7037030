"""Robust Bayesian online changepoint detection by diffusion score matching."""

from ._detector import DsmBocd

__all__ = ["DsmBocd"]
