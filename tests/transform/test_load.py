from dataclasses import replace

import numpy as np
import pytest

from benchmarks.feeds import simulated
from benchmarks.feeds.feed import DAY, HOUR
from shiftwatch.times import SECOND
from shiftwatch_detectors._registry import DETECTORS
from tests.transform import naive
from tests.transform.running import batch_of, chain_of, events_in, outline


def grid(minutes=15, seed=0, **traits):
    """From 6 February, so the clocks change on day 34."""
    traits = {"days": 60, "holidays": 0} | traits
    return simulated.load(np.random.default_rng(seed), "", minutes, **traits)


def at_day(feed, day):
    return int(np.searchsorted(feed.times, feed.times[0] + day * DAY))


@pytest.mark.parametrize("minutes", [1, 5, 15, 30, 60])
def test_each_kind_of_fault_is_told_apart_at_any_interval(minutes):
    feed = grid(minutes)
    values = feed.values.copy()
    spike, dark, lit, stuck, freed, drop = (
        at_day(feed, day) for day in (20.3, 23.5, 23.8, 27.1, 27.6, 50.43)
    )
    values[spike] *= 1.3
    values[dark:lit] = 0
    values[stuck:freed] = values[stuck - 1]
    values[drop:] *= 0.85
    events = events_in(feed, values)
    assert outline(events) == [
        ("outlier", spike),
        ("outage", dark),
        ("level", lit),
        ("stuck", stuck),
        ("variance", freed),
        ("level", drop),
    ]
    assert events[0]["value"] == values[spike]
    assert events[0]["expected"] == pytest.approx(feed.values[spike], rel=0.04)
    assert events[1]["before"]["mean"] == pytest.approx(feed.values[dark], rel=0.04)
    known = events[-1]["detected_index"]
    assert events[-1]["before"]["mean"] == pytest.approx(feed.values[drop:known].mean(), rel=0.04)
    assert events[-1]["after"]["mean"] == pytest.approx(values[drop:known].mean(), rel=0.04)


def test_daily_totals_show_a_spike_an_outage_and_a_shift():
    feed = simulated.daily_totals(grid(60, days=200, zone="UTC"))
    values = feed.values.copy()
    values[70] *= 1.3
    values[100:104] = 0
    values[150:] *= 0.75
    found = outline(events_in(feed, values))
    assert found == [("outlier", 70), ("outage", 100), ("level", 104), ("level", 150)]


@pytest.mark.parametrize("seed", range(3))
def test_a_shift_in_noise_is_placed_where_its_twin_places_it(seed):
    feed = grid(60, seed, noise=0.04, wander=0, weather=0)
    values = feed.values.copy()
    values[1200:] *= 0.82
    (event,) = [event for event in events_in(feed, values) if event["type"] == "changepoint"]
    residuals = np.log(values / grid(60, seed, noise=0, wander=0, weather=0).values)
    assert abs(event["index"] - naive.shift_onset(residuals, 20)) <= 2


@pytest.mark.parametrize("zone", ["America/New_York", "UTC"])
@pytest.mark.parametrize("minutes", [15, 60])
def test_holidays_and_clock_changes_raise_nothing_though_nobody_mentioned_them(minutes, zone):
    assert events_in(grid(minutes, days=300, holidays=8), timezone=zone) == []


@pytest.mark.parametrize("factor", [1e-3, 0.3, 3, 1e3])
def test_after_a_shift_of_any_size_watching_goes_on(factor):
    feed = grid(days=90)
    values = feed.values.copy()
    values[2000:] *= factor
    values[8000:] *= 0.85
    first = "outage" if factor < 0.05 else "level"
    assert outline(events_in(feed, values)) == [(first, 2000), ("level", 8000)]


@pytest.mark.parametrize("scale", [1e-9, 1e9, -1])
def test_the_unit_and_sign_of_load_do_not_matter(scale):
    feed = grid()
    values = feed.values.copy()
    values[2000] *= 1.3
    values[2500:] *= 0.85
    assert outline(events_in(feed, values * scale)) == [("outlier", 2000), ("level", 2500)]


def test_net_load_passes_through_zero_quietly_and_still_shows_a_shift():
    feed = simulated.with_solar(np.random.default_rng(0), grid(), 2.0)
    values = feed.values.copy()
    night = at_day(feed, 50.15)
    values[night:] += 200
    assert values.min() < 0
    assert outline(events_in(feed, values))[0] == ("level", night)


def test_a_site_that_reads_zero_every_night_and_weekend_is_no_outage():
    feed = grid(zone="UTC")
    hours = (feed.times - feed.times[0]) / HOUR
    is_open = (hours % 24 >= 8) & (hours % 24 < 17.5) & (hours // 24 % 7 < 5)
    events = events_in(feed, feed.values * is_open)
    assert [event for event in events if event["index"] > at_day(feed, 15)] == []


def test_a_meter_that_always_repeats_itself_is_stuck_only_for_far_longer():
    feed = grid(5)
    values = np.repeat(feed.values[::12], 12)
    values[12_001:12_300] = values[12_000]
    assert outline(events_in(feed, values)) == [("stuck", 12_001), ("variance", 12_300)]


def test_a_new_daily_habit_is_reported_at_first_and_then_learned():
    feed = grid(days=100, zone="UTC")
    hours = (feed.times - feed.times[0]) / HOUR
    runs = (hours > 30 * 24) & (hours % 24 >= 10) & (hours % 24 < 16)
    events = events_in(feed, feed.values * np.where(runs, 1.25, 1))
    assert 1 <= len(events) <= 4
    assert events[-1]["index"] < at_day(feed, 40)


@pytest.mark.parametrize("flaw", ["spike", "outage", "drift"])
def test_a_flawed_first_week_does_not_haunt_later_ones(flaw):
    feed = grid(60)
    values = feed.values.copy()
    if flaw == "drift":
        values[:200] *= np.linspace(0.7, 1, 200)
    else:
        values[60 : 61 if flaw == "spike" else 70] *= 1e6 if flaw == "spike" else 0
    assert [event for event in events_in(feed, values) if event["index"] > 24 * 15] == []


def test_a_cold_snap_is_no_shift_given_the_temperature_and_a_misread_one_is_no_spike():
    feed = grid(60, days=100, weather=0)
    temperatures = feed.temperatures.copy()
    temperatures[2000:] -= 8
    feed = replace(
        feed, values=feed.values * np.exp(-0.02 * temperatures), temperatures=temperatures
    )
    temperatures[1500] = 999
    assert outline(events_in(feed)) == [("level", 2000)]
    assert events_in(feed, covariate="temperature") == []


def test_a_known_holiday_is_forecast_as_a_day_of_rest():
    feed = grid(60, zone="UTC", weather=0, wander=0)
    values = feed.values.copy()
    values[24 * 44 : 24 * 45] = values[24 * 41 : 24 * 42]  # Wednesday 22 March goes like Sunday

    def worst_error(**calendar):
        events = events_in(feed, values, transform={"type": "load", **calendar}, forecasts=True)
        day = [
            entry
            for event in events
            if event["index"] // 24 == 44
            for entry in event.get("forecasts", [])
        ]
        return max(abs(entry["value"] / entry["expected"] - 1) for entry in day)

    assert worst_error(dates="2023-03-22") < 0.025 < 0.05 < worst_error()


def test_a_cumulative_meter_is_watched_as_its_rate():
    feed = grid()
    values = feed.values.copy()
    values[2500:] *= 0.85
    (event,) = events_in(feed, np.cumsum(values / 4) % 1e5, transform="rate")
    assert event["index"] == 2500
    assert event["after"]["mean"] == pytest.approx(values[2500:2512].mean(), rel=0.04)


@pytest.mark.parametrize("detector", DETECTORS)
def test_with_any_detector_a_shift_that_builds_over_a_week_is_found(detector):
    feed = grid(60, days=300, weather=0)
    values = feed.values * np.interp(np.arange(len(feed.values)) / 24, [220, 227], [1, 0.75])
    events = events_in(feed, values, detector=detector)
    assert {(event["change"], event["direction"]) for event in events} == {("level", "down")}
    assert all(217 <= event["index"] / 24 <= 230 for event in events)


def test_the_detector_reports_a_slide_too_slow_for_the_steps_own_tests():
    feed = grid(60, days=200, weather=0, wander=0.005)
    values = feed.values * np.interp(np.arange(len(feed.values)) / 24, [120, 170], [1, 0.7])
    step = {"type": "load", "min_shift": 0.05}
    first, *_ = events_in(feed, values, transform=step, detector="br-ihmm")
    assert (first["change"], first["direction"], "regime" in first) == ("level", "down", True)
    assert first["before"]["mean"] == pytest.approx(feed.values.mean(), rel=0.15)


@pytest.mark.parametrize(
    ("days", "remaining"), [(1, "15 more days"), (14.5, "13 more hours"), (16, "")]
)
def test_warm_up_says_how_much_remains(days, remaining):
    feed, chain = grid(60), chain_of(preset="load")
    count = at_day(feed, days)
    states = np.zeros((1, chain.state_words))
    batch = batch_of(feed.values[:count], feed.times[:count] / SECOND)
    chain.run(states, np.zeros((1, chain.engine.state_words)), batch)
    progress, text = chain.warm_up(states[0], count)
    assert progress == pytest.approx(min(days / 15, 1), abs=0.01)
    assert text.removesuffix(" of readings") == remaining
