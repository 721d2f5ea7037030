"""Features, forecasts and tuning."""

import numpy as np
import pytest
from scipy.signal import lfilter

from shiftwatch_detectors import BrIhmm
from shiftwatch_detectors.br_ihmm import fit_settings
from tests.detectors.br_ihmm.series import levels, noise, onsets, outliers

LENGTH = 3000
TIME = np.arange(LENGTH)
HEAT = noise(LENGTH, seed=1)
HOLIDAY = 1.0 * (TIME % 100 >= 80)  # constant throughout the warm-up
WEEKLY = np.zeros(8)
WEEKLY[[0, 7]] = 1, -0.8
CASES = {
    "level": (5 + noise(LENGTH), None, {}),
    "autocorrelated level": (lfilter([1], [1, -0.8], noise(LENGTH)), None, {}),
    "lags": (lfilter([1], [1, -1.2, 0.7], noise(LENGTH)), None, {"lags": 2}),
    "chosen lag": (lfilter([1], WEEKLY, noise(LENGTH)), None, {"lags": [7]}),
    "polynomial": (4 * HEAT**2 - HEAT + noise(LENGTH), HEAT, {"degree": 2}),
    "flag": (9 * HOLIDAY + noise(LENGTH), HOLIDAY, {}),
    "cycle": (
        6 * np.sin(TIME * np.pi / 12 + 1) + 3 * np.cos(TIME * np.pi / 6) + noise(LENGTH),
        None,
        {"periods": 24, "harmonics": 2},
    ),
}


def traced(series, covariates=None, **settings):
    return BrIhmm(**settings)._advance(series, covariates, traced=True)


@pytest.mark.parametrize("case", CASES)
def test_forecasts_reach_the_noise_and_intervals_cover(case):
    series, covariates, settings = CASES[case]
    results, trace = traced(series, covariates, **settings)
    errors = (series - trace[:, 0])[500:]
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=0.06)
    assert np.mean(np.abs(errors) < 1.96 * trace[500:, 1]) == pytest.approx(0.95, abs=0.02)
    assert onsets(results) == []


@pytest.mark.parametrize("lags", [0, 2])
def test_spike_does_not_spoil_the_next_forecasts(lags):
    series = lfilter([1], [1, -0.8], noise(1000))
    spiked = series.copy()
    spiked[[500, 700, 900]] = 1e6
    results, trace = traced(spiked, lags=lags)
    assert np.nanmax(np.abs(trace[:, 0] - series)) < 6
    assert outliers(results) == [500, 700, 900]


def test_forecast_follows_a_known_regime_before_it_is_reported():
    _, trace = traced(levels(0, 50, 0))
    assert trace[405, 0] == pytest.approx(0, abs=1)
    assert list(trace[[199, 399, 405, 420], 2]) == [1, 2, 2, 1]


def test_forecast_method_gives_the_traced_figures_and_alters_nothing():
    series, given = noise(200, 2) * [1, 50] + [0, 900], noise(200, seed=1)
    detector = BrIhmm(lags=1)
    assert detector.forecast() is None
    detector.update_many(series[:60], given[:60])
    assert detector.forecast(given[60]) is None
    detector.update_many(series[60:199], given[60:199])
    saved = detector.to_bytes()
    first, second = (detector.forecast(given[199], field=field) for field in (0, 1))
    assert detector.to_bytes() == saved
    assert detector._engine.trace_names == ("expected", "sd", "regime", "expected_1", "sd_1")
    row = traced(series, given, lags=1)[1][199]
    assert list(row) == [first.expected, first.sd, first.regime, second.expected, second.sd]
    assert second.interval() == pytest.approx(
        second.expected + np.array([-1.96, 1.96]) * row[4], 1e-4
    )


def test_forecast_refuses_bad_arguments():
    detector = BrIhmm()
    detector.update_many(noise(100), noise(100, seed=1))
    for covariates in (None, [1, 2], np.nan):
        with pytest.raises(ValueError, match="next value's 1 covariates"):
            detector.forecast(covariates)
    with pytest.raises(ValueError, match="field is 1"):
        detector.forecast(0.0, field=1)
    with pytest.raises(ValueError, match="coverage is 95"):
        detector.forecast(0.0).interval(95)


def test_fit_keeps_the_defaults_where_nothing_beats_them():
    assert fit_settings(noise(1500)) == {"batch_size": 3, "soft_threshold": 3, "noise_factor": 1}


def test_fit_repairs_a_noise_sd_that_is_far_too_high_and_keeps_fixed_settings():
    def error(seed, settings):
        series = levels(*[0, 4] * 30, length=40, seed=seed)
        return np.nanmean(np.abs(traced(series, **settings)[1][:, 0] - series))

    fixed = {"noise_sd": 3.0, "autocorrelation": 0.0, "soft_threshold": 2.5}
    fitted = fit_settings(levels(*[0, 4] * 30, length=40), **fixed)
    assert fitted.items() >= fixed.items()
    assert fitted["noise_factor"] < 1
    assert error(1, fitted) < 0.9 * error(1, fixed)


@pytest.mark.parametrize("length", [0, 120])
def test_fit_refuses_a_short_history(length):
    with pytest.raises(ValueError, match="give a longer history"):
        fit_settings(noise(length))
