"""What every detector promises, on its default settings."""

import dataclasses
import doctest
import inspect
import math
import pickle

import numpy as np
import pytest

import shiftwatch_detectors
from shiftwatch_detectors import Changepoint, Outlier
from shiftwatch_detectors._engine import Batch
from shiftwatch_detectors._findings import ROW
from shiftwatch_detectors._registry import DETECTORS, detector_type, engine_type
from tests.feeds import steps

STEP_AT, SPIKE_AT = 400, 250


@pytest.fixture(params=DETECTORS)
def name(request):
    return request.param


@pytest.fixture
def make(name):
    return detector_type(name)


def eventful(seed=1):
    series = steps(0, 8, length=STEP_AT, seed=seed)
    series[SPIKE_AT] = 30
    return series


def outline(results):
    return [(result.type, result.index, result.detected_index) for result in results]


def onsets(results, kind=Changepoint):
    return [result.index for result in results if isinstance(result, kind)]


def batch_of(slots, values):
    stamps = np.column_stack([np.arange(len(values)), np.arange(len(values)) * 10.0])
    return Batch(slots, stamps, values.reshape(-1, 1).copy(), np.empty((len(values), 0)))


def test_detector_is_exported_and_its_example_runs(make):
    assert getattr(shiftwatch_detectors, make.__name__) is make
    (example,) = doctest.DocTestFinder(recurse=False).find(
        make, globs=vars(inspect.getmodule(make))
    )
    outcome = doctest.DocTestRunner().run(example, clear_globs=False)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_step_is_a_changepoint_and_spike_is_an_outlier(make):
    results = make().update_many(eventful())
    (change,) = (result for result in results if isinstance(result, Changepoint))
    assert change.index == pytest.approx(STEP_AT, abs=3)
    assert (change.change, change.direction) == ("level", "up")
    assert change.before.mean == pytest.approx(0, abs=1)
    assert change.after.mean == pytest.approx(8, abs=1.5)
    (spike,) = (result for result in results if result.index == SPIKE_AT)
    assert spike.value == pytest.approx(30)
    assert spike.expected == pytest.approx(0, abs=1.5)
    assert all(result.index <= result.detected_index for result in results)


@pytest.mark.parametrize("length", [1, 5])
def test_huge_burst_is_outliers_only_and_detection_goes_on(make, length):
    series = steps(0, 8, length=STEP_AT, seed=2)
    series[SPIKE_AT : SPIKE_AT + length] = 1e9
    results = make().update_many(series)
    assert onsets(results) == [pytest.approx(STEP_AT, abs=3)]
    assert set(range(SPIKE_AT, SPIKE_AT + length)) <= set(onsets(results, Outlier))


@pytest.mark.parametrize("level", [0.0, 5.0, -1e12])
def test_constant_series_is_silent(make, level):
    assert make().update_many(np.full(600, level)) == []


def test_step_in_a_constant_series_is_found(make):
    results = make().update_many(np.repeat([5.0, 7.0], 300))
    assert onsets(results) == [pytest.approx(300, abs=3)]


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e9)])
def test_units_do_not_matter(make, scale, shift):
    expected = outline(make().update_many(eventful()))
    assert outline(make().update_many(eventful() * scale + shift)) == expected


def test_extreme_numbers_leave_figures_finite_and_the_detector_working(make):
    rng = np.random.default_rng(3)
    wild = rng.choice([1e308, -1e308, 1e-320, 0.0, 1.0], 60)
    series = np.concatenate([steps(0, length=300), wild, steps(0, 8, length=700, seed=4)])
    results = make().update_many(series)
    assert pytest.approx(1060, abs=3) in onsets(results)
    for result in results:
        figures = (
            (result.value, result.expected, result.score)
            if isinstance(result, Outlier)
            else (result.before.mean, result.before.sd, result.after.mean, result.after.sd)
        )
        assert all(map(math.isfinite, figures)), result


def test_missing_values_take_an_index_and_nothing_else(make):
    series = eventful()
    holed = np.insert(series, [100] * 3, [np.nan, np.inf, -np.inf])
    shifted = [
        (kind, index + 3 * (index >= 100), known + 3 * (known >= 100))
        for kind, index, known in outline(make().update_many(series))
    ]
    assert outline(make().update_many(holed)) == shifted


def test_one_at_a_time_equals_all_at_once(make):
    single, bulk = make(), make()
    results = [result for value in eventful() for result in single.update(value)]
    assert results == bulk.update_many(eventful())
    assert single.to_bytes() == bulk.to_bytes()


def test_restoring_from_bytes_anywhere_changes_nothing(make):
    whole, detector, results = make(), make(), []
    for piece in np.split(eventful(), [0, 1, 7, 99, 251, 402, 403, 650]):
        results += detector.update_many(piece)
        detector = make.from_bytes(detector.to_bytes())
    assert results == whole.update_many(eventful())
    assert detector.to_bytes() == whole.to_bytes()


def test_pickled_detector_continues(make):
    detector = make()
    detector.update_many(eventful()[:300])
    copy = pickle.loads(pickle.dumps(detector))
    assert copy.update_many(eventful()[300:]) == detector.update_many(eventful()[300:]) != []


def test_state_is_bounded_and_input_is_left_alone(make):
    detector, series = make(), eventful()
    detector.update_many(series[:150])
    early = len(detector.to_bytes())
    detector.update_many(series)
    assert len(detector.to_bytes()) == early
    assert np.array_equal(series, eventful())


def test_interleaved_keys_equal_separate_keys(name):
    engine = engine_type(name)(engine_type(name).settings_type())
    slots = np.random.default_rng(5).permutation(np.repeat(np.arange(3), 2 * STEP_AT))
    values = np.empty(len(slots))
    for slot in range(3):
        values[slots == slot] = eventful(seed=slot) * (slot + 1)
    batch = batch_of(slots, values)
    states = np.zeros((3, engine.state_words))
    together = engine.run(states, batch)
    for slot in range(3):
        rows = slots == slot
        alone = np.zeros((1, engine.state_words))
        found = engine.run(alone, Batch(slots[rows] * 0, *(table[rows] for table in batch[1:])))
        mine = together[slots[together[:, ROW].astype(int)] == slot]
        assert len(found) > 0
        np.testing.assert_array_equal(mine[:, 1:], found[:, 1:])
        assert states[slot].tobytes() == alone.tobytes()


def test_view_forecasts_the_series(name):
    engine = engine_type(name)(engine_type(name).settings_type())
    view = engine.view(batch_of(np.zeros(2 * STEP_AT, np.int64), eventful()))
    assert {len(column) for column in view.values()} == {2 * STEP_AT}
    assert np.nanmedian(view["expected"][-100:]) == pytest.approx(8, abs=0.5)


def test_damaged_or_foreign_bytes_are_refused(make, name):
    detector = make()
    detector.update_many(eventful()[:50])
    saved = detector.to_bytes()
    for damaged in (b"", saved[:-1], saved[:-9] + b"\x55" * 9, b"x" + saved):
        with pytest.raises(ValueError, match=r"not a saved|corrupt"):
            make.from_bytes(damaged)
    other = detector_type(next(each for each in DETECTORS if each != name))
    with pytest.raises(ValueError, match=f"hold a {name} detector"):
        other.from_bytes(saved)


def test_settings_are_frozen_and_checked(make):
    with pytest.raises(TypeError, match="no setting 'nonsense'"):
        make(nonsense=1)
    settings = make().settings
    for field in dataclasses.fields(settings):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(settings, field.name, 1)
        with pytest.raises(ValueError, match=field.name):
            make(**{field.name: "non sense"})


def test_numpy_scalars_serve_as_settings(make):
    defaults = dataclasses.asdict(make().settings)
    name = next(name for name, value in defaults.items() if type(value) is float)
    detector = make(**{name: np.float32(defaults[name] * 1.5)})
    assert make.from_bytes(detector.to_bytes()).settings == detector.settings


@pytest.mark.parametrize("observation", [[], np.zeros(10_000)], ids=["empty", "a series"])
def test_observation_of_an_absurd_width_is_refused(make, observation):
    with pytest.raises(ValueError, match="fields"):
        make().update(observation)
