import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

from shiftwatch_detectors.scusum._laws import Quartic, Rbm, numerical_score
from shiftwatch_detectors.scusum._multiplier import largest_multiplier, multiplier_from_laws
from shiftwatch_detectors.scusum._settings import ScusumSettings
from tests.detectors.scusum.models import FAMILIES

POINTS = np.random.default_rng(1).normal(size=(20, 2))


def laws(family):
    settings = ScusumSettings(**FAMILIES[family])
    return settings.law("before"), settings.law("after")


def grid(family):
    """Evenly spaced points that cover the mass of the family."""
    axis = np.linspace(-1, 1, 301) * (2 if family == "quartic" else 12)
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


def masses(law, points):
    density = np.exp(law.log_density(points))
    return density / density.sum()


@pytest.mark.parametrize("family", FAMILIES)
def test_score_matches_finite_differences_of_the_log_density(family):
    for law in laws(family):
        expected = numerical_score(law.log_density, POINTS)
        assert law.score(POINTS) == pytest.approx(expected, rel=1e-5, abs=1e-4)


def test_log_densities_follow_their_definitions():
    normal, rbm = laws("normal")[0], laws("rbm")[0]
    expected = multivariate_normal(normal.mean, normal.covariance).logpdf(POINTS)
    assert normal.log_density(POINTS) - normal.log_normaliser(2) == pytest.approx(expected)

    x = np.array([0.3, -1.1, 0.7])
    pairs = sum(x[i] ** 2 * x[j] ** 2 for i in range(3) for j in range(i, 3))
    assert Quartic(2).log_density(x[np.newaxis]) == pytest.approx([-2 * (sum(x**4) + pairs)])

    x = POINTS[0]
    joint = sum(
        np.exp(-sum((x - rbm.visible_bias) ** 2) / 2 + (x @ rbm.weights + rbm.hidden_bias) @ hidden)
        for hidden in np.ndindex(2, 2, 2)
    )
    assert rbm.log_density(POINTS[:1]) == pytest.approx([math.log(joint)])


@pytest.mark.parametrize("family", FAMILIES)
def test_ratio_of_normalisers_matches_numerical_integration(family):
    before, after = laws(family)
    points = grid(family)
    ratio = np.exp(after.log_density(points)).sum() / np.exp(before.log_density(points)).sum()
    assert after.log_normaliser(2) - before.log_normaliser(2) == pytest.approx(math.log(ratio))


@pytest.mark.parametrize("family", ["quartic", "rbm"])
def test_samples_have_the_moments_of_the_law(family):
    law = laws(family)[1]
    points = grid(family)
    samples = law.sample(np.random.default_rng(2), 50_000, 2)
    assert (samples**2).mean(axis=0) == pytest.approx(masses(law, points) @ points**2, rel=0.02)


def test_quartic_samples_of_many_fields_have_the_exact_mean_energy():
    # An energy of degree 4 has a mean of a quarter for each field.
    samples = Quartic(3.0).sample(np.random.default_rng(2), 5000, 64)
    assert -Quartic(3.0).log_density(samples).mean() == pytest.approx(16, rel=0.015)


@pytest.mark.parametrize("family", FAMILIES)
def test_derived_multiplier_makes_the_exponential_of_an_increment_average_one(family):
    before, after = laws(family)
    points = grid(family)
    differences = before.score(points) - after.score(points)
    exact = largest_multiplier(differences, before.log_density(points))
    assert multiplier_from_laws(before, after, 2) == pytest.approx(exact, rel=0.03)


def test_multiplier_for_a_shift_of_the_mean_is_the_papers():
    settings = ScusumSettings(**FAMILIES["normal"] | {"covariance_after": None})
    before, after = settings.law("before"), settings.law("after")
    pull = before.precision @ after.mean
    expected = pull @ pull / (pull @ before.precision @ pull)
    assert multiplier_from_laws(before, after, 2) == pytest.approx(expected, rel=1e-5)


@given(st.integers(0, 1000), st.floats(0.2, 2), st.floats(-30, 30))
def test_sample_root_solves_the_equation_at_any_scale(seed, drift, exponent):
    differences = np.random.default_rng(seed).normal(-drift, 1, 1000) * 10**exponent
    root = largest_multiplier(differences)
    assert root * 10**exponent > 0.01
    assert np.exp(root * differences).mean() == pytest.approx(1)


def test_samples_without_a_root_give_zero_or_infinity():
    assert largest_multiplier(np.array([-1.0, 2.0])) == 0
    assert largest_multiplier(np.array([-1.0, 0.0])) == math.inf


def test_gradient_for_fitting_an_rbm_matches_finite_differences():
    def build(point):
        return Rbm(point[:6].reshape(2, 3), point[6:8], point[8:])

    point = np.random.default_rng(3).normal(size=11)
    expected = approx_fprime(point, lambda near: build(near).score(POINTS).mean())
    assert build(point).mean_score_gradient(POINTS) == pytest.approx(expected, abs=1e-5)
