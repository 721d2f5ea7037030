import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.scoring import AWKWARD_NOISES, NOISES, autoregressive, match, random_walk, trend
from shiftwatch_detectors import Scusum
from shiftwatch_detectors.scusum import _bank, _baseline, _state
from shiftwatch_detectors.scusum._laws import Normal


def changes(values, **settings):
    return [e for e in Scusum(**settings).update_many(values) if e.type == "changepoint"]


def noise(seed, shape=1200):
    return np.random.default_rng(seed).normal(size=shape)


def test_bank_is_the_best_sum_of_scaled_hyvarinen_differences():
    innovations = noise(0, 80) * np.linspace(0.2, 3, 80) + 0.3
    header, field = np.zeros(_state.HEADER_WORDS), np.zeros(_state.FIELD_WORDS)
    field[[_state.SD, _state.VARIANCE]] = 1
    clipped = innovations.clip(-2.5, 2.5)[:, np.newaxis]
    usual = noise(1, (400_000, 1)).clip(-2.5, 2.5)
    history = []
    for position, innovation in enumerate(innovations):
        _bank.feed(header, field, position, innovation)
        history.append(field[_state.STATISTICS : _state.ONSETS].copy())

    baseline = Normal(np.zeros(1), np.eye(1))
    for alternative, (mean, sd) in enumerate(_bank.LAWS):
        other = Normal(np.array([mean]), np.eye(1) * sd**2)
        differences = baseline.score(clipped) - other.score(clipped)
        multiplier = np.polyval(_bank.INCREMENTS[alternative], clipped[0, 0]) / differences[0]
        odds = np.exp(multiplier * (baseline.score(usual) - other.score(usual)))
        assert odds.mean() == pytest.approx(1, abs=0.02)
        for end, statistics in enumerate(history, 1):
            best = max(differences[start:end].sum() for start in range(end + 1))
            assert statistics[alternative] == pytest.approx(multiplier * best)


def test_running_line_is_the_least_squares_line():
    values = noise(0, 30) + 0.4 * np.arange(30)
    field = np.zeros(_state.FIELD_WORDS)
    field[_state.VALUES : _state.VALUES + 30] = values
    _baseline.fit_line(field, 0, 30)
    assert _baseline.fitted_slope(field) == pytest.approx(np.polyfit(range(30), values, 1)[0])
    assert field[_state.MEAN] == pytest.approx(values.mean())


def test_forecast_of_an_autoregression_approaches_the_true_one():
    values = autoregressive(np.random.default_rng(0), 6000)
    _, trace = Scusum().trace(values)
    assert np.abs(trace["expected"][3001:] - 0.9 * values[3000:-1]).mean() < 0.03
    assert trace["sd"][-1] == pytest.approx(math.sqrt(1 - 0.81), rel=0.05)


@pytest.mark.parametrize("name", NOISES | AWKWARD_NOISES)
def test_series_without_a_change_gives_at_most_one_in_100000(name):
    generate, random = (NOISES | AWKWARD_NOISES)[name], np.random.default_rng(7)
    assert sum(len(changes(generate(random, 100_000))) for _ in range(5)) <= 5


@pytest.mark.parametrize("generate", [autoregressive, random_walk, trend])
def test_young_keys_with_dependence_seldom_alarm(generate):
    random = np.random.default_rng(8)
    assert sum(len(changes(generate(random, 300))) for _ in range(300)) <= 4


@pytest.mark.parametrize("every", [100, 1000, 10_000])
def test_false_alarms_come_no_oftener_than_asked(every):
    assert len(changes(noise(9, 300_000), false_alarm_every=every)) <= 300_000 / every


@pytest.mark.parametrize(
    ("shift", "most_delay", "most_error"), [(1, 30, 3), (-3, 6, 0), (1e6, 5, 0)]
)
def test_a_shift_is_found_soon_and_placed_well(shift, most_delay, most_error):
    step = shift * (np.arange(1200) >= 1000)
    found = [changes(noise(seed) + step)[-1] for seed in range(100)]
    assert np.median([event.detected_index - 1000 for event in found]) <= most_delay
    assert np.median([abs(event.index - 1000) for event in found]) <= most_error
    assert {event.direction for event in found} == {"up" if shift > 0 else "down"}


def test_a_shift_found_long_after_its_onset_is_still_placed_at_it():
    found = [changes(noise(seed, 1600) + 0.5 * (np.arange(1600) >= 1000)) for seed in range(30)]
    late = [event for events in found for event in events if event.detected_index > 1060]
    assert len(late) > 15
    assert np.median([abs(event.index - 1000) for event in late]) <= 15


@pytest.mark.parametrize("factor", [3, 1000, 0.3, 0])
def test_a_new_spread_is_a_change_of_variance(factor):
    (event,) = changes(noise(3) * np.where(np.arange(1200) < 1000, 1, factor))
    assert (event.change, event.direction) == ("variance", "up" if factor > 1 else "down")
    assert event.index == pytest.approx(1000, abs=10)


def test_a_steep_ramp_is_one_change_of_slope():
    (event,) = changes(noise(4) + 2 * np.maximum(np.arange(1200) - 1000, 0))
    assert (event.change, event.direction) == ("slope", "up")
    assert event.after.slope == pytest.approx(2, abs=0.6)


@pytest.mark.parametrize(("generate", "jump"), [(autoregressive, 5), (random_walk, 20), (trend, 5)])
def test_a_lasting_jump_in_dependent_data_is_a_change_and_a_spike_is_not(generate, jump):
    values = generate(np.random.default_rng(5), 1200)
    values[600] += jump * 2
    values[1000:] += jump
    events = Scusum().update_many(values)
    assert [(e.type, e.index) for e in events] == [("outlier", 600), ("changepoint", 1000)]


@pytest.mark.parametrize("size", [8, -40, 1e9])
@pytest.mark.parametrize("length", [1, 3, 5])
def test_a_burst_is_outliers_only(size, length):
    for seed in range(30):
        values = noise(seed)
        values[1000 : 1000 + length] += size
        events = Scusum().update_many(values)
        assert {event.type for event in events} == {"outlier"}
        assert {event.index for event in events} <= set(range(1000, 1000 + length))


def test_steps_in_quick_succession_among_spikes_are_all_found():
    values = np.repeat([10, 5, 0, 10, 5, 12], 60) + noise(6, 360)
    values[[30, 95, 150, 260]] += 10
    assert [event.index for event in changes(values)] == [60, 120, 180, 240, 300]


def test_a_step_during_the_warm_up_does_not_hide_later_ones():
    values = np.repeat([0, 30, 34], [8, 492, 200]) + noise(10, 700)
    assert changes(values)[-1].index == 500


def test_a_tick_on_rounded_data_is_no_outlier_but_a_lasting_one_is_a_change():
    values = np.round(0.3 * noise(11)) + (np.arange(1200) >= 1000)
    (event,) = [event for event in Scusum().update_many(values) if event.index > 200]
    assert (event.type, event.index) == ("changepoint", pytest.approx(1000, abs=2))


def test_first_sparse_count_is_no_outlier_if_more_like_it_soon_follow():
    values = np.zeros(40)
    values[12] = 1
    assert [event.index for event in Scusum().update_many(values)] == [12]
    values[[15, 18]] = 1
    assert Scusum().update_many(values) == []


def test_several_fields_give_one_event_that_names_those_that_moved():
    values = noise(12, (800, 4)) * [1, 100, 1, 0.01]
    values[300, 2] = 50
    values[500:] += [0, 600, 0, -0.12]
    spike, change = Scusum().update_many(values)
    assert (spike.type, spike.index, spike.fields, spike.value) == ("outlier", 300, (2,), 50)
    assert (change.index, change.fields, change.direction) == (500, (3, 1), "down")


def test_statistic_first_reaches_the_threshold_at_the_alarm():
    (event,), trace = Scusum().trace(noise(13) + 1.5 * (np.arange(1200) >= 1000))
    assert trace["threshold"][0] == pytest.approx(math.log(8 * 100_000))
    assert np.argmax(trace["statistic"] >= trace["threshold"]) == event.detected_index


SIZES = st.sampled_from([0, 1e-320, 1e-9, 1, 5, 1e9, 1e307])


@given(st.lists(st.tuples(st.integers(1, 60), SIZES, SIZES), max_size=30), st.integers(1, 3))
def test_any_run_of_levels_and_spreads_gives_finite_ordered_events(pieces, fields):
    random = np.random.default_rng(0)
    parts = [level + sd * random.normal(size=(length, fields)) for length, level, sd in pieces]
    values = np.concatenate([np.zeros((1, fields)), *parts])
    whole, halves = Scusum(false_alarm_every=10), Scusum(false_alarm_every=10)
    events = whole.update_many(values)
    assert halves.update_many(values[:37]) + halves.update_many(values[37:]) == events
    assert np.isfinite(whole._states[0, _state.HEADER_WORDS :][: _state.ONSETS]).all()
    assert "nan" not in repr(events) and "inf" not in repr(events)
    for kind in ("changepoint", "outlier"):
        assert (np.diff([event.index for event in events if event.type == kind]) > 0).all()


def test_covariates_are_refused():
    with pytest.raises(ValueError, match="no covariates"):
        Scusum().update(1.0, covariates=[2.0])


def test_well_log_gives_most_of_its_known_changes_and_few_others(data):
    known = [1035, 1067, 1685, 1865, 2047, 2404, 2467, 2532, 2590, 2765, 3940, 3966]
    found = [event.index for event in changes(np.loadtxt(data / "papers" / "well.txt"))]
    assert len(match(found, known, 5).pairs) >= 10
    assert len(found) <= 22
