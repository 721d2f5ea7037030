"""Laws by score matching, and λ from past values, out of history that holds one change."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._checks import check_integer
from .._robust import MAD_TO_SD
from ._laws import Law, Rbm, quartic_derivatives
from ._multiplier import largest_multiplier, multiplier_from_laws
from ._settings import MULTIPLIERS, PARAMETERS, SIDES, ScusumSettings
from ._state import CONFIRM

_FEWEST_VALUES = 30
_WILD_SDS = 8.0
_SPLITS_TRIED = 64
_MOST_RBM_VALUES = 5000


def fit_settings(
    values: ArrayLike,
    covariates: ArrayLike | None = None,
    *,
    change_at: int | None = None,
    hidden_units: int = 4,
    **fixed: Any,
) -> dict[str, Any]:
    """Complete the settings `fixed` from `values`, shaped (n,) or (n, fields).

    The default model needs nothing. For any other, laws that `fixed` does not give are fitted to
    the values on each side of `change_at`, which is found if omitted. If both laws are given and
    `change_at` is not, all values count as past samples of the law before, and only λ is found.
    `hidden_units` sizes an RBM that is fitted.
    """
    if covariates is not None and np.size(covariates):
        raise ValueError("scusum takes no covariates; drop them, or use br-ihmm or abco")
    settings = ScusumSettings(**fixed)
    if settings.model == "adaptive":
        return dict(fixed)
    check_integer("hidden_units", hidden_units, 1, 64)
    table = np.asarray(values, dtype=np.float64)
    if table.ndim not in (1, 2):
        raise ValueError(f"values must be shaped (n,) or (n, fields), not {table.shape}")
    table = np.column_stack([table])
    settings.check_fields(table.shape[1])
    stems = PARAMETERS[settings.model]
    given = {side: [getattr(settings, f"{stem}_{side}") for stem in stems] for side in SIDES}
    both_given = None not in given["before"] and any(part is not None for part in given["after"])

    fitted = dict(fixed)
    if change_at is None and (both_given or settings.model == "custom"):
        samples = [_usable(table, "before")]
    else:
        change_at = _likeliest_change(table) if change_at is None else change_at
        check_integer("change_at", change_at, 0, len(table))
        samples = [_usable(table[:change_at], "before"), _usable(table[change_at:], "after")]
    if not both_given and settings.model != "custom":
        laws = _match_scores(settings.model, samples, hidden_units)
        for side, parameters in zip(SIDES, laws, strict=True):
            for stem, part in zip(stems, parameters, strict=True):
                if fitted.get(f"{stem}_{side}") is None:
                    fitted[f"{stem}_{side}"] = part.tolist()
        # Fitted laws describe real data, which has spikes.
        fitted.setdefault("shortest_change", CONFIRM)

    settings = ScusumSettings(**fitted)
    before, after = (settings.law(side) for side in SIDES)
    if settings.statistic == "score":
        pairs = ((before, after), (after, before))
        for name, side, pair, sample in zip(MULTIPLIERS, SIDES, pairs, samples, strict=False):
            if fitted.get(name) is None:
                fitted[name] = _multiplier_from_history(*pair, sample, side)
    return fitted


def _usable(rows: Floats, side: str) -> Floats:
    """The rows without gaps or spikes."""
    rows = rows[(np.abs(rows) < 1e40).all(axis=1)]
    if len(rows) < (needed := _FEWEST_VALUES + 2 * rows.shape[1]):
        raise ValueError(
            f"the history is too short: it has {len(rows)} usable values {side} the change; "
            f"give at least {needed}"
        )
    distances = np.abs(rows - np.median(rows, axis=0))
    scale = MAD_TO_SD * np.median(distances, axis=0)
    return rows[((distances <= _WILD_SDS * scale) | (scale == 0)).all(axis=1)]


def _likeliest_change(table: Floats) -> int:
    """The split under which two normal laws fit best, if it is better than chance."""
    positions = np.flatnonzero(np.isfinite(table).all(axis=1))
    count, fields = len(positions), table.shape[1]
    margin = _FEWEST_VALUES + 2 * fields
    if count < 2 * margin:
        raise ValueError(
            f"the history is too short: it has {count} usable values; give at least {margin} "
            "from each side of a change"
        )
    # Clipping keeps spikes from attracting the split.
    rows = table[positions]
    rows = rows.clip(*np.quantile(rows, [0.015, 0.985], axis=0, method="nearest"))
    rows = rows - np.median(rows, axis=0)
    rows /= np.maximum(np.abs(rows).max(axis=0), 1e-300)

    def cost(part: Floats) -> float:
        covariance = np.cov(part.T, bias=True) + 1e-12 * np.eye(fields)
        return len(part) * float(np.linalg.slogdet(covariance)[1]) / 2

    low, high = margin, count - margin
    while True:
        step = max((high - low) // _SPLITS_TRIED, 1)
        least, best = min(
            (cost(rows[:at]) + cost(rows[at:]), at) for at in range(low, high + 1, step)
        )
        if step == 1:
            break
        low, high = max(best - step, low), min(best + step, high)
    if cost(rows) - least < (fields * (fields + 3) / 4 + 0.5) * math.log(count):
        raise ValueError(
            "the history shows no clear change to learn from; give one that does, or say where it "
            "is with change_at (--change-at)"
        )
    return int(positions[best])


def _match_scores(model: str, samples: list[Floats], hidden_units: int) -> list[tuple[Any, ...]]:
    """For each sample, the parameters that minimise its mean Hyvärinen score."""
    for side, rows in zip(SIDES, samples, strict=True):
        if (np.ptp(rows, axis=0) == 0).any():
            raise ValueError(f"a field is constant {side} the change; use the adaptive model")
    if model == "normal":
        return [(rows.mean(axis=0), np.atleast_2d(np.cov(rows.T, bias=True))) for rows in samples]
    if model == "quartic":
        derivatives = map(quartic_derivatives, samples)
        return [(laplacian.mean() / gradient.mean(),) for gradient, laplacian in derivatives]
    weights = np.random.default_rng(0).normal(0, 0.5, (samples[0].shape[1], hidden_units))
    centre = samples[0].mean(axis=0)
    before = _fit_rbm(samples[0], Rbm(weights, centre - weights.sum(axis=1) / 2, -centre @ weights))
    after = _fit_rbm(samples[1], before)
    return [(law.weights, law.visible_bias, law.hidden_bias) for law in (before, after)]


def _fit_rbm(rows: Floats, start: Rbm) -> Rbm:
    from scipy.optimize import minimize

    rows = rows[:: -(-len(rows) // _MOST_RBM_VALUES)]
    fields, units = start.weights.shape

    def unpack(point: Floats) -> Rbm:
        weights, visible_bias, hidden_bias = np.split(point, [fields * units, -units])
        return Rbm(weights.reshape(fields, units), visible_bias, hidden_bias)

    def objective(point: Floats) -> tuple[float, Floats]:
        law = unpack(point)
        return float(law.score(rows).mean()), law.mean_score_gradient(rows)

    first = np.concatenate([start.weights.ravel(), start.visible_bias, start.hidden_bias])
    return unpack(
        minimize(objective, first, jac=True, method="L-BFGS-B", options={"maxiter": 300}).x
    )


def _multiplier_from_history(current: Law, other: Law, rows: Floats, side: str) -> float:
    """The paper's root, lowered to what the sample and the laws themselves can support."""
    with np.errstate(all="ignore"):
        differences = current.score(rows) - other.score(rows)
    differences = differences[np.isfinite(differences)]
    root = largest_multiplier(differences) if len(differences) else 0.0
    if root == 0:
        raise ValueError(
            f"there is no multiplier: the values {side} the change fit law {side} no better than "
            "the other; check that the laws are not swapped, or give more history"
        )
    # n values cannot vouch for odds beyond n to 1. This also caps an infinite root.
    supported = math.log(len(differences)) / -differences.mean()
    root = min(root, multiplier_from_laws(current, other, rows.shape[1]) or supported)
    # Dependent values repeat their evidence.
    centred = differences - differences.mean()
    correlation = centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300)
    if correlation > 3 / math.sqrt(len(centred)):
        root *= (1 - correlation) / (1 + correlation)
    return float(f"{root:.6g}")
