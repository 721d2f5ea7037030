"""Comparing draws with the laws that they should follow."""

import numpy as np
from scipy import special, stats

from shiftwatch_detectors._random import new_generator
from shiftwatch_detectors.abco._draws import MIXTURE_MEANS, MIXTURE_VARIANCES, MIXTURE_WEIGHTS


def repeat(draw, *arguments, count=4_000):
    generator = new_generator(11)
    return np.array([draw(generator, *arguments) for _ in range(count)])


def assert_normal(draws, precision, linear):
    white = (draws - np.linalg.solve(precision, linear)) @ np.linalg.cholesky(precision)
    tolerance = 4.5 / np.sqrt(len(draws))
    np.testing.assert_allclose(white.mean(axis=0), 0, atol=tolerance)
    np.testing.assert_allclose(np.cov(white.T), np.eye(len(linear)), atol=1.4 * tolerance)


def assert_marginals(draws, grids, log_density, tolerance=0.06):
    """Each column's mean and sd are those of the density, to within `tolerance` sd."""
    points = [axis.ravel() for axis in np.meshgrid(*grids)]
    weights = special.softmax(log_density(*points))
    for column, axis in zip(draws.reshape(len(draws), -1).T, points, strict=True):
        mean = weights @ axis
        sd = np.sqrt(weights @ (axis - mean) ** 2)
        np.testing.assert_allclose([column.mean(), column.std()], [mean, sd], atol=tolerance * sd)


def mixture_posterior(residual):
    densities = stats.norm.logpdf(residual, MIXTURE_MEANS, np.sqrt(MIXTURE_VARIANCES))
    return special.softmax(np.log(MIXTURE_WEIGHTS) + densities)
