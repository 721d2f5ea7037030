"""Findings come back in the user's units, and never depend on batching."""

import numpy as np
import pytest

from benchmarks.feeds import simulated
from shiftwatch.errors import UserError
from shiftwatch.times import SECOND
from shiftwatch_detectors._engine import Batch
from shiftwatch_detectors._findings import ROW
from tests.feeds import columns_of, events_of, steps
from tests.transform.running import MONDAY, batch_of, chain_of, outline

HOURS = np.arange(24 * 42)
CHAINS = {
    "log": {"transform": "log"},
    "returns": {"transform": "returns"},
    "bars by time": {"transform": [{"type": "bars", "every": "3h"}, "returns"]},
    "bars by count": {"transform": ["difference", {"type": "bars", "count": 2, "take": "mean"}]},
    "imbalance": {"transform": {"type": "imbalance", "count": 3}},
    "rate": {"transform": "rate"},
    "profile": {
        "transform": "log, profile, regression",
        "covariate": "t",
        "timezone": "Asia/Tokyo",
    },
    "ticks": {"preset": "ticks"},
    "load": {"preset": "load", "covariate": "t", "timezone": "America/New_York"},
}


def daily_wave(seed=0):
    noise = np.random.default_rng(seed).normal(size=len(HOURS))
    return 200 + 30 * np.sin(2 * np.pi * HOURS / 24) + noise


def eventful_batch(settings, keys):
    """Keys interleaved, each with spikes, zeros, a stuck stretch and a shift."""
    series = []
    for key in range(keys):
        feed = simulated.load(np.random.default_rng(key), "", 60, days=50)
        values = feed.values.copy()
        values[[450, 500 + key]] *= 9
        values[600:605] = 0
        values[700:710] = values[699]
        values[900:] *= 0.1
        values = np.cumsum(values) if settings.get("transform") == "rate" else values
        series.append(np.column_stack([values, feed.times / SECOND, feed.temperatures]))
    values, seconds, others = np.stack(series, axis=1).reshape(-1, 3).T
    others = others if "covariate" in settings else None
    return batch_of(values, seconds, others, np.arange(len(values)) % keys)


def run_in_pieces(chain, batch, cuts, keys):
    states = np.zeros((keys, chain.state_words))
    engine_states = np.zeros((keys, chain.engine.state_words))
    found = []
    for start, stop in zip([0, *cuts], [*cuts, len(batch.slots)], strict=True):
        piece = Batch(*(np.ascontiguousarray(part[start:stop]) for part in batch))
        found.append(chain.run(states, engine_states, piece))
        found[-1][:, ROW] += start
    return np.concatenate(found), states, engine_states


@pytest.mark.parametrize("name", CHAINS)
def test_findings_and_state_are_the_same_under_any_batching(name):
    chain, batch = chain_of(**CHAINS[name]), eventful_batch(CHAINS[name], keys=8)
    whole = run_in_pieces(chain, batch, [], 8)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(batch.slots), 1500)).tolist()
    assert len(whole[0]) >= 8
    for expected, found in zip(whole, run_in_pieces(chain, batch, cuts, 8), strict=True):
        assert expected.tobytes() == found.tobytes()


@pytest.mark.parametrize("name", CHAINS)
def test_a_key_is_untouched_by_its_neighbours_and_its_slot(name):
    chain, batch = chain_of(**CHAINS[name]), eventful_batch(CHAINS[name], keys=3)
    alone = Batch(*(part[2::3] for part in batch))._replace(slots=batch.slots[::3])
    _, states, _ = run_in_pieces(chain, batch, [], 3)
    assert run_in_pieces(chain, alone, [], 1)[1][0].tobytes() == states[2].tobytes()


@pytest.mark.parametrize("name", CHAINS)
def test_extreme_numbers_and_disordered_times_leave_the_detector_finite_values(name):
    random = np.random.default_rng(0)
    chain, batch = chain_of(**CHAINS[name]), eventful_batch(CHAINS[name], keys=4)
    for column in (batch.values, batch.covariates):
        hit = random.random(column.shape) < 0.03
        column[hit] = random.choice([1.7e308, -1.7e308, 5e-324, 0, -1, 1e154], hit.sum())
    hit = random.random(len(batch.slots)) < 0.03
    batch.stamps[hit, 1] = random.choice([np.nan, 0, -6e16, 2.5e17], hit.sum())
    given = chain.deliver(batch)
    assert len(given.values) > 20
    assert np.isfinite(given.values).all()
    assert not np.isinf(run_in_pieces(chain, batch, [], 4)[1]).any()


@pytest.mark.parametrize("transform", ["log", "difference", "returns", "profile", "log, profile"])
def test_a_spike_is_one_outlier_with_the_very_reading(transform):
    values = daily_wave() if "profile" in transform else 200 + steps(0, length=len(HOURS))
    usual, values[700] = values[700], 271.828
    values[650] = np.nan
    (event,) = events_of(columns_of(values, MONDAY + 3600 * HOURS), transform=transform)
    assert (event["type"], event["index"], event["value"]) == ("outlier", 700, 271.828)
    assert event["expected"] == pytest.approx(usual, abs=5)


def test_a_shift_under_log_has_means_and_sds_in_the_users_units():
    (event,) = events_of(columns_of(steps(100, 120)), transform="log")
    assert event["before"] == pytest.approx({"mean": 100, "sd": 1}, abs=0.5)
    assert event["after"] == pytest.approx({"mean": 120, "sd": 1}, abs=1)


def test_a_shift_in_differences_is_a_change_of_slope():
    values = np.cumsum(steps(10, 20))
    (event,) = events_of(columns_of(values), transform="difference")
    assert (event["change"], event["direction"], event["index"]) == ("slope", "up", 200)
    assert (event["before"]["slope"], event["after"]["slope"]) == pytest.approx((10, 20), abs=1)
    assert event["after"]["mean"] == values[event["detected_index"] - 1]


def test_a_shift_under_a_profile_is_reported_once_without_an_echo():
    values = daily_wave() - 12 * (HOURS >= 600)
    (event,) = events_of(columns_of(values, MONDAY + 3600 * HOURS), transform="profile")
    assert (event["change"], event["index"]) == ("level", 600)
    assert (event["before"]["mean"], event["after"]["mean"]) == pytest.approx((200, 188), abs=1.5)


def test_a_shift_that_a_covariate_explains_is_not_reported():
    temperatures = 3 * steps(0, 0, seed=1) + np.repeat([10, 25], 200)
    both = np.column_stack([steps(0, 0) + 4 * temperatures, temperatures])
    assert ("level", 200) in outline(events_of(columns_of(both[:, 0])))
    assert events_of(columns_of(both), transform="regression", covariate="t") == []


def test_the_first_of_each_run_of_values_without_a_logarithm_is_an_outlier():
    values = steps(50)
    values[[60, 61, 62, 100]] = 0, 0, -1, -2
    events = events_of(columns_of(values), transform="log")
    found = [(event["index"], event["value"], event["expected"]) for event in events]
    assert found == [(60, 0, values[59]), (100, -2, values[99])]


def test_an_outlier_among_last_prices_of_bars_points_at_its_record():
    values = steps(100, length=1000)
    values[604] = 150
    (event,) = events_of(columns_of(values), transform=[{"type": "bars", "count": 5}, "returns"])
    assert (event["index"], event["value"]) == (604, 150)


@pytest.mark.parametrize("transform", ["returns", "log, profile", "load", "ticks"])
def test_forecasts_cover_the_readings(transform):
    values = daily_wave() if transform in ("load", "log, profile") else 200 + steps(0, length=1008)
    columns = columns_of(values, MONDAY + 3600 * HOURS)
    events = events_of(columns, transform=transform, forecasts=True)
    entries = [event["forecasts"][0] for event in events if event["type"] == "forecast"][-400:]
    assert 0.88 < np.mean([entry["low"] < entry["value"] < entry["high"] for entry in entries]) < 1
    assert np.median([entry["high"] - entry["low"] for entry in entries]) < 8


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"preset": "load"}, "--time"),
        ({"transform": {"type": "bars", "every": 5}}, "--time"),
        ({"transform": "regression"}, "--covariate"),
        ({"preset": "ticks", "value": ["bid", "ask"]}, r"its own \[\[monitor"),
        ({"preset": "load", "covariate": list("abcdefghi")}, "at most 8"),
        ({"transform": "rate", "forecasts": True}, "Turn `forecasts` off"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_the_remedy(settings, remedy):
    with pytest.raises(UserError, match=remedy):
        events_of(columns_of(steps(5)), **settings)


def test_without_transforms_a_chain_keeps_no_state():
    assert chain_of().state_words == 0


def test_warm_up_names_each_stage_that_remains():
    chain = chain_of(transform=[{"type": "bars", "count": 2}, "profile"])
    _, states, _ = run_in_pieces(chain, batch_of(daily_wave()[:120], 3600 * HOURS[:120]), [], 1)
    progress, remaining = chain.warm_up(states[0], 120)
    assert 0 < progress < 0.5
    assert remaining == f"10 more days, then {chain.engine.warm_up} more bars"
