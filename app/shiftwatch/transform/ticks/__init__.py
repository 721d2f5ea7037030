"""Trade prices: bad prints, lasting jumps and changes of volatility, told apart."""

from .step import Ticks

__all__ = ["Ticks"]
