"""What each plain step gives the detector."""

import numpy as np
import pytest

from tests.transform import naive
from tests.transform.running import MONDAY, batch_of, chain_of, delivered


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    "transform", ["returns", "log, difference", ["log", {"type": "difference"}]]
)
def test_returns_match_their_twin_across_unusable_prices(random, transform):
    prices = random.lognormal(size=200) * random.choice([1, 0, -1], 200, p=[0.9, 0.05, 0.05])
    indices, values = delivered(transform, prices)
    assert (indices, pytest.approx(values.tolist())) == naive.returns(prices)


@pytest.mark.parametrize("take", ["last", "mean", "sum"])
@pytest.mark.parametrize("rule", [{"count": 7}, {"every": "1m"}, {"volume": 40, "size": "size"}])
def test_bars_match_their_twin(random, rule, take):
    prices, sizes = random.normal(50, 1, 300), random.integers(1, 20, 300)
    seconds = np.cumsum(random.integers(0, 40, 300))
    if "every" in rule:
        buckets = naive.buckets_by_time(seconds, 60)
    else:
        buckets = naive.buckets_by_volume(*((sizes, 40) if "size" in rule else ([1] * 300, 7)))
    weights = sizes if "size" in rule else np.ones(300)
    summarise = {
        "last": lambda bucket: prices[bucket[-1]],
        "mean": lambda bucket: np.average(prices[bucket], weights=weights[bucket]),
        "sum": lambda bucket: prices[bucket].sum(),
    }[take]
    step = {"type": "bars", "take": take, **rule}
    indices, values = delivered(step, prices, seconds, sizes if "size" in rule else None)
    assert indices == [bucket[-1 if take == "last" else 0] for bucket in buckets]
    assert values == pytest.approx([summarise(bucket) for bucket in buckets])


def test_daily_bars_end_at_local_midnight_through_a_clock_change():
    seconds = MONDAY + 88 * 86400 - 3600 + 3600 * np.arange(96)  # from 29 March, in Berlin
    step = {"type": "bars", "every": "1d", "take": "sum"}
    _, hours = delivered(step, np.ones(96), seconds, timezone="Europe/Berlin")
    assert hours.tolist() == [24, 24, 23, 24]


def test_a_time_from_the_future_does_not_hold_a_bar_open():
    seconds = np.arange(10.0) * 60
    seconds[3] = 1e9
    assert delivered({"type": "bars", "every": 60}, np.ones(10), seconds)[0] == list(range(9))


def test_imbalance_is_volume_bought_less_volume_sold(random):
    sizes, resting_side = random.integers(1, 500, 100), random.choice([-1, 1], 100)
    expected = (-resting_side * sizes).reshape(-1, 20).sum(axis=1).tolist()
    step = {"type": "imbalance", "count": 20}
    assert delivered(step, -resting_side * sizes)[1].tolist() == expected
    sided = step | {"side": "Direction", "buy": -1}
    assert delivered(sided, sizes, others=resting_side)[1].tolist() == expected


def test_rates_match_their_twin_through_resets_and_roll_overs(random):
    seconds = np.cumsum(random.integers(600, 1200, 400))
    counts = np.cumsum(random.uniform(10, 20, 400))
    counts[250:] -= counts[250]
    counts %= 1000
    indices, values = delivered({"type": "rate", "rollover": 1000}, counts, seconds)
    assert (indices, pytest.approx(values.tolist())) == naive.rates(counts, seconds, 1000)
    assert len(indices) == 398


def test_a_meter_misread_as_zero_makes_no_surge():
    counts = 5000 + 10.0 * np.arange(8)
    counts[3] = 0
    assert delivered("rate", counts, 3600 * np.arange(8))[1].tolist() == [10] * 6


def test_rates_without_times_are_per_record():
    assert delivered("rate", [1, 3, 6])[1].tolist() == [2, 3]


def test_readings_that_a_step_cannot_take_are_counted():
    chain = chain_of(transform="rate, log")
    states, engine_states = (
        np.zeros((1, chain.state_words)),
        np.zeros((1, chain.engine.state_words)),
    )
    chain.run(states, engine_states, batch_of([5, 6, 6, 1, 2, 3], [0, 1, 2, 3, 4, 4]))
    assert chain.tally["unusable"] == 3  # a rate of 0, a reset and a repeated time


def test_regression_matches_least_squares(random):
    covariates = random.uniform(-1, 1, (200, 2))
    covariates[0] = 0
    values = covariates @ [0.1, -0.05] + np.resize([1.0, -1.0], 200)
    _, adjusted = delivered("regression", values, others=covariates, covariate=["a", "b"])
    assert adjusted == pytest.approx(naive.regression(values, covariates, 60), abs=1e-5)


def test_curved_regression_removes_heating_and_cooling(random):
    temperatures = random.uniform(0, 35, 1000)
    values = 100 + 0.2 * (temperatures - 17) ** 2 + random.normal(size=1000)
    values[500] = 1e9
    step = {"type": "regression", "curved": True}
    _, adjusted = delivered(step, values, others=temperatures, covariate="t")
    assert adjusted[-400:].std() < 1.15


def test_covariates_that_are_constant_or_repeated_do_no_harm(random):
    covariate = random.normal(size=300)
    others = np.column_stack([covariate, 2 * covariate, np.ones(300)])
    values = 5 * covariate + random.normal(size=300)
    _, adjusted = delivered("regression", values, others=others, covariate=["a", "b", "c"])
    assert adjusted.std() < 1.15


def test_profile_matches_its_twin(random):
    hours = np.arange(9 * 168)
    values = office(MONDAY + 3600 * hours) + random.standard_t(3, len(hours))
    _, adjusted = delivered("profile", values, MONDAY + 3600 * hours)
    assert adjusted == pytest.approx(naive.hourly_profile(values, 336))


def office(seconds, zone_hours=0, closed_days=()):
    clock = (seconds - MONDAY) / 3600 + zone_hours
    works = (clock // 24 % 7 < 5) & ~np.isin(clock // 24, closed_days)
    return 100 + np.sin(np.pi * clock / 24) ** 4 * np.where(works, 30, 5)


@pytest.mark.parametrize("minutes", [1, 15, 60, 180, 1440])
def test_profile_leaves_the_level_and_the_noise(random, minutes):
    seconds = MONDAY + 43200 + np.arange(0, 70 * 86400, 60 * minutes)
    values = office(seconds) + random.normal(size=len(seconds))
    values[len(values) // 2] = 1e12
    late = delivered("profile", values, seconds)[1][-len(seconds) // 3 :]
    assert late.std() < 1.4
    assert late.mean() == pytest.approx(values[: len(values) // 10].mean(), abs=1.5)


def test_profile_follows_the_local_clock_and_holidays(random):
    seconds = MONDAY + 3600 * np.arange(24 * 125)
    offsets = np.where(seconds < MONDAY + 90 * 86400 + 3600, 1, 2)
    values = office(seconds, offsets, closed_days=[0, 88, 91, 100, 121])
    values += random.normal(0, 0.3, len(values))

    def worst(zone, **calendar):
        adjusted = delivered({"type": "profile", **calendar}, values, seconds, timezone=zone)[1]
        return np.ptp(adjusted[-24 * 60 :])

    assert worst("Europe/Berlin", holidays="DE", dates="2024-04-10") < 3.5
    assert worst("Europe/Berlin", holidays="DE") > 20
    assert worst("UTC", holidays="DE", dates="2024-04-10") > 7


def test_daily_profile_is_ready_in_three_days(random):
    hours = np.arange(24 * 10)
    values = 10 * np.sin(2 * np.pi * hours / 24) + random.normal(size=len(hours))
    indices, adjusted = delivered({"type": "profile", "period": "day"}, values, 3600 * hours)
    assert indices[0] == 72
    assert adjusted.std() < 1.5
