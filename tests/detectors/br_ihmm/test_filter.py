"""The mathematics: the kernel against its twin, bounded influence, and the Gibbs draws."""

import numpy as np
import pytest
from numba import njit
from scipy.special import gammaln

from shiftwatch_detectors import BrIhmm
from shiftwatch_detectors._random import new_generator
from shiftwatch_detectors._robust import MAD_TO_SD
from shiftwatch_detectors.br_ihmm._concentration import draw_gamma, draw_tables
from shiftwatch_detectors.br_ihmm._state import (
    BATCH_SCORE,
    COEFFICIENTS,
    EMPTY,
    HOLDERS,
    state_words,
)
from tests.detectors.br_ihmm.naive import NaiveFilter
from tests.detectors.br_ihmm.series import key_of, levels, noise

KNOWN_NOISE = {"noise_sd": 1.0, "autocorrelation": 0.0}
SIZES = (1e2, -1e3, 1e6, -1e8)


def standardised(warm_up):
    centre = np.median(warm_up, axis=0)
    return centre, MAD_TO_SD * np.median(np.abs(warm_up - centre), axis=0)


@pytest.mark.parametrize(
    ("covariates", "settings"),
    [
        (0, {}),
        (3, {"batch_size": 4}),
        (0, {"score": "weighted", "batch_size": 2}),
        (2, {"score": "plain", "batch_size": 1, "robust_update": False}),
    ],
)
def test_kernel_matches_its_naive_twin(covariates, settings):
    given = noise(420, covariates, seed=1)
    values = noise(420, seed=2) + given @ np.arange(covariates)
    values[96:276] += np.repeat([7, 0, -9, 15, 7, -20, 0, 30, 2, 0, -9, 0, 4, 0, 15], 12)
    values[[70, 300]] = 40
    detector = BrIhmm(max_regimes=4, particles=6, **KNOWN_NOISE, **settings)
    engine = detector._bind(1, covariates)
    engine._model.evidence = np.inf  # the twin reports nothing
    engine._model.pool_size = 25  # room for every particle to differ, as the twin's may
    detector._states = np.zeros((1, state_words(engine._model)))

    centre, scale = standardised(given[:60])
    design = np.column_stack([np.ones(420), (given - centre) / scale])
    signal = standardised(values[:60])[1] ** 2 if covariates else 0
    twin = NaiveFilter(detector.settings, covariates + 1, np.median(values[:15]), signal)
    size, lower = detector.settings.batch_size, np.tril_indices(covariates + 1)
    for start in range(0, 420, 60):
        detector.update_many(values[start : start + 60], given[start : start + 60])
        for at in range(start, start + 60, size):
            twin.take(design[at : at + size], values[at : at + size])
        key = key_of(detector)
        for packed, plain in zip(key.particles, twin.particles, strict=True):
            assert packed.current == plain.current
            assert np.array_equal(packed.transitions[:4, :4], plain.counts)
            assert [packed.weight, packed.alpha, packed.gamma] == pytest.approx(
                [plain.weight, plain.alpha, plain.gamma], rel=1e-3
            )
            assert set(np.flatnonzero(packed.entries != EMPTY)) == set(plain.regimes)
            for slot, regime in plain.regimes.items():
                posterior = np.concatenate([regime.mean, regime.covariance[lower]])
                assert key.pool[packed.entries[slot], COEFFICIENTS:] == pytest.approx(posterior)
    assert twin.prunings > 0


def odds_moved_by(value, score):
    """The most that one value changes the log odds between any two regimes, known or new."""
    detector = BrIhmm(score=score, **KNOWN_NOISE)
    detector.update_many([*levels(0, 5, 0, length=99), value])
    key = key_of(detector)
    return np.ptp([*key.pool[key.pool[:, HOLDERS] > 0, BATCH_SCORE], key.head.newcomer_score])


def test_clipped_score_bounds_one_values_effect_on_regime_odds():
    assert max(odds_moved_by(value, "clipped") for value in (*SIZES, *range(-9, 15))) <= 4


def test_weighted_score_bounds_one_values_effect_on_regime_odds():
    assert max(odds_moved_by(value, "weighted") for value in (*SIZES, *range(-9, 15))) < 20
    assert odds_moved_by(1e8, "weighted") == pytest.approx(3**2 / 2, rel=0.1)


def test_plain_score_lets_one_value_decide_the_regime():
    assert all(odds_moved_by(size, "plain") > size**2 / 4 for size in SIZES)


def level_moved_by(value, **settings):
    detector = BrIhmm(particles=1, score_limit=1, **KNOWN_NOISE, **settings)
    detector.update_many(np.concatenate([np.zeros(99), [value, 0, 0]]))
    key = key_of(detector)
    return abs(key.pool[key.particles[0].entries[0], COEFFICIENTS])


def test_weighted_update_bounds_one_values_effect_on_the_parameters():
    # r / (n (1 + r^2 / c^2)) peaks at c / 2n, where r = c.
    assert max(level_moved_by(value) for value in (*SIZES, *range(12))) < 1.05 * 3 / 200
    assert level_moved_by(1e8) < 1e-8


def test_plain_update_follows_one_value_without_bound():
    for size in SIZES:
        assert level_moved_by(size, robust_update=False) == pytest.approx(abs(size) / 102, rel=0.01)


@njit
def mean_draws(generator, customers, mass, bias, regimes, tables):
    seated = total = 0.0
    gamma = 1.0
    for _ in range(40_000):
        seated += draw_tables(generator, customers, mass, bias)
        gamma = draw_gamma(generator, gamma, regimes, tables)
        total += gamma
    return seated / 40_000, total / 40_000


@pytest.mark.parametrize(
    ("customers", "mass", "bias", "regimes", "tables"),
    [(5, 0.7, 0.0, 1, 1.0), (200, 2.0, 0.0, 3, 20.0), (200, 1.5, 50.0, 8, 12.0)],
)
def test_gibbs_draws_have_the_exact_means(customers, mass, bias, regimes, tables):
    seated, gamma = mean_draws(new_generator(1), customers, mass, bias, regimes, tables)
    assert seated == pytest.approx(np.sum(mass / (mass + bias + np.arange(customers))), rel=0.02)
    grid = np.linspace(1e-4, 50, 50_000)
    density = np.exp(regimes * np.log(grid) - grid + gammaln(grid) - gammaln(grid + tables))
    assert gamma == pytest.approx(np.average(grid, weights=density), rel=0.03)
