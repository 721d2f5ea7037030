"""What a user sees: changes, regime ids and outliers."""

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.scoring import AWKWARD_NOISES, NOISES, autoregressive, match
from shiftwatch_detectors import BrIhmm
from tests.detectors.br_ihmm.series import changes, levels, noise, onsets, outliers

STATIONARY = NOISES | {name: AWKWARD_NOISES[name] for name in ("AR(1) 0.9", "rounded", "constant")}


def story(results):
    return [(each.previous_regime, each.regime, each.seen_before) for each in changes(results)]


@pytest.mark.parametrize("score", ["clipped", "weighted"])
@pytest.mark.parametrize("size", [4, 100, 1e7])
def test_regime_that_returns_keeps_its_id(size, score):
    results = BrIhmm(score=score).update_many(levels(0, size, 0, -size, size))
    assert onsets(results) == pytest.approx([200, 400, 600, 800], abs=2)
    assert story(results) == [(1, 2, False), (2, 1, True), (1, 3, False), (3, 2, True)]
    assert outliers(results) == []


def test_small_shift_is_found_far_from_the_first_level():
    results = BrIhmm().update_many(levels(0, 1e4, 0, 1e4 + 6))
    assert story(results) == [(1, 2, False), (2, 1, True), (1, 3, False)]


def test_pruned_regime_returns_under_a_new_id():
    series = levels(0, 10, 20, 30, 40, 50, 60, 10, length=80)
    assert story(BrIhmm(max_regimes=3).update_many(series))[-1] == (7, 8, False)
    assert story(BrIhmm().update_many(series))[-1] == (7, 2, True)


def test_change_and_spike_inside_the_warm_up_are_reported_when_it_ends():
    series = levels(0, 9, length=30)
    series[10] = -40
    results = BrIhmm().update_many(series)
    assert [(each.type, each.index, each.detected_index) for each in results] == [
        ("outlier", 10, 59),
        ("changepoint", 30, 59),
    ]


@pytest.mark.parametrize("batch_size", [1, 3, 21])
def test_first_regime_is_never_left_unlearned_to_swallow_a_later_change(batch_size):
    for seed in range(30):
        detector = BrIhmm(batch_size=batch_size, stickiness=0, seed=seed)
        assert story(detector.update_many(levels(0, 12, seed=seed))) == [(1, 2, False)]


@pytest.mark.parametrize("name", STATIONARY)
def test_stationary_noise_raises_no_change(name):
    series = STATIONARY[name](np.random.default_rng(7), 20_000)
    results = BrIhmm().update_many(series)
    assert onsets(results) == []
    if name not in ("t(3)", "1% spikes"):
        assert outliers(results) == []


def test_slow_noise_on_a_coarse_tick_is_nearly_silent():
    series = np.round(autoregressive(np.random.default_rng(7), 20_000) / 2)
    assert len(BrIhmm().update_many(series)) <= 2


@pytest.mark.parametrize("size", [3, 8, 20, 1e9])
@pytest.mark.parametrize(("burst", "settings"), [(1, {}), (5, {}), (15, {"longest_burst": 15})])
def test_burst_is_never_a_change_even_to_a_known_regime(burst, settings, size):
    series = np.concatenate([levels(0, 20), noise(5000, seed=1)])
    starts = np.arange(500, 5300, 200)  # falls on each place in a batch
    hit = (starts[:, None] + np.arange(burst)).ravel()
    series[hit] += size
    results = BrIhmm(**settings).update_many(series)
    assert onsets(results) == [200, 400]
    if size >= 20:
        assert outliers(results) == list(hit)


def test_spike_in_a_smooth_series_is_an_outlier_though_within_its_range():
    series = lfilter([1], [1, -0.97], noise(3000))
    series[2000] += 12 * np.sign(series[2000])
    assert abs(series[2000]) < 5 * series.std()
    assert outliers(BrIhmm().update_many(series)) == [2000]


@pytest.mark.parametrize("factor", [0.02, 20])
def test_detector_adapts_to_a_jump_in_the_noise(factor):
    series = np.concatenate([noise(500, seed=3), factor * levels(0, 6, length=500)])
    results = BrIhmm().update_many(series)
    assert onsets(results) == [pytest.approx(1000, abs=2)]
    assert len(outliers(results)) < 15


def test_unreported_small_shifts_do_not_hide_a_large_one():
    results = BrIhmm().update_many(levels(0, 1, 0, 1, 2, 1, 0, 1, 5))
    assert pytest.approx(1600, abs=3) in onsets(results)


def test_trend_is_one_regime_given_the_row_number_and_its_step_is_still_found():
    rows = np.arange(3000)
    series = noise(3000) + 0.01 * rows + 6 * (rows >= 2000)
    assert len(onsets(BrIhmm().update_many(series))) > 5
    assert onsets(BrIhmm().update_many(series, rows)) == [pytest.approx(2000, abs=2)]


def test_regressions_with_the_same_mean_are_told_apart():
    given = noise(1200, 4, seed=1)
    slopes = np.repeat([[3, 0, 1, 0], [-3, 2, 0, 0], [3, 0, 1, 0]], 400, axis=0)
    series = (given * slopes).sum(axis=1) + noise(1200)
    series[600] += 300
    results = BrIhmm().update_many(series, given * [1, 1e-6, 1e6, 1] + [0, 0, 0, 1e6])
    assert onsets(results) == pytest.approx([400, 800], abs=3)
    assert story(results) == [(1, 2, False), (2, 1, True)]
    assert changes(results)[0].change == "distribution"
    assert outliers(results) == [600]


def test_vector_findings_name_the_field_that_moved():
    series = noise(900, 3) * [1, 1000, 0.01]
    series[300:600, 1] -= 5000
    series[450, 2] = 1
    first, spike, second = BrIhmm().update_many(series)
    assert (first.index, first.fields, first.direction) == (300, (1,), "down")
    assert first.after.mean == pytest.approx(-5000, abs=1000)
    assert first.after.sd == pytest.approx(1000, rel=0.2)
    assert (spike.index, spike.fields, spike.value) == (450, (2,), 1)
    assert (second.index, second.regime) == (600, 1)


def test_correlated_fields_are_quiet_until_they_part():
    series = noise(4000, 1) + 0.1 * noise(4000, 6, seed=1)
    series[3000:, 0] += 1
    assert onsets(BrIhmm().update_many(series)) == [pytest.approx(3000, abs=3)]


def test_plain_ihmm_takes_a_spike_for_a_regime():
    series = noise(300)
    series[150] = 50
    plain = BrIhmm(batch_size=1, score="plain", robust_update=False, longest_burst=0, evidence=0)
    assert {150, 151} <= set(onsets(plain.update_many(series)))


def test_well_log_steps_are_found_and_its_spikes_are_not(data):
    results = BrIhmm().update_many(np.loadtxt(data / "papers" / "well.txt"))
    steps = [1071, 1527, 1685, 1867, 2049, 2409, 2470, 2532, 2593]
    assert match(onsets(results), steps, 10).recall == 1
    assert len(onsets(results)) < 25
