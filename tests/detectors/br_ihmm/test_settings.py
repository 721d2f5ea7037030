"""The detector contract under settings other than the defaults, and bad settings."""

import numpy as np
import pytest

from shiftwatch_detectors import BrIhmm
from tests.detectors.br_ihmm.series import levels, noise, onsets, outliers

SHAPES = [
    (1, 0, {"score": "weighted", "batch_size": 2}),
    (1, 0, {"score": "plain", "robust_update": False, "batch_size": 1}),
    (1, 0, {"particles": 1, "max_regimes": 3, "stickiness": 0}),
    (1, 0, {"particles": 64, "max_regimes": 12, "batch_size": 21}),
    (2, 0, {"lags": [1, 5], "periods": [12, 50.5]}),
    (3, 2, {"degree": 3}),
    (1, 20, {}),
]


def make_series(fields, covariates):
    series = noise(1500, fields, seed=1) + np.repeat([0, 12, 0], 500)[:, None]
    series[250] = 60
    return series, noise(1500, covariates, seed=2)


@pytest.mark.parametrize(("fields", "covariates", "settings"), SHAPES)
def test_batching_restoring_and_tracing_change_nothing(fields, covariates, settings):
    series, given = make_series(fields, covariates)
    whole, pieces, results = BrIhmm(**settings), BrIhmm(**settings), []
    for rows in np.split(np.arange(1500), [1, 59, 60, 64, 125, 251, 502, 503, 1001]):
        results += pieces._advance(series[rows], given[rows], traced=True)[0]
        pieces = BrIhmm.from_bytes(pieces.to_bytes())
    assert results == whole.update_many(series, given)
    assert pieces.to_bytes() == whole.to_bytes()
    assert pytest.approx(500, abs=5) in onsets(results)
    assert 250 in outliers(results)


@pytest.mark.parametrize(("fields", "covariates", "settings"), SHAPES)
@pytest.mark.parametrize("start", [0, 300])
def test_extreme_numbers_leave_everything_finite_and_in_order(fields, covariates, settings, start):
    series, given = make_series(fields, covariates)
    random = np.random.default_rng(3)
    for table in (series, given):
        part = table[start : start + 150]
        part[:] = random.choice([1e308, -1e308, 1e-320, 0.0, 1.0], part.shape)
    detector = BrIhmm(**settings)
    results, trace = detector._advance(series, given, traced=True)
    assert np.isfinite(trace[detector._engine.warm_up :]).all()
    assert "nan" not in repr(results)
    assert "inf" not in repr(results)
    assert (np.diff(onsets(results)) > 0).all()
    assert (np.diff(outliers(results)) > 0).all()
    lag = detector._engine.outlier_lag
    assert all(each.detected_index - each.index <= lag for each in results)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e9)])
def test_units_do_not_matter_with_features(scale, shift):
    series, given = make_series(2, 1)
    plain, moved = (BrIhmm(lags=1).update_many(x, given) for x in (series, series * scale + shift))
    assert (onsets(moved), outliers(moved)) == (onsets(plain), outliers(plain))


def test_many_findings_in_one_call_are_all_returned():
    series = levels(0, length=40_000)
    series[100::50] = 99
    assert outliers(BrIhmm().update_many(series)) == list(range(100, 40_000, 50))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lags": [0]}, "lags is 0"),
        ({"lags": [2, 2]}, "each only once"),
        ({"lags": 1.5}, "whole number"),
        ({"lags": [1, 2.5]}, "lags is 2.5"),
        ({"lags": [1, [2]]}, r"lags is \[2\]"),
        ({"lags": 500}, "501 features and the limit is 128"),
        ({"periods": 4, "harmonics": 3}, "give at most 2"),
        ({"degree": 2}, "no covariate"),
        ({"noise_sd": 0}, "above 0"),
        ({"noise_sd": [1, 2]}, "2 numbers for 1 fields"),
        ({"score": "best"}, "clipped, weighted, plain"),
        ({"max_regimes": 13}, "from 3 to 12"),
    ],
)
def test_bad_setting_is_refused_with_a_remedy(settings, message):
    with pytest.raises(ValueError, match=message):
        BrIhmm(**settings).update(1.0)
