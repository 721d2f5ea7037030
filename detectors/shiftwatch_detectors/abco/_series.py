"""One field's values fitted and judged, and the findings that follow."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Final

import numpy as np

from .. import _findings as column
from .._arrays import Floats, Integers
from ._decisions import Decisions, decide
from ._posterior import Posterior, sample_posterior
from ._scaling import LARGEST, Scaled, scale_series
from ._settings import AbcoSettings

FEWEST_VALUES: Final = 10
MOST_COVARIATES: Final = 8
_BAND: Final = 1.96
_REACHES: Final = (100, 10, 3)  # how many values describe each side of a change


@dataclass(frozen=True)
class Fit:
    scaled: Scaled
    posterior: Posterior
    decisions: Decisions
    order: int

    @property
    def change_rows(self) -> list[int]:
        return sorted({jump.row for jump in self.decisions.changes})

    def curves(self) -> dict[str, Floats]:
        """What a plot shows, in the units given."""
        scaled, posterior = self.scaled, self.posterior
        trend, margin = self.decisions.expected, _BAND * posterior.trend_sd
        return {
            "trend": scaled.restore(trend),
            "trend_low": scaled.restore(trend - margin),
            "trend_high": scaled.restore(trend + margin),
            "volatility": scaled.restore_size(posterior.noise_sd),
            "change_probability": posterior.jump.max(axis=0),
            "outlier_score": self.decisions.scores,
        }

    def write_outlier(self, finding: Floats, field: int, row: int, value: float) -> None:
        group = _group(finding, field)
        group[column.MOVED] = self.decisions.scores[row]
        group[column.VALUE] = value
        group[column.EXPECTED] = self.scaled.restore(self.decisions.expected)[row]
        finding[column.SCORE] = np.fmax(finding[column.SCORE], self.decisions.scores[row])

    def write_change(self, finding: Floats, field: int, row: int, earliest: int = 0) -> None:
        """Describe the change at `row`, by values from `earliest` on. Of several fields, the one
        that moved most names the kind."""
        jumps = self.decisions.changes
        degrees = [jump.degree for jump in jumps if (jump.row, jump.coefficient) == (row, 0)]
        kind = (column.LEVEL, column.SLOPE)[max(degrees)] if degrees else column.DISTRIBUTION
        start = max([earliest, *(jump.row for jump in jumps if jump.row < row)])
        stop = min([len(self.scaled.values), *(jump.row for jump in jumps if jump.row > row)])
        before, after = self._describe_sides(start, row, stop, kind)

        distance = abs(after[0] - before[0]) / max(before[1], self.scaled.scale)
        moved = min(max(distance, 1e-9), 1e9)
        others = finding[column.COMMON_COLUMNS + column.MOVED :: column.FIELD_COLUMNS]
        if not (others >= moved).any():
            finding[column.CHANGE] = kind
        group = _group(finding, field)
        group[column.MOVED] = moved
        with np.errstate(over="ignore"):
            sides = np.clip(np.array([before, after]) * self.scaled.unit, -LARGEST, LARGEST)
        group[[column.BEFORE_MEAN, column.AFTER_MEAN]] = sides[:, 0]
        group[[column.BEFORE_SD, column.AFTER_SD]] = sides[:, 1]
        if kind == column.SLOPE:
            group[[column.BEFORE_SLOPE, column.AFTER_SLOPE]] = sides[:, 2]

    def _describe_sides(
        self, start: int, row: int, stop: int, kind: int
    ) -> tuple[list[float], list[float]]:
        values = self.scaled.source
        if kind != column.DISTRIBUTION:
            values = self.scaled.without_covariates(self.posterior.paths)
        usable = np.flatnonzero(self.decisions.usable)
        left, right = usable[usable < row], usable[usable >= row]
        left = left[min(np.searchsorted(left, start), len(left) - 2) :]
        right = right[: max(np.searchsorted(right, stop), 2)]
        sides = [
            [
                _describe(values[rows], rows - row, self.order, at_change=kind == column.LEVEL)
                for rows in (left[-reach:], right[:reach])
            ]
            for reach in _REACHES
        ]
        # In a series that wanders, long stretches can differ against the direction of the jump.
        rises = [after[0] > before[0] for before, after in sides]
        before, after = sides[rises.index(rises[-1]) if kind == column.LEVEL else 0]
        return before, after


def fit_series(
    values: Floats,
    covariates: Floats,
    settings: AbcoSettings,
    streams: Iterable[int],
    reported: int | None = None,
    advanced: Callable[[int], None] | None = None,
) -> Fit:
    scaled = scale_series(values, covariates, settings.order)
    posterior = sample_posterior(scaled, settings, streams, advanced)
    return Fit(scaled, posterior, decide(scaled, posterior, settings, reported), settings.order)


def blank_finding(fields: int, kind: int, index: float) -> Floats:
    """A finding in which no field is involved yet."""
    finding = column.empty_findings(1, fields)[0]
    finding[:] = np.nan
    finding[[column.KIND, column.INDEX]] = kind, index
    finding[column.COMMON_COLUMNS + column.MOVED :: column.FIELD_COLUMNS] = 0.0
    return finding


def check_covariates(count: int) -> None:
    if count > MOST_COVARIATES:
        raise ValueError(
            f"got {count} covariates, and abco's cost grows with the cube of their number; "
            f"give at most {MOST_COVARIATES}, or use br-ihmm"
        )


def _group(finding: Floats, field: int) -> Floats:
    start = column.COMMON_COLUMNS + column.FIELD_COLUMNS * field
    return finding[start : start + column.FIELD_COLUMNS]


def _describe(values: Floats, offsets: Integers, order: int, *, at_change: bool) -> list[float]:
    """Mean, standard deviation and slope; a line's mean can be moved along it to the change."""
    centre = float(np.median(values))
    size = float(np.abs(values - centre).max()) or 1.0  # so that no square overflows
    shape = (values - centre) / size
    times = offsets - offsets.mean()
    slope = float(times @ shape / (times @ times)) if order == 2 else 0.0
    mean = float(shape.mean() - at_change * slope * offsets.mean())
    return [centre + size * mean, size * float(np.std(shape - slope * times, ddof=1)), size * slope]
