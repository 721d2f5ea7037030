"""The multiplier λ, which scales differences of scores so that the run-length bound holds."""

import math
from typing import TypeGuard

import numpy as np

from .._arrays import Floats
from ._laws import Law, Normal, Quartic, Rbm

_TOLERANCE = 1e-12
_MOST_STEPS = 200
_SAMPLES = 2**15


def largest_multiplier(differences: Floats, log_weights: Floats | None = None) -> float:
    """The positive root λ of mean(exp(λ * differences)) = 1.

    `differences` are score(before) - score(after) on values from before a change. The result is
    0 if they do not favour the law before on average, and infinite if none favours the law after.
    """
    logs = np.zeros(len(differences)) if log_weights is None else log_weights
    logs = logs - np.logaddexp.reduce(logs)
    if np.exp(logs) @ differences >= 0:
        return 0.0
    positive = differences > 0
    if not positive.any():
        return math.inf
    # Here one term alone reaches 1, so Newton's method descends a convex curve onto the root.
    root = float((-logs[positive] / differences[positive]).min())
    for _ in range(_MOST_STEPS):
        tilted = np.exp(logs + root * differences)
        step = math.log(tilted.sum()) * tilted.sum() / (tilted @ differences)
        root -= float(step)
        if step <= _TOLERANCE * root:
            break
    return root


def multiplier_from_laws(current: Law, other: Law, fields: int) -> float | None:
    """λ for values from `current` and a change to `other`; None if only history can tell."""
    if isinstance(current, Normal) and isinstance(other, Normal):
        root = _normal_multiplier(current, other)
    elif _can_sample(current) and _can_sample(other):
        # Large changes are decided far in the tail, which only the other law's samples reach.
        random = np.random.default_rng(0)
        values = np.concatenate([law.sample(random, _SAMPLES, fields) for law in (current, other)])
        own, rival = (
            law.log_density(values) - law.log_normaliser(fields) for law in (current, other)
        )
        differences = current.score(values) - other.score(values)
        root = largest_multiplier(differences, own - np.logaddexp(own, rival))
    else:
        return None
    # Rounded, so that stored state does not depend on a platform's last bits.
    return float(f"{root:.6g}")


def _can_sample(law: Law) -> TypeGuard[Quartic | Rbm]:
    return isinstance(law, Quartic) or (isinstance(law, Rbm) and law.is_small)


def _normal_multiplier(current: Normal, other: Normal) -> float:
    """Exact: in whitened values z the difference of scores is z'Az/2 + b'z + c."""
    factor = np.linalg.cholesky(current.covariance)
    own, rival = current.precision @ factor, other.precision @ factor
    offset = other.precision @ (current.mean - other.mean)
    curvatures, axes = np.linalg.eigh(own.T @ own - rival.T @ rival)
    slopes = axes.T @ rival.T @ offset
    constant = np.trace(other.precision - current.precision) - offset @ offset / 2
    drift = constant + curvatures.sum() / 2
    if drift >= 0:
        return 0.0

    def too_large(multiplier: float) -> bool:
        room = 1 - multiplier * curvatures
        if room.min() <= 0:
            return True
        spread = (multiplier * slopes) ** 2 / room - np.log1p(-multiplier * curvatures)
        return bool(multiplier * constant + spread.sum() / 2 > 0)

    low, high = -100 - math.log(-drift), 100 - math.log(-drift)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if too_large(math.exp(middle)) else (middle, high)
    return math.exp(low)
