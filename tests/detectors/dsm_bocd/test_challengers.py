"""The vectorised float32 loop against a slow twin, and its update against the loss it minimises."""

import math

import numpy as np
import pytest
from numba import njit
from scipy import optimize

from shiftwatch_detectors.dsm_bocd._adaptive import challengers, state, weight
from shiftwatch_detectors.dsm_bocd._intrinsics import quick_log


@njit
def run_one_challenger(blocks, errors, rest):
    challengers.retire(blocks)
    challengers.spawn(blocks[0], np.intp(3), challengers.Surprise(errors[0], *rest))
    for error in errors[1:]:
        challengers.advance(blocks[0], challengers.Surprise(error, *rest))


def kernel(errors, conditions):
    blocks = np.zeros(1, state.CHALLENGERS)
    rest = tuple(np.float32(conditions[name]) for name in challengers.Surprise._fields[1:])
    run_one_challenger(blocks, np.asarray(errors, np.float32), rest)
    return {name: float(blocks[name][0, 3]) for name in blocks.dtype.names}


def conditions_for(decay, gain, drift_decay=0.0, drift_gain=0.0):
    return {
        "floor": -9.0,
        "least_variance": 1e-6,
        "most_variance": 1e12,
        "mean_trust": 0.8,
        "variance_trust": 0.6,
        "toll": 0.02,
        "variance_toll": 0.07,
        "most_gain": 3.0,
        "held_before": 0.0,
        "kept": 1.0,
        "decay": decay,
        "gain": gain,
        "drift_decay": drift_decay,
        "drift_gain": drift_gain,
    }


def forecast_errors(values, given):
    """What the forecaster leaves of a noiseless signal."""
    forecast = drift = 0.0
    for value in values:
        error = value - forecast
        drift = given["drift_decay"] * drift + given["drift_gain"] * error
        forecast = given["decay"] * (forecast + given["gain"] * error) + drift
        yield error


def twin(errors, given):
    """The step hypothesis in plain float64, from the kernel's own newborn."""
    run = kernel(errors[:1], given)
    steps = list(forecast_errors(np.ones(len(errors)), given))

    def log_density(miss, variance):
        return max(-0.5 * (miss**2 / variance + math.log(variance)), given["floor"])

    for age, (z, step) in enumerate(zip(errors[1:], steps[1:], strict=True), start=1):
        variance = run["scatter"] / run["scatter_size"]
        spread, miss = variance * (1 + step**2 / run["shift_weight"]), z - step * run["shift"]
        toll = given["variance_toll"] + challengers.CALMING_TOLL * (variance < 1)
        toll = min(toll, 0.5 * (variance - 1 - math.log(variance)))
        earned = given["mean_trust"] * (log_density(miss, spread) - log_density(z, variance))
        earned += given["variance_trust"] * (log_density(z, variance) - log_density(z, 1) - toll)
        run["evidence"] += (
            min(earned, given["most_gain"]) - given["toll"] - challengers.AGE_TOLL * age
        )
        w = 1 / (1 + miss**2 / spread / weight.WIDTH)
        rise = -2 * miss / spread / weight.WIDTH * w**2
        run["shift_weight"] += w * step**2
        run["shift"] += step * (w * miss - spread * rise) / run["shift_weight"]
        run["scatter"] += w * miss**2 * variance / spread
        run["scatter_size"] = max(run["scatter_size"] + w + miss * rise, 1)
    return run


FORECASTERS = [(0, 1), (0.75, 1), (1, 0.3), (1, 0.9, 0.8, 0.3)]


@pytest.mark.parametrize("forecaster", FORECASTERS)
def test_vector_loop_matches_its_slow_twin(forecaster):
    given = conditions_for(*forecaster)
    errors = np.random.default_rng(0).standard_t(3, 80) + 1.5
    fast, slow = kernel(errors, given), twin(errors, given)
    for name in ("shift", "shift_weight", "scatter", "scatter_size", "evidence"):
        assert fast[name] == pytest.approx(slow[name], rel=1e-3, abs=0.02), name


@pytest.mark.parametrize("forecaster", FORECASTERS[:3])
def test_change_of_slope_is_recovered_from_what_the_forecaster_leaves(forecaster):
    given = conditions_for(*forecaster)
    run = kernel(list(forecast_errors(0.3 * np.arange(1, 201), given)), given)
    assert run["bend"] == pytest.approx(0.3, rel=0.02)


def test_estimates_approach_the_minimum_of_the_score_matching_loss():
    random = np.random.default_rng(1)
    errors = np.where(random.random(5000) < 0.03, 30, random.normal(1, 2, 5000))
    run = kernel(errors, conditions_for(0, 1))
    mean, variance = run["shift"], run["scatter"] / run["scatter_size"]
    w = 1 / (1 + (errors - mean) ** 2 / variance / weight.WIDTH)
    rise = -2 * (errors - mean) / variance / weight.WIDTH * w**2

    def loss(theta):
        score = (theta[0] - errors) / theta[1]
        return np.mean(w * score**2 + 2 * (rise * score - w / theta[1]))

    best = optimize.minimize(loss, [0, 1], method="Nelder-Mead").x
    assert (mean, variance) == pytest.approx(best, rel=0.04)


def test_influence_of_one_value_is_bounded():
    errors, given = np.random.default_rng(2).normal(size=100), conditions_for(0, 1)
    clean = kernel(errors, given)
    for size in (3, 10, 100, 1e4):
        spiked = kernel([*errors, size], given)
        assert abs(spiked["shift"] - clean["shift"]) < 0.03
        assert spiked["scatter"] - clean["scatter"] < 1.5 * weight.WIDTH


def test_quick_log_is_as_close_as_it_says():
    values = np.geomspace(1e-30, 1e30, 5001).astype(np.float32)
    logs = njit(lambda value: quick_log(value))
    np.testing.assert_allclose([logs(value) for value in values], np.log(values), atol=2e-4)
