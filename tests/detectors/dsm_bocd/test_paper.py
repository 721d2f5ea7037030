"""The published and standard methods, against numerical integration and on planted changes."""

import numpy as np
import pytest
from scipy import stats

from shiftwatch_detectors import DsmBocd
from shiftwatch_detectors._engine import Batch
from shiftwatch_detectors.dsm_bocd import fit_settings, segment
from shiftwatch_detectors.dsm_bocd._paper import walk
from shiftwatch_detectors.dsm_bocd._posterior import FIRST_RUN
from tests.detectors.dsm_bocd import naive
from tests.detectors.dsm_bocd.series import changes, noise

RAW = {"centre": 0, "scale": 1}
FAMILIES = {
    # settings, theta*, and values to learn from
    "known sd": ({"known_sd": 1}, (0.3,), noise(12) + 0.5),
    "gaussian": ({}, (0.2, 1.2), noise(12) + 0.5),
    "gamma": ({"family": "gamma"}, (2.0, 3.0), np.random.default_rng(0).gamma(3, 1 / 3, 12)),
    "exponential": (
        {"family": "exponential"},
        (1.5,),
        np.random.default_rng(0).exponential(size=12),
    ),
}


def run_engine(values, **settings):
    """The state row and a trace wide enough for every run length."""
    table = np.reshape(values, (len(values), -1)).astype(float)
    engine = DsmBocd._engine_type(DsmBocd(**settings).settings, table.shape[1])
    state = np.zeros((1, engine.state_words))
    trace = np.zeros((len(table), FIRST_RUN + 2 * engine.settings.run_lengths))
    rows = len(table)
    engine.run(
        state, Batch(np.zeros(rows, np.int64), np.zeros((rows, 2)), table, table[:, :0]), trace
    )
    return state[0], trace


def log_predictive_ratio(values, **settings):
    """log p(last | the others) - log p(last), read from the odds on a change at the last value."""
    hazard = 1e-12
    lengths, probabilities = (
        run_engine(values, hazard=hazard, **settings)[1][-1, FIRST_RUN:].reshape(-1, 2).T
    )
    return np.log(
        hazard * probabilities[lengths == len(values)] / probabilities[lengths == 1]
    ).item()


@pytest.mark.parametrize("weight", ["robust", "identity"])
@pytest.mark.parametrize("family", FAMILIES)
def test_posterior_predictive_matches_numerical_integration(family, weight):
    settings, theta_star, values = FAMILIES[family]
    prior = {"prior_mean": theta_star, "prior_variance": (1.5,) * len(theta_star)}
    for x in (0.4, 2.2):
        after, before = (
            naive.log_predictive(family, past, x, theta_star, 0.3, weight == "robust", **prior)
            for past in (values, [])
        )
        ratio = log_predictive_ratio(
            [*values, x],
            method="published",
            omega=0.3,
            theta_star=theta_star,
            weight=weight,
            **prior,
            **RAW,
            **settings,
        )
        assert ratio == pytest.approx(after - before, abs=0.01)


def test_standard_predictives_match_the_textbook():
    values = FAMILIES["exponential"][2]
    settings = {"method": "standard", "conjugate_prior": (0.5, 2, 3), **RAW}
    expected = stats.lomax.logpdf(1.7, 2 + 12, scale=3 + values.sum()) - stats.lomax.logpdf(
        1.7, 2, scale=3
    )
    assert log_predictive_ratio([*values, 1.7], family="exponential", **settings) == pytest.approx(
        expected
    )
    expected = stats.norm.logpdf(
        1.7, values.sum() / 12.5, (1 + 1 / 12.5) ** 0.5
    ) - stats.norm.logpdf(1.7, 0, 3**0.5)
    assert log_predictive_ratio([*values, 1.7], known_sd=1, **settings) == pytest.approx(expected)


@pytest.mark.parametrize("fields", [1, 2])
def test_recursion_and_segmentation_match_their_slow_twin(fields):
    values = noise(36, fields) + np.repeat([0, 4, -1], 12)[:, np.newaxis]
    posterior, best = naive.recursion(
        36,
        0.05,
        lambda start, end: naive.standard_log_predictive(values[start:end], values[end], 0.1, 1, 1),
    )
    units = {"centre": (0,) * fields, "scale": (1,) * fields}
    result = segment(
        values,
        method="standard",
        family="multivariate-gaussian",
        hazard=0.05,
        run_lengths=36,
        **units,
    )
    assert result.changepoints == best
    assert best == pytest.approx((12, 24), abs=1)
    np.testing.assert_allclose(
        result.probabilities[-1], posterior[result.run_lengths[-1] - 1], atol=1e-9
    )


def posterior_mean(values, size, **settings):
    """Of the natural parameters, for one run through all the values."""
    state, _ = run_engine(values, method="published", run_lengths=2, hazard=1e-12, **settings)
    fields = np.reshape(values, (len(values), -1)).shape[1]
    width = walk.RUN_WORDS + walk.MOMENTS * fields + size * (size + 1)
    run = max(state[-2 * width :].reshape(2, width), key=lambda run: run[walk.LENGTH])
    assert run[walk.LENGTH] == len(values)
    return np.linalg.solve(run[-size * (size + 1) : -size].reshape(size, size), run[-size:])


def test_influence_of_an_outlier_is_bounded_only_with_the_robust_weight():
    def after_spike(size, weight):
        # The spike comes first, so that it cannot start a run of its own.
        return posterior_mean([size, 0.5], 2, omega=0.5, weight=weight, **RAW)

    assert after_spike(1e6, "robust") == pytest.approx(after_spike(1e4, "robust"), abs=1e-3)
    assert after_spike(1e6, "robust") == pytest.approx(
        posterior_mean([0.5], 2, omega=0.5, **RAW), abs=1
    )
    assert after_spike(1e6, "robust")[1] > 0.3
    assert after_spike(1e4, "identity")[1] < 1e-3


def test_multivariate_posterior_recovers_the_precision_matrix():
    precision, mean = np.array([[2.0, -1.2], [-1.2, 1.5]]), np.array([0.5, -0.3])
    values = np.random.default_rng(0).multivariate_normal(mean, np.linalg.inv(precision), 5000)
    estimate = posterior_mean(
        values, 5, family="multivariate-gaussian", centre=(0, 0), scale=(1, 1)
    )
    np.testing.assert_allclose(estimate, [*precision @ mean, 2, -1.2, 1.5], atol=0.15)


@pytest.mark.parametrize("method", ["published", "standard"])
def test_multivariate_family_finds_a_change_of_correlation(method):
    values = noise(400, 2)
    values[:, 1] = np.repeat([0.95, -0.95], 200) * values[:, 0] + 0.3 * values[:, 1]
    result = segment(values, method=method, family="multivariate-gaussian")
    assert result.changepoints == pytest.approx((200,), abs=5)


def test_product_of_families_names_the_field_that_moved():
    random = np.random.default_rng(0)
    waits = random.exponential(np.repeat([1.0, 8.0, 8.0], 150))
    values = np.column_stack([waits, random.normal(np.repeat([50.0, 50.0, 54.0], 150))])
    settings = fit_settings(
        values, method="published", family=("exponential", "gaussian"), omega=0.15
    )
    first, second = changes(values, **settings)
    assert (first.index, first.fields) == (pytest.approx(150, abs=5), (0,))
    assert (second.index, second.fields) == (pytest.approx(300, abs=5), (1,))
    assert (second.before.mean, second.after.mean) == pytest.approx((50, 54), abs=1)


def test_gamma_family_finds_a_change_of_scale():
    values = np.random.default_rng(0).gamma(4, np.repeat([1.0, 4.0], 80))
    result = segment(values, method="published", family="gamma", run_lengths=10)
    assert result.changepoints == pytest.approx((80,), abs=5)


def test_pruning_keeps_the_most_probable_run_lengths():
    values = noise(60) + np.repeat([0, 3], 30)
    whole, pruned = (segment(values, method="standard", run_lengths=kept) for kept in (60, 10))
    assert pruned.run_lengths.shape == (60, 10)
    assert pruned.run_lengths[-1, 0] == whole.run_lengths[-1, 0]
    assert pruned.probabilities[-1, 0] == pytest.approx(whole.probabilities[-1, 0], abs=0.02)


def test_skipped_values_keep_their_index_in_a_segmentation():
    values = np.insert(noise(200) + np.repeat([0, 8], 100), [10, 10], np.nan)
    result = segment(values, method="standard")
    assert result.changepoints == (102,)
    assert result.probabilities.sum(axis=1)[[9, 10, 12]] == pytest.approx([1, 0, 1])


def test_fit_gives_the_maximum_likelihood_and_the_matching_omega():
    fitted = fit_settings(5 + 2 * noise(2000), method="published")
    assert (*fitted["centre"], *fitted["scale"]) == pytest.approx((5, 2), abs=0.15)
    assert fitted["theta_star"] == pytest.approx((0, 1), abs=1e-6)
    # In large samples the match has a closed form, which is 0.744 for this weight.
    assert fitted["omega"] == pytest.approx(0.744, abs=0.12)
    assert DsmBocd._engine_type(
        DsmBocd(method="published").settings
    )._method.model.omega == pytest.approx(0.744, abs=0.02)


def test_fit_finds_a_gamma_shape_and_keeps_what_was_fixed():
    values = np.random.default_rng(0).gamma(6, 10, 3000)
    fitted = fit_settings(values, method="published", family="gamma", omega=0.2)
    assert fitted["theta_star"] == pytest.approx((5, 6), rel=0.1)
    assert fitted["omega"] == 0.2
