"""Each step of the sweep against the model's density, written out plainly."""

import numpy as np
import pytest
from scipy import stats

from shiftwatch_detectors.abco import _shrinkage, _trend, _volatility
from shiftwatch_detectors.abco._posterior import split_r_hat
from shiftwatch_detectors.abco._shrinkage import MEAN, PERSISTENCE, REBOUND, THRESHOLD
from tests.detectors.abco.laws import assert_marginals, assert_normal, repeat

Z = np.array([-4.0, -0.3, -2.0, 1.0, -0.8, -5.0, -0.55, -3.0])
H = np.array([-3.0, -1.0, -4.5, 0.5, -1.5, -2.0, -0.5, -4.0])
PRECISIONS = np.linspace(0.1, 0.5, 8)
START = (-3.0, 0.7, -0.9, -0.6)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("width", [1, 3])
def test_coefficients_have_the_dense_normal_posterior(order, width):
    random, count = np.random.default_rng(0), 6
    design = np.column_stack([np.ones(count), random.normal(size=(count, width - 1))])
    values, variances = 3 * random.normal(size=count), random.uniform(0.5, 2, count)
    log_steps = random.normal(size=(width, count - order))
    observe = np.kron(np.eye(count), np.ones(width)) * design.ravel()
    differences = np.kron(np.diff(np.eye(count), order, axis=0), np.eye(width))
    first = [_trend.LEVEL_PRECISION] + [_trend.COEFFICIENT_PRECISION] * (width - 1)
    precision = (
        observe.T / variances @ observe
        + differences.T * np.exp(-log_steps.T.ravel()) @ differences
        + np.diag(np.kron(np.arange(count) < order, first))
    )
    draws = repeat(_trend.draw_coefficients, values, design, variances, log_steps)
    assert_normal(draws.reshape(len(draws), -1), precision, observe.T @ (values / variances))


def test_outlier_step_settles_on_the_horseshoe_plus_posterior():
    residuals, noise = np.array([0.3, 2.5, 6.0]), np.array([1.0, 0.5, 2.0])
    local, shared = np.ones((4, 3)), np.ones(2)

    def draw(generator):
        _trend.draw_outliers(generator, residuals.copy(), noise, local, shared)
        return local[_trend.VARIANCE] / (local[_trend.VARIANCE] + noise)

    cauchy = np.random.default_rng(0).standard_cauchy((400_000, 7))
    variances = (cauchy[:, :3] * cauchy[:, 3:6] * cauchy[:, 6:]) ** 2
    weights = stats.norm.pdf(residuals, scale=np.sqrt(variances + noise)).prod(axis=1)
    scores = np.average(variances / (variances + noise), axis=0, weights=weights)
    np.testing.assert_allclose(repeat(draw, count=40_000).mean(axis=0), scores, atol=0.02)


def innovations_density(mean=START[0], persistence=START[1], rebound=START[2], threshold=START[3]):
    total = PRECISIONS[0] * (H[0] - mean) ** 2
    for t in range(1, len(H)):
        factor = persistence + rebound * (Z[t - 1] > threshold)
        total = total + PRECISIONS[t] * (H[t] - mean - factor * (H[t - 1] - mean)) ** 2
    return -0.5 * total


def chain_of(step, *extra):
    parameters = np.array(START)

    def draw(generator):
        step(generator, Z, H, PRECISIONS, parameters, *extra)
        return parameters.copy()

    return repeat(draw, count=20_000)


def test_persistence_and_rebound_follow_their_conditional():
    def density(persistence, rebound):
        prior = stats.beta.logpdf((persistence + 1) / 2, 20, 1) + stats.norm.logpdf(
            rebound, -1, 0.5
        )
        return prior + innovations_density(persistence=persistence, rebound=rebound)

    draws = chain_of(_shrinkage.draw_persistence)[:, [PERSISTENCE, REBOUND]]
    assert_marginals(draws, [np.arange(-0.999, 1, 0.002), np.arange(-4.99, 0, 0.02)], density)


def test_threshold_follows_its_conditional():
    draws = chain_of(_shrinkage.draw_threshold, -1.0)[:, THRESHOLD]
    grid = np.arange(-0.9995, 0, 0.001)
    assert_marginals(draws, [grid], lambda threshold: innovations_density(threshold=threshold))


def test_mean_follows_its_conditional_under_a_half_cauchy_scale():
    def density(mean):
        prior = stats.halfcauchy.logpdf(np.exp(mean / 2), scale=len(H) ** -0.5) + mean / 2
        return prior + innovations_density(mean=mean)

    assert_marginals(chain_of(_shrinkage.draw_mean)[:, MEAN], [np.linspace(-12, 8, 500)], density)


def test_volatility_parameters_follow_their_conditional():
    g = np.array([1.0, 1.3, 1.1, 0.7, 0.9, 0.4, 0.2, 0.5, 0.1, -0.3, 0.0, 0.3])
    parameters = np.array([0.0, 0.9, 0.1])

    def draw(generator):
        _volatility.draw_volatility_parameters(generator, g, parameters)
        return parameters.copy()

    def density(stretched_mean, rho, log_variance):
        mean, variance = np.sinh(stretched_mean), np.exp(log_variance)
        squares = (1 - rho**2) * (g[0] - mean) ** 2
        for t in range(1, len(g)):
            squares += (g[t] - mean - rho * (g[t - 1] - mean)) ** 2
        likelihood = 0.5 * (np.log(1 - rho**2) - len(g) * log_variance - squares / variance)
        prior = stats.norm.logpdf(mean, 0, 10) + stats.beta.logpdf((rho + 1) / 2, 20, 1.5)
        prior += stats.invgamma.logpdf(variance, 2.5, scale=0.025)
        return likelihood + prior + log_variance + np.log(np.cosh(stretched_mean))

    mean, rho, variance = repeat(draw, count=40_000).T
    grids = [np.linspace(-3, 3, 61), np.arange(0.002, 1, 0.004), np.linspace(-5, 0, 26)]
    assert_marginals(np.column_stack([np.arcsinh(mean), rho, np.log(variance)]), grids, density)


def test_r_hat_is_the_ratio_of_pooled_to_within_chain_spread():
    halves = np.random.default_rng(0).normal(size=(4, 50, 3))
    halves[0, :, 2] += 5
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    pooled = 49 / 50 * within + halves.mean(axis=1).var(axis=0, ddof=1)
    r_hat = split_r_hat(halves.mean(axis=1), (halves**2).mean(axis=1), 50)
    np.testing.assert_allclose(r_hat, np.sqrt(pooled / within))
    assert r_hat[:2].max() < 1.05 < 2 < r_hat[2]
