"""What a user of the sliding window sees."""

import dataclasses
import math

import numpy as np
import pytest

from benchmarks import scoring
from shiftwatch_detectors import Abco
from shiftwatch_detectors._engine import Batch
from shiftwatch_detectors.abco._chain import run_sweeps
from shiftwatch_detectors.abco._engine import AbcoEngine
from shiftwatch_detectors.abco._settings import AbcoSettings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SMALL = {"window": 85, "refit_every": 25, "burn_in": 40, "draws": 60}


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length)


def indices(events, kind="changepoint"):
    return [event.index for event in events if event.type == kind]


def batch_of(values):
    count = len(values)
    stamps = np.column_stack([np.arange(count), np.arange(count) * 60.0])
    return Batch(np.zeros(count, np.int64), stamps, values[:, np.newaxis], np.empty((count, 0)))


def test_nile_gives_its_change_long_before_the_window_fills(data):
    flow = np.loadtxt(data / "tcpd" / "nile.csv", delimiter=",", skiprows=1, usecols=2)
    (change,) = Abco().update_many(flow)
    assert (change.index, change.direction) == (28, "down")
    assert (change.before.mean, change.after.mean) == pytest.approx((1100, 850), abs=30)


@pytest.mark.parametrize("at", [45, 131, 163])
def test_clear_change_or_spike_is_reported_without_waiting_for_the_schedule(at):
    step, spike = noise(at + 22), noise(at + 22)
    step[at:] += 8
    spike[at] += 12
    assert indices(Abco().update_many(step)) == [at]
    assert indices(Abco().update_many(spike), "outlier") == [at]


def test_change_too_recent_to_judge_is_not_reported_as_outliers():
    values, detector = noise(110), Abco()
    values[88:] += 10
    assert detector.update_many(values[:97]) == []
    assert [(event.type, event.index) for event in detector.update_many(values[97:])] == [
        ("changepoint", 88)
    ]


def test_each_event_is_reported_once_though_many_windows_hold_it():
    values = noise(520) + 5 * (np.arange(520) // 70 % 2)
    spikes = list(range(20, 490, 47))
    values[spikes] -= 25
    events = Abco().update_many(values)
    assert indices(events) == pytest.approx(range(70, 520, 70), abs=1)
    assert indices(events, "outlier") == spikes


@pytest.mark.parametrize("trend", ["level", "slope"])
@pytest.mark.parametrize(("size", "length"), [(5, 4), (15, 2), (15, 9), (-1e6, 7)])
def test_burst_is_no_change(trend, size, length):
    values = noise(130, seed=length)
    values[70 : 70 + length] += size
    events = Abco(trend=trend).update_many(values)
    assert indices(events) == []
    if abs(size) > 5:
        assert indices(events, "outlier") == list(range(70, 70 + length))


def test_longer_shortest_segment_makes_a_longer_excursion_a_burst():
    values = noise(190)
    values[90:110] += 12
    assert indices(Abco().update_many(values)) == [90, 110]
    events = Abco(shortest_segment=25).update_many(values)
    assert (indices(events), indices(events, "outlier")) == ([], list(range(90, 110)))


@pytest.mark.parametrize(
    "make",
    [
        scoring.student_t3,
        scoring.rounded,
        scoring.autoregressive,
        scoring.random_walk,
        scoring.trend,
    ],
)
def test_awkward_noise_stays_quiet(make):
    events = Abco().update_many(make(np.random.default_rng(3), 500))
    assert indices(events) == []
    assert len(events) <= (5 if make is scoring.student_t3 else 0)


def test_noisy_spell_is_no_change():
    events = Abco().update_many(noise(300) * np.repeat([1, 6, 1], 100))
    assert indices(events) == []
    assert len(events) <= 3


def test_change_of_slope_is_described_by_its_slopes():
    rows = np.arange(170)
    values = noise(170) + 2.0 * rows - 3.0 * np.maximum(rows - 100, 0)
    (change,) = Abco(trend="slope").update_many(values)
    assert change.index == pytest.approx(100, abs=2)
    assert (change.change, change.direction) == ("slope", "down")
    assert (change.before.slope, change.after.slope) == pytest.approx((2, -1), abs=0.3)


def test_step_in_a_steep_line_is_a_change_of_level():
    values = noise(150) + 1e5 * np.arange(150) - 20 * (np.arange(150) >= 90)
    (change,) = Abco(trend="slope").update_many(values)
    assert (change.index, change.change, change.direction) == (90, "level", "down")
    assert change.after.mean - change.before.mean == pytest.approx(-20, abs=3)


def test_covariate_explains_a_step_until_its_effect_changes():
    covariate = noise(200, seed=1) + 4 * (np.arange(200) // 25 == 2)
    values = noise(200) + covariate * np.where(np.arange(200) < 140, 3, -3)
    (change,) = Abco().update_many(values, covariate)
    assert change.index == pytest.approx(140, abs=3)


def test_fields_that_change_together_give_one_event():
    values = np.column_stack([noise(120, seed) for seed in range(3)])
    values[70:] += [5, 0, -12]
    values[30] += [0, 20, 20]
    outlier, change = Abco().update_many(values)
    assert (outlier.index, set(outlier.fields)) == (30, {1, 2})
    assert (change.index, change.fields, change.direction) == (70, (2, 0), "down")


@pytest.mark.parametrize("trend", ["level", "slope"])
def test_pieces_and_saved_state_replay_exactly_with_fields_and_covariates(trend):
    values, covariate = np.column_stack([noise(130), noise(130, 1)]), noise(130, 2)
    values[90:, 1] += 15
    whole, pieces, events = Abco(trend=trend, **SMALL), Abco(trend=trend, **SMALL), []
    for rows in np.split(np.arange(130), [1, 29, 30, 91, 103]):
        events += pieces.update_many(values[rows], covariate[rows])
        pieces = Abco.from_bytes(pieces.to_bytes())
    assert events == whole.update_many(values, covariate) != []
    assert pieces.to_bytes() == whole.to_bytes()


@pytest.mark.parametrize("trend", ["level", "slope"])
@pytest.mark.parametrize("covariates", [0, 1])
@pytest.mark.parametrize(
    "choices", [(1.7e308, -1.7e308, 0.0), (0.0, 5e-324, 1e-320), (1e300, 1e-300, 1.0, 1.0), (3.0,)]
)
def test_wild_numbers_give_finite_figures_and_detection_recovers(trend, covariates, choices):
    random = np.random.default_rng(4)
    table = random.normal(size=(230, 1 + covariates))
    table[15:65] = random.choice(choices, (50, 1 + covariates))
    table[200:, 0] += 30
    detector = Abco(trend=trend, **SMALL)
    events = detector.update_many(table[:, 0], table[:, 1:])
    assert 200 in indices(events)
    for event in events:
        assert not any(word in repr(event) for word in ("nan", "inf")), event
        if event.type == "outlier":
            assert event.detected_index - event.index <= detector._engine.outlier_lag


def test_trace_forecasts_from_the_last_refit():
    engine = AbcoEngine(AbcoSettings(trend="slope"))
    line, trace = 50 + 0.5 * np.arange(120), np.zeros((120, 2))
    engine.run(np.zeros((1, engine.state_words)), batch_of(line + noise(120)), trace)
    assert np.isnan(trace[:30]).all()
    assert np.median(np.abs(trace[30:, 0] - line[30:])) < 1.5
    assert np.median(trace[30:, 1]) > 0.7


def test_sampler_releases_the_interpreter_lock():
    assert run_sweeps.targetoptions["nogil"]


def test_view_of_a_long_series_is_fitted_on_a_sample_that_keeps_its_spikes(monkeypatch):
    monkeypatch.setattr("shiftwatch_detectors.abco._view._MOST_POINTS", 500)
    values = 2 * noise(20_003) + 30 * (np.arange(20_003) >= 12_000)
    values[5_017] = 80
    view = AbcoEngine(AbcoSettings()).view(batch_of(values))
    assert {len(curve) for curve in view.values()} == {20_003}
    assert view["trend"][[5_017, -1]] == pytest.approx([0, 30], abs=1.5)
    assert np.median(view["volatility"]) == pytest.approx(2, rel=0.2)
    assert view["outlier_score"].argmax() == 5_017
    assert view["change_probability"].argmax() == pytest.approx(12_000, abs=41)


@pytest.mark.parametrize("count", [0, 9, 10])
def test_view_of_a_tiny_series_is_blank_until_it_can_be_fitted(count):
    view = AbcoEngine(AbcoSettings(trend="slope")).view(batch_of(noise(count)))
    assert len(view) == 8
    assert all(np.isfinite(curve).sum() == count // 10 * 10 for curve in view.values())


def test_shapes_and_settings_that_cannot_work_are_refused_with_a_remedy():
    with pytest.raises(ValueError, match=r"9 covariates.*at most 8"):
        Abco().update(1.0, np.zeros(9))
    with pytest.raises(ValueError, match=r"window is 60.*at least 89"):
        Abco(window=60)
    with pytest.raises(ValueError, match=r"refit would take too long.*at most 15,000,000"):
        Abco(window=5000, draws=10_000).update([1.0, 2.0])
    assert Abco().update(np.ones(64), np.ones(8)) == []
    for field in dataclasses.fields(AbcoSettings):
        with pytest.raises(ValueError, match=field.name):
            Abco(**{field.name: math.nan})
