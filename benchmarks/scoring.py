"""What the benchmarks share: noise, matching found changes to true ones, and tables."""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

Series = NDArray[np.float64]
Noise = Callable[[np.random.Generator, int], Series]


def normal(random: np.random.Generator, length: int) -> Series:
    return random.standard_normal(length)


def student_t3(random: np.random.Generator, length: int) -> Series:
    """Student's t with three degrees of freedom, scaled to unit variance."""
    return random.standard_t(3, length) / np.sqrt(3)


def spikes(random: np.random.Generator, length: int) -> Series:
    """Normal noise with 10 sd added to, or taken from, 1% of the values."""
    hit = random.random(length) < 0.01
    return normal(random, length) + hit * random.choice([-10.0, 10.0], length)


def autoregressive(random: np.random.Generator, length: int, correlation: float = 0.9) -> Series:
    """A stationary AR(1) series with unit variance."""
    steps = normal(random, length)
    steps[1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1.0], [1.0, -correlation], steps)


def random_walk(random: np.random.Generator, length: int) -> Series:
    return np.cumsum(normal(random, length))


def trend(random: np.random.Generator, length: int, slope: float = 0.01) -> Series:
    return normal(random, length) + slope * np.arange(length)


def rounded(random: np.random.Generator, length: int, sd_in_ticks: float = 0.3) -> Series:
    """Normal noise rounded to a tick so coarse that most values are equal."""
    return np.round(sd_in_ticks * normal(random, length))


def constant(random: np.random.Generator, length: int) -> Series:
    return np.full(length, random.normal())


NOISES: dict[str, Noise] = {"normal": normal, "t(3)": student_t3, "1% spikes": spikes}
AWKWARD_NOISES: dict[str, Noise] = {
    "AR(1) 0.9": autoregressive,
    "random walk": random_walk,
    "trend": trend,
    "rounded": rounded,
    "constant": constant,
}


@dataclass(frozen=True)
class Matching:
    """Found changes paired with true ones. `sum(matchings, Matching())` pools several series."""

    pairs: tuple[tuple[int, int], ...] = ()  # (true, found)
    found: int = 0
    true: int = 0

    def __add__(self, other: "Matching") -> "Matching":
        return Matching(self.pairs + other.pairs, self.found + other.found, self.true + other.true)

    @property
    def precision(self) -> float:
        return len(self.pairs) / self.found if self.found else 1.0

    @property
    def recall(self) -> float:
        return len(self.pairs) / self.true if self.true else 1.0

    @property
    def f1(self) -> float:
        total = self.found + self.true
        return 2 * len(self.pairs) / total if total else 1.0

    @property
    def location_error(self) -> float:
        """The mean distance within a pair; NaN if there is none."""
        distances = [abs(found - true) for true, found in self.pairs]
        return float(np.mean(distances)) if distances else float("nan")


def match(found: Iterable[int], true: Iterable[int], tolerance: int) -> Matching:
    """Pair changes at most `tolerance` apart, closest first, using each at most once."""
    found, true = list(found), list(true)
    candidates = sorted(
        (abs(guess - truth), true_at, found_at)
        for true_at, truth in enumerate(true)
        for found_at, guess in enumerate(found)
        if abs(guess - truth) <= tolerance
    )
    partners: dict[int, int] = {}
    for _, true_at, found_at in candidates:
        if true_at not in partners and found_at not in partners.values():
            partners[true_at] = found_at
    pairs = sorted((int(true[left]), int(found[right])) for left, right in partners.items())
    return Matching(tuple(pairs), len(found), len(true))


@dataclass(frozen=True)
class Figure:
    """A measured figure, with its target and the published figure where there are such."""

    name: str
    reached: float
    at_least: float | None = None
    at_most: float | None = None
    paper: float | str | None = None

    @property
    def met(self) -> bool:
        bounds = ((operator.ge, self.at_least), (operator.le, self.at_most))
        return all(holds(self.reached, bound) for holds, bound in bounds if bound is not None)


def print_figures(title: str, figures: Sequence[Figure]) -> bool:
    """Print each figure beside its target, and return whether all targets are met."""
    rows = []
    for figure in figures:
        bounds = (("at least", figure.at_least), ("at most", figure.at_most))
        target = ", ".join(f"{word} {_cell(bound)}" for word, bound in bounds if bound is not None)
        verdict = ("met" if figure.met else "MISSED") if target else ""
        rows.append((figure.name, figure.reached, target, figure.paper, verdict))
    print_table(title, ("Figure", "Reached", "Target", "Paper", "Verdict"), rows)
    return all(figure.met for figure in figures)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, leaving out columns that are empty."""
    lines = [list(header), *([_cell(value) for value in row] for row in rows)]
    columns = [column for column in zip(*lines, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    body = list(zip(*columns, strict=True))
    body.insert(1, tuple("-" * width for width in widths))
    print(f"\n{title}\n")
    for line in body:
        cells = (cell.ljust(width) for cell, width in zip(line, widths, strict=True))
        print(f"| {' | '.join(cells)} |", flush=True)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
    return str(value)
