"""Settings are checked, and every kind of them keeps the detectors' contract."""

import json
import math

import numpy as np
import pytest

from shiftwatch_detectors import DsmBocd
from shiftwatch_detectors.dsm_bocd import fit_settings, segment
from tests.detectors.dsm_bocd.series import changes, noise

PUBLISHED = {"method": "published", "run_lengths": 6}
KINDS = [
    {"run_lengths": 50, "confirmation": 20, "sensitivity": 3},
    {"run_lengths": np.int64(1), "confirmation": 2, "known_sd": np.float32(1)},
    {"family": ["gamma", "gaussian"]},
    PUBLISHED,
    PUBLISHED | {"weight": "identity", "known_sd": 1},
    PUBLISHED | {"family": ("gamma", "exponential"), "run_lengths": 3},
    PUBLISHED | {"family": "multivariate-gaussian"},
    {"method": "standard", "family": "multivariate-gaussian"},
    {
        "method": "standard",
        "family": ("exponential", "gaussian"),
        "centre": [0, 10],
        "scale": np.array([10, 1]),
    },
]


def stepped():
    return noise(300, 2) + np.repeat([10, 90], 150)[:, np.newaxis]


@pytest.mark.parametrize("settings", KINDS, ids=str)
def test_batching_and_saving_change_nothing(settings):
    whole, detector, results = DsmBocd(**settings), DsmBocd(**settings), []
    for piece in np.split(stepped(), [1, 7, 31, 32, 33, 152]):
        results += detector.update_many(piece)
        detector = DsmBocd.from_bytes(detector.to_bytes())
    assert results == whole.update_many(stepped())
    assert detector.to_bytes() == whole.to_bytes()
    assert pytest.approx(150, abs=3) in [
        each.index for each in results if each.type == "changepoint"
    ]


@pytest.mark.parametrize("start", [0, 100])
@pytest.mark.parametrize("settings", KINDS, ids=str)
def test_extreme_numbers_leave_findings_finite(settings, start):
    wild = np.random.default_rng(1).choice([1e308, -1e308, 1e-320, 0.0, 1.0], (80, 2))
    for change in changes(np.insert(stepped(), start, wild, axis=0), **settings):
        figures = (change.before.mean, change.before.sd, change.after.mean, change.after.sd)
        assert all(map(math.isfinite, figures)), change


@pytest.mark.parametrize("method", ["published", "standard"])
def test_units_do_not_matter_to_the_papers_methods(method):
    def outline(values):
        return [(each.index, each.detected_index) for each in changes(values, method=method)]

    assert outline(stepped()) == outline(stepped() * 1e-6) == outline(stepped() + 1e9) != []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sensitivity": 0}, "sensitivity is 0; give a number from 0.1 to 10"),
        ({"run_lengths": 257}, "run_lengths is 257"),
        ({"omega": 0.1}, "omega is 0.1, which method 'adaptive' does not use"),
        ({"family": "poisson"}, "choose one of gaussian"),
        ({"family": "multivariate-gaussian"}, "set method to published"),
        ({"family": ("gamma",) * 3}, "one for each of the 2 fields"),
        ({"family": "gamma", "known_sd": 1}, "no field's family is gaussian"),
        ({"method": "standard", "family": "gamma"}, "no standard conjugate form"),
        (PUBLISHED | {"theta_star": (0, 1)}, "give 4 numbers"),
        (PUBLISHED | {"theta_star": (0, 1, 0, -1)}, "no density"),
        (PUBLISHED | {"prior_variance": (1, 0, 1, 1)}, "prior_variance is 0"),
        (PUBLISHED | {"centre": (0, 0)}, "both or neither"),
    ],
)
def test_wrong_setting_is_named_with_its_remedy(settings, message):
    with pytest.raises(ValueError, match=message):
        DsmBocd(**settings).update([1.0, 2.0])


def test_covariates_are_refused():
    with pytest.raises(ValueError, match="takes no covariates"):
        DsmBocd().update(1.0, covariates=[2.0])


@pytest.mark.parametrize(
    ("values", "message"),
    [(np.arange(1.0, 6), "at least 20"), (np.ones(50), "constant"), (noise(50), "can be negative")],
)
def test_history_that_cannot_be_fitted_is_refused(values, message):
    with pytest.raises(ValueError, match=message):
        fit_settings(values, method="published", family="gamma")


def test_fitted_settings_are_plain_and_the_default_needs_none():
    fitted = fit_settings(stepped(), method="published")
    assert DsmBocd(**json.loads(json.dumps(fitted))).settings == DsmBocd(**fitted).settings
    assert fit_settings(stepped(), sensitivity=2) == {"sensitivity": 2}


def test_empty_series_has_no_changepoints():
    assert segment([]).changepoints == ()
