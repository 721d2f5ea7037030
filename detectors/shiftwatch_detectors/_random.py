"""Random draws for kernels, from a generator whose whole state is one word.

The generator is SplitMix64 (Steele, Lea and Flood 2014). It is a uint64 array of length one, so
it can be a view of a key's state, `state[word : word + 1].view(np.uint64)`, and is then saved and
restored with it. Any bit pattern is a valid state, those that read as NaN in a float included.
"""

import math
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats
from ._compile import kernel

Generator = NDArray[np.uint64]

_STEP: Final = np.uint64(0x9E3779B97F4A7C15)
_LAYERS: Final = 256
_NORMAL_TAIL: Final = 3.6541528853610088  # where the base of a 256-layer ziggurat ends
_POISSON_REJECTION_FROM: Final = 10.0


def _ziggurat() -> tuple[Floats, Floats]:
    """Widths and floor heights of layers of equal area that cover exp(-x^2 / 2), widest first."""
    height = math.exp(-0.5 * _NORMAL_TAIL**2)
    area = _NORMAL_TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_NORMAL_TAIL / math.sqrt(2))
    widths, heights = [area / height, _NORMAL_TAIL], [0.0, height]
    while len(widths) < _LAYERS:
        heights.append(heights[-1] + area / widths[-1])
        widths.append(math.sqrt(-2.0 * math.log(heights[-1])))
    return np.array([*widths, 0.0]), np.array([*heights, 1.0])


_WIDTHS, _HEIGHTS = _ziggurat()


def new_generator(seed: int, stream: int = 0) -> Generator:
    generator = np.zeros(1, np.uint64)
    reseed(generator, seed, stream)
    return generator


@kernel
def reseed(generator: Generator, seed: int, stream: int) -> None:
    """Start afresh. Neighbouring seeds, and a seed's streams, give unrelated draws."""
    generator[0] = _scramble(_scramble(np.uint64(seed) + _STEP) + np.uint64(stream))


@kernel
def uniform(generator: Generator) -> float:
    """Strictly between 0 and 1, so that its logarithm is finite."""
    return _fraction(_next_word(generator))


@kernel
def exponential(generator: Generator) -> float:
    """With mean 1; never 0."""
    return -math.log(uniform(generator))


@kernel
def normal(generator: Generator) -> float:
    """Standard normal, by the ziggurat of Marsaglia and Tsang (2000)."""
    while True:
        word = _next_word(generator)
        layer = word & np.uint64(_LAYERS - 1)
        x = (2.0 * _fraction(word) - 1.0) * _WIDTHS[layer]
        above = layer + np.uint64(1)
        if abs(x) < _WIDTHS[above]:
            return x
        if layer == 0:
            while True:
                excess = exponential(generator) / _NORMAL_TAIL
                if excess * excess < 2.0 * exponential(generator):
                    return math.copysign(_NORMAL_TAIL + excess, x)
        height = _HEIGHTS[layer] + uniform(generator) * (_HEIGHTS[above] - _HEIGHTS[layer])
        if height < math.exp(-0.5 * x * x):
            return x


@kernel
def gamma(generator: Generator, shape: float) -> float:
    """With scale 1 and a positive shape, after Marsaglia and Tsang (2000)."""
    if not 0.0 < shape < math.inf:  # the loop below would never end
        return math.nan
    boost = 1.0
    if shape < 1.0:
        boost = uniform(generator) ** (1.0 / shape)
        shape += 1.0
    d = shape - 1.0 / 3.0
    c = 1.0 / math.sqrt(9.0 * d)
    while True:
        x = normal(generator)
        root = 1.0 + c * x
        if root > 0.0:
            v = root * root * root
            u = uniform(generator)
            if u < 1.0 - 0.0331 * x**4 or math.log(u) < 0.5 * x * x + d * (1 - v + math.log(v)):
                return boost * d * v


@kernel
def beta(generator: Generator, a: float, b: float) -> float:
    first = gamma(generator, a)
    total = first + gamma(generator, b)
    if total == 0.0:  # both underflowed: shapes this small put all the mass at 0 and 1
        return 1.0 if uniform(generator) * (a + b) < a else 0.0
    return first / total


@kernel
def poisson(generator: Generator, mean: float) -> int:
    """With a finite mean: by inversion if it is small, otherwise after Hoermann (1993)."""
    if not mean >= _POISSON_REJECTION_FROM:
        count = 0
        mass = math.exp(-mean)
        left = uniform(generator) - mass
        while left > 0.0 and mass > 0.0:
            count += 1
            mass *= mean / count
            left -= mass
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = 0.02483 * b - 0.059
    while True:
        u = uniform(generator) - 0.5
        margin = 0.5 - abs(u)
        k = np.floor((2.0 * a / margin + b) * u + mean + 0.43)
        hat = uniform(generator) * (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b)
        if k >= 0 and not math.log(hat) > k * math.log(mean) - mean - math.lgamma(k + 1.0):
            return int(k)


@kernel
def _next_word(generator: Generator) -> np.uint64:
    generator[0] += _STEP
    return _scramble(generator[0])


@kernel
def _scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def _fraction(word: np.uint64) -> float:
    """The top 52 bits, as the middle of one of 2^52 equal parts of (0, 1)."""
    return (float(np.int64(word >> np.uint64(12))) + 0.5) * 2.0**-52
