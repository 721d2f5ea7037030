"""A key's state row, seen as named records."""

from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats
from .._intrinsics import hot, inner, records_at

Record = Any  # one element of a structured array; kernels read its fields as attributes
Records = NDArray[np.void]

LANES: Final = 8  # float32 numbers in one AVX2 register
FORECASTERS: Final = 32
LARGEST: Final = 1e280  # values are clamped to this, which leaves room to add and extrapolate


def _record(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    return np.dtype(list(fields), align=True)


def _doubles(*names: str) -> list[tuple[str, str]]:
    return [(name, "f8") for name in names]


CLOCK: Final = _record(
    *_doubles(
        "count",  # values seen
        "onset",  # position of the present segment's first value
        "judged",  # values before this position can no longer be reported as outliers
        "last_wild",  # position after the latest value that may be an outlier
        "evidence",  # for the strongest challenger, in nats
        "strongest",
        "weakest",  # the challenger that the next newborn replaces
    )
)

STAMP: Final = _record(*_doubles("index", "time"))

# `expected` equals `value` unless the value may be an outlier.
RECENT: Final = _record(*_doubles("value", "expected"))

BASELINE: Final = _record(
    *_doubles("mean", "mean_size", "calm_mean"),  # the flat line
    *_doubles("level", "slope", "level_variance", "covariance", "slope_variance"),  # the sloped one
    *_doubles("sd", "sd_size"),  # of the forecast errors
    *_doubles("held", "held_value", "held_variance"),  # the values that it is refusing to follow
    *_doubles("previous", "tick", "moves", "ties"),  # the resolution of the values
    *_doubles("forecaster", "loss_size"),
    *_doubles("restarted"),  # the position after the latest changepoint was detected
    ("shoulders", "f4", 2),  # the share of errors that are large but not wild: below, above
    ("swing", "f4", 2),  # this and the next two hold one number for the mean, one for the variance
    ("persistence", "f4", 2),
    ("calm_persistence", "f4", 2),
    ("forecasts", "f8", FORECASTERS),
    ("drifts", "f8", FORECASTERS),
    ("losses", "f4", FORECASTERS),
    ("calm_losses", "f4", FORECASTERS),
)

# Eight challengers side by side, so that one instruction serves them all. Their units are the
# baseline's sd, which is why float32 is enough.
CHALLENGERS: Final = _record(
    *(
        (name, "f4", LANES)
        for name in (
            "age",
            "followed",  # how much of a unit step at its onset the forecast has followed
            "followed_drift",
            "ramp",  # the forecast error that a unit change of slope would cause now
            "shift",
            "shift_weight",
            "scatter",
            "scatter_size",
            "evidence",  # log Bayes factor for a new mean and variance
            "bend",
            "bend_weight",
            "bend_evidence",  # log Bayes factor for a new slope
        )
    )
)

_CLOCK_WORDS, _STAMP_WORDS, _RECENT_WORDS, _BASELINE_WORDS, _CHALLENGERS_WORDS = (
    record.itemsize // 8 for record in (CLOCK, STAMP, RECENT, BASELINE, CHALLENGERS)
)


class Plan(NamedTuple):
    """The settings, in the form that the kernels use."""

    fields: int
    blocks: int  # of LANES challengers each
    window: int  # recent values kept; a power of two
    confirmation: int
    threshold: float  # evidence that makes a changepoint, in nats
    calm: float  # evidence below which nothing is thought to be under way
    gate: float  # how many sd make a value wild in Gaussian noise
    known_sd: float  # 0 if it is to be learned


def state_words(plan: Plan) -> int:
    return field_offset.py_func(plan, plan.fields)


@hot
def field_offset(plan: Plan, field: int) -> int:
    shared = _CLOCK_WORDS + _STAMP_WORDS * (plan.blocks * LANES + plan.window)
    each = _BASELINE_WORDS + _CHALLENGERS_WORDS * plan.blocks + _RECENT_WORDS * plan.window
    return shared + field * each


@hot
def clock_of(state: Floats) -> Record:
    return records_at(state, 0, 1, CLOCK)[0]


@hot
def stamps_of(state: Floats, plan: Plan) -> Records:
    """One stamp for each recent value, then one for each challenger's onset."""
    return records_at(state, _CLOCK_WORDS, plan.window + plan.blocks * LANES, STAMP)


@hot
def baseline_of(state: Floats, plan: Plan, field: int) -> Record:
    return records_at(state, field_offset(plan, field), 1, BASELINE)[0]


@hot
def challengers_of(state: Floats, plan: Plan, field: int) -> Records:
    return records_at(state, field_offset(plan, field) + _BASELINE_WORDS, plan.blocks, CHALLENGERS)


@hot
def recent_of(state: Floats, plan: Plan, field: int) -> Records:
    """A ring: the value at a position lies at that position modulo the window."""
    offset = field_offset(plan, field + 1) - _RECENT_WORDS * plan.window
    return records_at(state, offset, plan.window, RECENT)


@hot
def bounded(value: float) -> float:
    return min(max(value, -LARGEST), LARGEST)


@inner
def latest_values(state: Floats, plan: Plan, field: int, size: int) -> Floats:
    recent, first = recent_of(state, plan, field), int(clock_of(state).count) - size
    values = np.empty(size)
    for position in range(size):
        values[position] = bounded(recent[(first + position) & (plan.window - 1)].value)
    return values
