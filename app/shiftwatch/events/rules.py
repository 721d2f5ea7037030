"""Alert rules: which of a detector's findings are worth an event."""

import math

from shiftwatch_detectors._arrays import Floats
from shiftwatch_detectors._results import Changepoint, Outlier

from ..settings.alerts import AlertSettings
from ..times import SECOND

# A key's memory. Counts are an index plus one, so that 0 means "never".
_SENT = {"changepoint": slice(0, 2), "outlier": slice(2, 4)}  # count and time of the last one sent
_LAST_OUTLIER_COUNT = 4  # sent or not


def passes(
    rules: AlertSettings, result: Changepoint | Outlier, time: float, memory: Floats
) -> bool:
    """Decide on one finding, whose onset was at `time`, and update its key's memory."""
    if not _is_large_enough(rules, result):
        return False
    count = result.index + 1
    if isinstance(result, Outlier):
        previous, memory[_LAST_OUTLIER_COUNT] = memory[_LAST_OUTLIER_COUNT], count
        continues_burst = previous and abs(count - previous) <= rules.outlier_burst_records
        if continues_burst or not rules.outliers:
            return False
    sent = memory[_SENT[result.type]]
    if sent[0] and _is_cooling_down(rules, count - sent[0], time - sent[1]):
        return False
    sent[:] = count, time
    return True


def _is_large_enough(rules: AlertSettings, result: Changepoint | Outlier) -> bool:
    before, after = _compared_figures(result)
    if isinstance(result, Changepoint):
        direction = result.direction
    else:
        direction = "up" if after > before else "down"
    if rules.direction not in ("both", direction):
        return False
    if isinstance(result, Changepoint) and result.change == "stuck":
        return True  # a stuck reading has no size
    size = abs(after - before)
    return not (size < rules.min_change or size < rules.min_relative_change * abs(before))


def _compared_figures(result: Changepoint | Outlier) -> tuple[float, float]:
    if isinstance(result, Outlier):
        return result.expected, result.value
    if result.change == "variance":
        return result.before.sd, result.after.sd
    if result.change == "slope":
        return result.before.slope or 0.0, result.after.slope or 0.0
    return result.before.mean, result.after.mean


def _is_cooling_down(rules: AlertSettings, records: float, microseconds: float) -> bool:
    if rules.cooldown_records and records <= rules.cooldown_records:
        return True
    if rules.cooldown is None or math.isnan(microseconds):
        return False
    return abs(microseconds) < rules.cooldown * SECOND
