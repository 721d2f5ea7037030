"""The default method, from outside."""

import numpy as np
import pytest

from benchmarks import scoring
from benchmarks.dsm_bocd import series
from shiftwatch_detectors import DsmBocd
from shiftwatch_detectors.dsm_bocd import segment
from tests.detectors.dsm_bocd.series import changes, found, noise, onsets, outliers

QUIET = scoring.NOISES | scoring.AWKWARD_NOISES
QUIET |= {
    "counts": lambda random, length: random.poisson(0.3, length),
    "rare ones": lambda random, length: random.random(length) < 0.02,
    "seasonal": lambda random, length: (
        5 * np.sin(np.arange(length) / 4) + random.normal(size=length)
    ),
}


@pytest.mark.parametrize("name", QUIET)
def test_series_without_a_change_is_quiet(name):
    assert len(onsets(QUIET[name](np.random.default_rng(11), 200_000))) <= 2


def test_series_of_mostly_exact_zeros_is_nearly_quiet():
    values = noise(200_000) * (np.random.default_rng(1).random(200_000) < 0.4)
    assert len(onsets(values)) <= 10


@pytest.mark.parametrize("name", ["normal", "t(3)", "AR(1) 0.9", "random walk"])
def test_new_keys_are_quiet(name):
    random = np.random.default_rng(12)
    assert sum(len(onsets(QUIET[name](random, 100))) for _ in range(200)) <= 10


@pytest.mark.parametrize(("name", "most"), [("normal", 2), ("t(3)", 200), ("rounded", 10)])
def test_outliers_are_rare_in_noise_without_spikes(name, most):
    assert len(outliers(QUIET[name](np.random.default_rng(13), 100_000))) <= most


@pytest.mark.parametrize(("shift", "longest"), [(3, 8), (1, 43)])
def test_shift_is_reported_promptly(shift, longest):
    delays = []
    for seed in range(60):
        values = noise(800, seed=seed)
        values[600:] += shift
        delays.append(next((each.detected_index - 600 for each in changes(values)), np.inf))
    assert 0 <= np.median(delays) <= longest


@pytest.mark.parametrize("name", ["random walk", "trend", "AR(1) 0.9"])
def test_dependent_series_tells_a_lasting_jump_from_a_spike(name):
    right = 0
    for seed in range(20):
        values = QUIET[name](np.random.default_rng(seed), 1500)
        values[800] += 15
        values[1200:] += 10
        late = [
            (each.type, each.index) for each in DsmBocd().update_many(values) if each.index > 500
        ]
        right += late == [("outlier", 800), ("changepoint", 1200)]
    assert right >= 18


@pytest.mark.parametrize(("before", "after"), [(0.0, 1.0), (0.5, -0.5), (2.0, 0.0)])
def test_change_of_slope_is_reported_with_both_slopes(before, after):
    line = np.cumsum(np.repeat([before, after], 300))
    reports = [changes(line + noise(600, seed=seed)) for seed in range(20)]
    right = [report[0] for report in reports if [each.change for each in report] == ["slope"]]
    assert len(right) >= 18
    assert {change.direction for change in right} == {"up" if after > before else "down"}
    assert np.median([change.index for change in right]) == pytest.approx(300, abs=3)
    slopes = [(change.before.slope, change.after.slope) for change in right]
    assert np.median(slopes, axis=0) == pytest.approx((before, after), abs=0.15)


def test_step_of_one_tick_is_a_changepoint_and_no_outliers():
    for seed in range(10):
        results = DsmBocd().update_many(
            np.round(0.3 * noise(800, seed=seed) + np.repeat([0, 1], 400))
        )
        # The first moves of a new key may be outliers: until then it looks constant.
        assert [each.type for each in results if each.index > 100] == ["changepoint"]


@pytest.mark.parametrize("factor", [1e-3, 0.25, 4, 1e3])
def test_change_of_variance_is_one_event_with_both_sds(factor):
    (change,) = changes(noise(1000) * np.repeat([1, factor], 500))
    assert change.change == "variance"
    assert change.index == pytest.approx(500, abs=10)
    assert change.before.sd == pytest.approx(1, rel=0.25)
    assert 0.5 < change.after.sd / factor < 2


def test_small_shift_is_reported_with_both_means():
    (change,) = changes(100 + noise(1000) - np.repeat([0, 1.5], 500))
    assert (change.change, change.direction) == ("level", "down")
    assert (change.before.mean, change.after.mean) == pytest.approx((100, 98.5), abs=0.5)


@pytest.mark.parametrize("confirmation", [2, 3, 6, 12, 40])
@pytest.mark.parametrize("sensitivity", [0.1, 1])
def test_burst_is_a_change_only_if_it_lasts_for_the_confirmation(confirmation, sensitivity):
    settings = {"confirmation": confirmation, "sensitivity": sensitivity}
    values = noise(900)
    values[400 : 399 + confirmation] += 1000
    values[700:] += 1000
    assert outliers(values, **settings) == list(range(400, 399 + confirmation))
    (change,) = changes(values, **settings)
    assert change.index == 700
    assert confirmation - 1 <= change.detected_index - 700 <= confirmation + 4


def test_spike_in_the_warm_up_is_an_outlier():
    values = noise(300)
    values[5] = 1e9
    assert (outliers(values), onsets(values)) == ([5], [])


def test_constant_series_goes_on_after_a_huge_spike():
    values = np.repeat([5.0, 6.0], 300)
    values[100] = 1e9
    assert (outliers(values), onsets(values)) == ([100], [300])


@pytest.mark.parametrize("step", [1.0, 0.1, -3e7])
def test_exact_counter_is_silent(step):
    assert DsmBocd().update_many(step * np.arange(20_000)) == []


def test_sensor_that_sticks_and_recovers_gives_two_changes():
    values = noise(900)
    values[300:600] = values[299]
    assert onsets(values) == pytest.approx([300, 600], abs=5)


def test_higher_sensitivity_reports_more():
    values = noise(20_000) + np.repeat(0.6 * noise(100, seed=1), 200)
    counts = [len(onsets(values, sensitivity=sensitivity)) for sensitivity in (0.1, 1, 10)]
    assert counts[0] < counts[1] < counts[2]


def test_several_fields_need_no_settings_and_findings_name_those_that_moved():
    values = noise(900, fields=5) * [1, 1e-6, 1e6, 1, 1]
    values[:, 3] = np.cumsum(values[:, 3])
    values[200, 4] = 50
    values[400:, 1] += 8e-6
    values[700:, [0, 3]] += [30, 12]
    summary = [(each.type, each.index, each.fields) for each in DsmBocd().update_many(values)]
    assert summary == [
        ("outlier", 200, (4,)),
        ("changepoint", 400, (1,)),
        ("changepoint", 700, (0, 3)),
    ]


def test_copies_of_a_field_do_not_turn_a_burst_into_a_change():
    values = np.tile(noise(2000, fields=1), 64)
    values[500:505] += 100
    assert (outliers(values), onsets(values)) == (list(range(500, 505)), [])


def test_known_sd_watches_only_the_mean():
    values = noise(1200) * np.repeat([1, 0.1, 0.1], 400) + np.repeat([0, 0, 2], 400)
    (change,) = changes(values, known_sd=1)
    assert (change.index, change.change) == (pytest.approx(800, abs=2), "level")


def test_exponential_field_is_reported_in_its_own_units():
    values = np.random.default_rng(0).exponential(np.repeat([2.0, 20.0], 500))
    values[200] = 5000
    (change,) = changes(values, family="exponential")
    assert change.index == pytest.approx(500, abs=5)
    assert (change.before.mean, change.before.sd) == pytest.approx((2, 2), rel=0.3)
    assert 10 < change.after.mean < 40
    (spike,) = found("outlier", values[:500], family="exponential")
    assert (spike.index, spike.value) == (200, pytest.approx(5000))


def test_posterior_moves_to_the_new_run_before_the_change_is_reported():
    values = noise(400) + np.repeat([0, 10], 200)
    result = segment(values)
    assert result.changepoints == (200,)
    assert result.run_lengths[[199, 204, 300], 0].tolist() == [200, 5, 101]
    np.testing.assert_allclose(result.probabilities[16:].sum(axis=1), 1)


def test_well_log_gives_the_authors_changes(data):
    matching = scoring.match(onsets(series.well_log(data)), series.WELL_LOG_CHANGES, 5)
    assert len(matching.pairs) >= 11
    assert matching.found <= 22


def test_flash_crash_is_outliers_only(data):
    values = series.flash_crash(data)
    assert onsets(values) == []
    assert {220, 221} <= set(outliers(values)) <= {219, 220, 221, 222}


def test_steps_that_keep_coming_are_not_learned_as_wandering():
    for seed in range(20):
        values = noise(600, seed=seed) + 5 * (np.arange(600) // 50)
        assert onsets(values) == pytest.approx(list(range(50, 600, 50)), abs=5)


def test_nile_gives_its_one_change_soon_after_the_warm_up(data):
    assert onsets(np.genfromtxt(data / "tcpd/nile.csv", delimiter=",", skip_header=1)[:, 2]) == [28]
