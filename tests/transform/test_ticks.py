import numpy as np
import pytest

from benchmarks.feeds import simulated
from shiftwatch_detectors._registry import DETECTORS
from tests.transform import naive
from tests.transform.running import batch_of, chain_of, events_in, outline


def steady(seed=0, **traits):
    return simulated.trades(
        np.random.default_rng(seed), "", **{"count": 3000, "clustering": 0} | traits
    )


def scaled_moves(prices, at, factor):
    return np.concatenate([prices[:at], prices[at - 1] * (prices[at:] / prices[at - 1]) ** factor])


@pytest.mark.parametrize("seed", range(5))
def test_bad_prints_and_jumps_match_their_twin(seed):
    feed, random = steady(seed, count=6000), np.random.default_rng(seed)
    prices = feed.values.copy()
    for at in range(300, 5900, 400):
        length = random.choice([1, 1, 2, 5, len(prices)])
        prices[at : at + length] *= random.choice([0.97, 1.02, 10])
    assert outline(events_in(feed, prices)) == naive.prints_and_jumps(prices, 0.01)


def test_a_rise_in_volatility_matches_its_twin():
    random = np.random.default_rng(0)
    sizes = np.concatenate([np.ones(2000), random.uniform(0.5, 1.5, 200), random.uniform(2, 4, 50)])
    feed = steady(count=len(sizes) + 1)
    prices = np.cumsum(np.concatenate([[0], sizes * np.resize([1, -1], len(sizes))]))
    (event,) = events_in(feed, prices, transform={"type": "ticks", "log": False})
    onset, alarm = naive.first_rise_in_size(sizes[2000:], 1.0)
    assert (event["index"], event["detected_index"]) == (2001 + onset, 2001 + alarm)


def test_events_give_prices():
    feed = steady()
    prices = feed.values.copy()
    prices[1000] = 1234.5
    prices[2000:] *= 0.98
    outlier, jump = events_in(feed, prices)
    assert (outlier["value"], outlier["expected"]) == (1234.5, prices[999])
    assert (jump["change"], jump["direction"], jump["index"]) == ("level", "down", 2000)
    assert jump["before"]["mean"] == prices[1999]
    assert jump["after"]["mean"] == pytest.approx(prices[2000], rel=1e-3)


@pytest.mark.parametrize(("factor", "direction"), [(4, "up"), (1 / 4, "down"), (30, "up")])
def test_a_change_of_volatility_is_reported_as_variance(factor, direction):
    feed = steady()
    events = events_in(feed, scaled_moves(feed.values, 1500, factor))
    changes = [event for event in events if event.get("change") == "variance"]
    assert {event["direction"] for event in changes} == {direction}
    assert abs(changes[0]["index"] - 1500) < 40
    assert len(events) <= (1 if factor < 10 else 8)


def test_a_bad_print_straight_after_a_jump_is_told_from_it():
    feed = steady()
    prices = feed.values.copy()
    prices[1000:] *= 1.02
    prices[1002] *= 1.05
    assert outline(events_in(feed, prices)) == [("level", 1000), ("outlier", 1002)]


def test_volatility_that_sets_in_around_a_jump_is_not_dated_before_it():
    feed = steady()
    prices = scaled_moves(feed.values, 1490, 3)
    prices[1500:] *= 1.05
    (first, jump), (second, onset) = outline(events_in(feed, prices))
    assert (first, second, jump) == ("level", "variance", 1500)
    assert onset > jump


def test_a_zero_print_is_one_outlier():
    feed = steady()
    prices = feed.values.copy()
    prices[1000] = 0
    assert outline(events_in(feed, prices)) == [("outlier", 1000)]


def test_overnight_gaps_are_no_events_unless_huge_and_a_bad_opening_print_is_an_outlier():
    feed = steady(sessions=6)
    prices = feed.values.copy()
    assert events_in(feed) == []
    prices[1000] *= 1.05
    prices[2000:] *= 0.8
    assert outline(events_in(feed, prices)) == [("outlier", 1000), ("level", 2000)]


def test_a_bad_print_during_warm_up_does_not_blind_the_step():
    feed = steady()
    prices = feed.values.copy()
    prices[[0, 9]] *= 100
    prices[200] *= 1.01
    assert outline(events_in(feed, prices)) == [("outlier", 200)]


@pytest.mark.parametrize("scale", [1e-8, 1e6])
def test_the_unit_of_price_does_not_matter(scale):
    feed = steady()
    prices = scaled_moves(feed.values, 2000, 3)
    prices[700] *= 1.01
    assert outline(events_in(feed, prices * scale)) == outline(events_in(feed, prices)) != []


@pytest.mark.parametrize("detector", DETECTORS)
def test_with_any_detector_tripled_volatility_is_reported_once(detector):
    feed = steady(count=8000)
    events = events_in(feed, scaled_moves(feed.values, 5000, 3), detector=detector)
    assert [(event["change"], event["direction"]) for event in events] == [("variance", "up")]


def test_the_detector_reports_a_change_too_small_for_the_steps_own_tests():
    feed = steady(count=9000, tick=0)
    step = {"type": "ticks", "min_volatility_ratio": 1.2}
    (event,) = events_in(feed, scaled_moves(feed.values, 6000, 1.35), transform=step)
    assert event["after"]["sd"] / event["before"]["sd"] == pytest.approx(1.35, abs=0.15)
    assert event["index"] == pytest.approx(6000, abs=300)


def test_warm_up_counts_price_moves():
    chain = chain_of(preset="ticks")
    states = np.zeros((1, chain.state_words))
    chain.run(states, np.zeros((1, chain.engine.state_words)), batch_of([5, 5, 6, 6, 5, 7]))
    assert chain.warm_up(states[0], 6) == (0.1, "27 more price moves")
