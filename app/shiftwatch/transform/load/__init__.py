"""Electricity load against its expected value: spikes, outages, stuck meters and shifts."""

from .step import Load

__all__ = ["Load"]
