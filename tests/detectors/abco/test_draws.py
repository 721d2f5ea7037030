"""The shared draws against dense algebra and known laws."""

import numpy as np
import pytest
from scipy import special, stats

from shiftwatch_detectors._random import new_generator
from shiftwatch_detectors.abco import _draws
from tests.detectors.abco.laws import assert_normal, mixture_posterior, repeat


@pytest.mark.parametrize("tilt", [0.0, -1.5, 3.1, 3.2, 12.0, 200.0])
def test_polya_gamma_matches_its_definition_as_a_sum_of_exponentials(tilt):
    draws = repeat(_draws.polya_gamma, tilt, count=20_000)
    rates = 2 * np.pi**2 * (np.arange(200) + 0.5) ** 2 + tilt**2 / 2
    mean = np.tanh(tilt / 2) / (2 * tilt) if tilt else 0.25
    sums = np.random.default_rng(0).exponential(size=(8_000, 200)) @ (1 / rates)
    assert stats.ks_2samp(draws, sums + mean - (1 / rates).sum()).pvalue > 0.001
    assert draws.mean() == pytest.approx(mean, rel=0.02)


@pytest.mark.parametrize("x", [0.3, 0.63, 0.65, 1.5])
def test_series_accepts_exactly_under_the_jacobi_density(x):
    halves = np.arange(200) + 0.5
    density = (
        np.pi * (-1) ** np.arange(200) * halves * np.exp(-((halves * np.pi) ** 2) * x / 2)
    ).sum()
    left = (2 / (np.pi * x)) ** 1.5 * np.exp(-0.5 / x)
    ratio = density / (np.pi / 2 * (left if x < 0.64 else np.exp(-(np.pi**2) * x / 8)))
    assert _draws._under_series(ratio - 1e-9, x)
    assert not _draws._under_series(ratio + 1e-9, x)


@pytest.mark.parametrize("tilt", [1e6, np.inf, np.nan])
def test_polya_gamma_returns_for_a_wild_tilt(tilt):
    assert _draws.polya_gamma(new_generator(0), tilt) == pytest.approx(0.5 / tilt, nan_ok=True)


def test_mixture_has_the_moments_of_a_log_chi_square():
    weights, means = _draws.MIXTURE_WEIGHTS, _draws.MIXTURE_MEANS
    mean = weights @ means
    assert mean == pytest.approx(special.digamma(0.5) + np.log(2), abs=1e-3)
    variance = weights @ (_draws.MIXTURE_VARIANCES + means**2) - mean**2
    assert variance == pytest.approx(np.pi**2 / 2, abs=2e-3)


@pytest.mark.parametrize("residual", [-60.0, -7.03, 0.51, 2.97, 60.0])
def test_tabulated_components_have_their_exact_probabilities(residual):
    counts = np.bincount(repeat(_draws.draw_component, residual, count=20_000), minlength=10)
    np.testing.assert_allclose(counts / 20_000, mixture_posterior(residual), atol=0.012)


@pytest.mark.parametrize("width", [1, 2, 4])
def test_banded_draw_has_the_moments_of_the_dense_one(width):
    random = np.random.default_rng(width)
    root = np.triu(np.tril(random.normal(size=(7, 7))), 1 - width) + 3 * np.eye(7)
    precision, linear = root @ root.T, 5 * random.normal(size=7)
    band = np.column_stack([np.pad(np.diag(precision, -k), (k, 0)) for k in range(width)])

    def draw(generator):
        vector = linear.copy()
        _draws.draw_banded(generator, band.copy(), vector)
        return vector

    assert_normal(repeat(draw), precision, linear)


def test_log_variances_settle_on_the_posterior_found_by_integration():
    log_squares, mean = np.array([2.0, -3.0]), -0.5
    persistence, precisions = np.array([0.0, -0.7]), np.array([0.8, 2.0])
    h = np.zeros(2)

    def draw(generator):
        _draws.draw_log_variances(generator, log_squares, h, mean, persistence, precisions)
        return h.copy()

    grid = np.stack(np.meshgrid(*[np.linspace(-8, 8, 161)] * 2)).reshape(2, -1).T
    first, second = (grid - mean).T
    prior = 0.8 * first**2 + 2.0 * (second + 0.7 * first) ** 2
    likelihood = (grid + np.exp(log_squares - grid)).sum(axis=1)
    weights = special.softmax(-0.5 * (prior + likelihood))
    draws = repeat(draw, count=20_000)
    np.testing.assert_allclose(draws.mean(axis=0), weights @ grid, atol=0.03)
    np.testing.assert_allclose(np.cov(draws.T), np.cov(grid.T, aweights=weights), atol=0.03)
