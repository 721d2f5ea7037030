import math

import numpy as np
import pytest

from benchmarks.scusum import draw, mean_run_length
from shiftwatch_detectors import Scusum
from shiftwatch_detectors._engine import Batch
from shiftwatch_detectors._findings import INDEX, ROW
from shiftwatch_detectors.scusum import fit_settings
from shiftwatch_detectors.scusum._engine import ScusumEngine
from shiftwatch_detectors.scusum._settings import ScusumSettings
from tests.detectors.scusum.models import FAMILIES, custom

SHIFT = {"model": "normal", "mean_before": 0, "mean_after": 1, "covariance_before": 1}


def series(settings, *sides, length=400, seed=0):
    random = np.random.default_rng(seed)
    laws = ScusumSettings(**settings)
    fields = 1 if settings is SHIFT else 2
    return np.concatenate([draw(laws.law(side), random, length, fields) for side in sides])


def onsets(events):
    return [event.index for event in events]


@pytest.mark.parametrize("family", FAMILIES)
def test_first_alarm_is_where_the_best_sum_of_increments_reaches_the_threshold(family):
    values = series(FAMILIES[family], "before", "after", length=150)
    detector = Scusum(**FAMILIES[family], multiplier=0.2, false_alarm_every=50)
    before, after = detector.settings.law("before"), detector.settings.law("after")
    increments = 0.2 * (before.score(values) - after.score(values))
    for end in range(len(values)):
        best, onset = max((increments[start : end + 1].sum(), start) for start in range(end + 1))
        if best >= math.log(50):
            break
    events, trace = detector.trace(values)
    assert (events[0].index, events[0].detected_index) == (onset, end)
    assert trace["statistic"][end] == pytest.approx(best)
    assert trace["threshold"][end] == pytest.approx(math.log(50))


@pytest.mark.parametrize("statistic", ["score", "likelihood"])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_change_and_the_change_back_are_each_reported_once(family, statistic):
    values = series(FAMILIES[family], "before", "after", "before")
    events = Scusum(**FAMILIES[family], statistic=statistic).update_many(values)
    assert onsets(events) == pytest.approx([400, 800], abs=30)


@pytest.mark.parametrize("family", FAMILIES)
def test_run_length_reaches_its_target(family):
    engine = ScusumEngine(ScusumSettings(**FAMILIES[family], false_alarm_every=250), 2)
    assert mean_run_length(engine, 100, seed=0) >= 250


@pytest.mark.parametrize("settings", [*FAMILIES.values(), custom("calm", "shifted", multiplier=1)])
def test_batching_and_saving_change_no_bit(settings):
    values = (
        series(FAMILIES["normal"], "before", "after", length=60) * np.linspace(0.2, 2, 120)[:, None]
    )
    settings = settings | {"false_alarm_every": 10}
    whole, pieces = Scusum(**settings), Scusum(**settings)
    found = [event for row in values[:70] for event in pieces.update(row)]
    pieces = Scusum.from_bytes(pieces.to_bytes())
    assert found + pieces.update_many(values[70:]) == whole.update_many(values) != []
    assert pieces.to_bytes() == whole.to_bytes()


def test_interleaved_keys_with_more_findings_than_one_walk_holds_stay_apart():
    flips = np.resize([-20.0, 20.0], 3000)
    values = np.column_stack([flips, np.zeros(3000)]).reshape(-1, 1)
    stamps = np.repeat(np.arange(3000.0), 4).reshape(-1, 2)
    engine = ScusumEngine(ScusumSettings(**SHIFT))
    batch = Batch(np.tile([0, 1], 3000), stamps, values, np.empty((6000, 0)))
    findings = engine.run(np.zeros((2, engine.state_words)), batch)
    assert findings[:, INDEX].tolist() == list(range(1, 3000))
    assert findings[:, ROW].tolist() == list(range(2, 6000, 2))


@pytest.mark.parametrize("family", FAMILIES)
def test_extreme_values_leave_findings_finite_and_detection_going(family):
    detector = Scusum(**FAMILIES[family])
    events = detector.update_many([[1e308, -1e308], [1e-320, 0], [-1e308, 1]])
    events += detector.update_many(series(FAMILIES[family], "before", "after"))
    assert events[-1].index == pytest.approx(403, abs=30)
    sides = [side for event in events for side in (event.before, event.after)]
    assert np.isfinite([(side.mean, side.sd) for side in sides]).all()


def test_a_spike_alarms_as_in_the_paper_unless_a_change_must_last():
    values = series(SHIFT, "before")
    values[200] = 1e9
    assert Scusum(**SHIFT).update_many(values)[0].detected_index == 200
    assert Scusum(**SHIFT, shortest_change=6).update_many(values) == []


def test_event_describes_both_sides():
    (event,) = Scusum(**SHIFT).update_many(series(SHIFT, "before", "after"))
    assert (event.change, event.direction) == ("level", "up")
    assert (event.before.mean, event.before.sd) == pytest.approx((0, 1), abs=0.15)
    assert event.after.mean == pytest.approx(1, abs=0.5)


@pytest.mark.parametrize("choice", [{"multiplier": 1}, {"statistic": "likelihood"}])
def test_users_normal_gives_the_events_of_the_built_in_one(choice):
    values = series(SHIFT, "before", "after", "before")
    theirs = Scusum(**custom("Standard", "Raised", **choice)).update_many(values)
    assert theirs == Scusum(**SHIFT).update_many(values) != []


def test_users_log_density_with_a_multiplier_from_past_values_finds_the_change():
    draws = np.log(np.tan(np.random.default_rng(0).uniform(0, np.pi / 2, 2000)))
    settings = fit_settings(draws[:1000], **custom("calm", "shifted"))
    values = draws[1000:] + np.repeat([0, 1.5], 500)
    assert onsets(Scusum(**settings).update_many(values)) == pytest.approx([500], abs=20)


@pytest.mark.parametrize("family", FAMILIES)
def test_laws_fitted_to_history_find_the_same_change_in_new_data(family):
    history = series(FAMILIES[family], "before", "after", length=1500, seed=1)
    history[[100, 2000]] = [[1e9, 0], [np.nan, 0]]
    settings = fit_settings(history, model=family)
    events = Scusum(**settings).update_many(series(FAMILIES[family], "before", "after"))
    assert onsets(events) == pytest.approx([400], abs=30)


def test_score_matching_recovers_parameters_and_keeps_fixed_ones():
    history = series(FAMILIES["quartic"], "before", "after", length=5000)
    fitted = fit_settings(history, change_at=5000, model="quartic")
    assert (fitted["tau_before"], fitted["tau_after"]) == pytest.approx((1, 4), rel=0.1)
    assert fit_settings(history, model="quartic", tau_before=1.0)["tau_before"] == 1
    assert fit_settings(history, false_alarm_every=500) == {"false_alarm_every": 500}


def test_an_infinite_root_is_capped():
    past = np.random.default_rng(0).normal(-6, 1, 200)
    assert 0 < fit_settings(past, **custom("Standard", "Raised"))["multiplier"] < 1


def test_dependent_history_lowers_the_multiplier():
    past = np.repeat(series(SHIFT, "before"), 5)
    assert fit_settings(past, **SHIFT)["multiplier"] < 0.25


@pytest.mark.parametrize(
    ("history", "fixed", "message"),
    [
        (series(SHIFT, "after"), SHIFT, "no multiplier.*swapped"),
        (series(SHIFT, "before"), {"model": "normal"}, "no clear change"),
        (np.zeros((99, 3, 3)), {"model": "normal"}, "must be shaped"),
        (np.arange(20.0), {"model": "normal"}, "too short"),
        (np.repeat([0.0, 1.0], 100), {"model": "normal"}, "constant before"),
        (np.arange(200.0), {"model": "normal", "change_at": 195}, "5 usable values after"),
    ],
)
def test_history_that_cannot_be_fitted_is_refused(history, fixed, message):
    with pytest.raises(ValueError, match=message):
        fit_settings(history, **fixed)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"false_alarm_every": 1}, "false_alarm_every is 1"),
        ({"model": "cubic"}, "choose one of adaptive"),
        ({"mean_before": 0}, "set model to 'normal'"),
        ({"multiplier": 1}, "needs given laws"),
        ({"model": "normal"}, "needs mean_before"),
        (SHIFT | {"mean_after": 0}, "same law"),
        (SHIFT | {"mean_after": [math.nan]}, "finite numbers"),
        (SHIFT | {"mean_after": 1e200}, "mean_after.*no larger"),
        ({"model": "quartic", "tau_before": 1e200, "tau_after": 1}, "tau_before is 1e.200"),
        (SHIFT | {"covariance_after": -1}, "positive definite"),
        (SHIFT | {"covariance_after": [[1, 0], [0]]}, "equal rows"),
        (SHIFT | {"mean_after": [1, 1]}, "2 rows of 2"),
        (SHIFT | {"statistic": "likelihood", "multiplier": 1}, "remove it"),
        (FAMILIES["rbm"], "one per field"),
        (custom("calm", "absent"), "law_after.*cannot be imported"),
        (custom("calm", "shifted"), "multiplier is not set"),
        (custom("calm", "shifted", statistic="likelihood"), "log_normaliser"),
        (custom("calm", "one_number", multiplier=1), "one number per row"),
    ],
)
def test_unsound_settings_are_refused_by_name(settings, message):
    with pytest.raises(ValueError, match=message):
        Scusum(**settings).update(0.0)
