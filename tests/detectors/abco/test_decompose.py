"""ABCO on a whole series."""

import numpy as np
import pytest

from shiftwatch_detectors import Abco

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

QUICK = {"chains": 1, "burn_in": 150, "draws": 150}
NOISE = np.random.default_rng(0).normal(size=1_000)


def onsets(result):
    return [change.index for change in result.changepoints]


def test_series_is_split_into_trend_volatility_changes_and_outliers():
    trend, sd = np.repeat([100.0, 160.0], [80, 220]), np.repeat([5.0, 20.0], [180, 120])
    values = trend + sd * NOISE[:300]
    values[40] += 70
    result = Abco().decompose(values)

    (change,) = result.changepoints
    assert (change.index, change.before.mean) == pytest.approx((80, 100), rel=0.01)
    assert change.before.sd == pytest.approx(5, rel=0.15)
    assert [(outlier.index, outlier.value) for outlier in result.outliers] == [(40, values[40])]
    assert np.abs(result.trend - trend).mean() < 2.5
    assert np.mean((result.trend_low < trend) & (trend < result.trend_high)) > 0.9
    assert np.median(result.trend_high - result.trend_low) < 8
    assert result.volatility[[120, 250]] == pytest.approx([5, 20], rel=0.35)
    assert result.change_probability[80] > 0.95 > 0.1 > np.median(result.change_probability)
    assert result.outlier_score[40] > 0.95 > 0.1 > np.median(result.outlier_score)
    assert np.median(result.r_hat) < 1.1


def test_r_hat_shows_chains_that_are_too_short():
    values = NOISE[:200] + np.sin(np.arange(200) / 9)
    short = Abco().decompose(values, burn_in=10, draws=10)
    assert np.median(short.r_hat) > 1.1 > np.median(Abco().decompose(values).r_hat)


def test_changes_on_and_beside_the_borders_of_blocks_are_found_once():
    truth = [299, 450, 600, 901]
    levels = np.array([0, 6, 0, -6, 0])[np.searchsorted(truth, np.arange(1_000), "right")]
    assert onsets(Abco().decompose(levels + NOISE, **QUICK)) == truth


def test_change_near_the_end_needs_only_the_shortest_segment():
    values = NOISE[:100] + 10 * (np.arange(100) >= 90)
    assert onsets(Abco().decompose(values, **QUICK)) == [90]
    result = Abco().decompose(values[:96], **QUICK)
    assert (onsets(result), [each.index for each in result.outliers]) == ([], [*range(90, 96)])


def test_changes_on_both_sides_of_an_enormous_step_are_found():
    values = NOISE[:200] + np.repeat([0, 6, 1e12, 1e12 + 6], 50)
    result = Abco().decompose(values, **QUICK)
    assert onsets(result) == [50, 100, 150]
    assert result.trend[175] - 1e12 == pytest.approx(6, abs=1)


def test_regression_names_the_covariate_whose_effect_changed():
    covariates = np.column_stack([np.full(200, 7), 50 + 10 * NOISE[200:400], NOISE[400:600] / 100])
    effect = np.where(np.arange(200) < 120, 200, 800)
    values = NOISE[:200] + 0.5 * covariates[:, 1] + effect * covariates[:, 2]
    result = Abco().decompose(values, covariates, **QUICK)
    assert result.coefficient_changes == ((), (), (pytest.approx(120, abs=2),))
    assert [change.change for change in result.changepoints] == ["distribution"]
    expected = [[0, 0.5, 200], [0, 0.5, 800]]
    np.testing.assert_allclose(result.coefficients[[60, 160]], expected, rtol=0.2)


def test_missing_values_keep_their_index():
    values = [None, *(NOISE[:80] + 8 * (np.arange(80) >= 40))]
    values[10] = np.inf
    result = Abco().decompose(values, **QUICK)
    assert onsets(result) == [41]
    assert np.flatnonzero(np.isnan(result.trend)).tolist() == [0, 10]


def test_same_seed_gives_the_same_fit_and_the_stream_is_untouched():
    detector = Abco()
    first, again, other = (
        each.decompose(NOISE[:50], **QUICK).trend for each in (detector, detector, Abco(seed=1))
    )
    assert first.tobytes() == again.tobytes() != other.tobytes()
    assert detector.to_bytes() == Abco().to_bytes()


def test_smallest_change_sets_aside_smaller_ones():
    values = NOISE[:240] + np.repeat([0, 3, 23], 80)
    assert onsets(Abco().decompose(values, **QUICK)) == pytest.approx([80, 160], abs=2)
    assert onsets(Abco(smallest_change=8).decompose(values, **QUICK)) == [160]


def test_progress_bar_reaches_the_end_and_is_silent_off_a_terminal(capsys):
    Abco().decompose(NOISE[:30], chains=2, burn_in=10, draws=11, progress=True)
    assert capsys.readouterr().err.rstrip().endswith("#] 100%")
    Abco().decompose(NOISE[:30], **QUICK)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (NOISE[:9], {}, "9 finite values; give at least 10"),
        (NOISE.reshape(-1, 2), {}, "one field at a time"),
        (NOISE, {"covariates": NOISE[:5]}, "give 1000 rows"),
        (NOISE, {"chains": 0}, "chains is 0"),
        (NOISE, {"draws": 1}, "draws is 1"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(values, options, message):
    with pytest.raises(ValueError, match=message):
        Abco().decompose(values, **options)
