import math

import numpy as np
import pytest
from scipy import stats

from shiftwatch_detectors import _random

DRAWS = 20_000


def sample(draw, *parameters, count=DRAWS):
    generator = _random.new_generator(7)
    return np.array([draw(generator, *parameters) for _ in range(count)])


def test_words_are_those_of_splitmix64():
    generator = np.zeros(1, np.uint64)
    words = [_random._next_word(generator) for _ in range(3)]
    assert words == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]


def test_uniform_is_never_zero_or_one():
    assert _random._fraction(np.uint64(0)) > 0
    assert _random._fraction(np.uint64(2**64 - 1)) < 1


@pytest.mark.parametrize(
    ("draw", "parameters", "law"),
    [
        (_random.uniform, (), stats.uniform()),
        (_random.exponential, (), stats.expon()),
        (_random.normal, (), stats.norm()),
        (_random.gamma, (0.2,), stats.gamma(0.2)),
        (_random.gamma, (1.0,), stats.gamma(1.0)),
        (_random.gamma, (150.5,), stats.gamma(150.5)),
        (_random.beta, (0.5, 3.0), stats.beta(0.5, 3.0)),
    ],
)
def test_continuous_draws_follow_their_law(draw, parameters, law):
    assert stats.kstest(sample(draw, *parameters), law.cdf).pvalue > 0.001


def test_normal_has_the_right_mass_in_its_wedges_and_tail():
    edges = np.array([0, 0.2, 1, 2, 3, 3.4, 3.654, 3.9, np.inf])
    counts = np.histogram(np.abs(sample(_random.normal, count=400_000)), edges)[0]
    assert stats.chisquare(counts, 800_000 * np.diff(stats.norm.cdf(edges))).pvalue > 0.001


@pytest.mark.parametrize("mean", [0.3, 9.9, 10.0, 2500.0])
def test_poisson_follows_its_law(mean):
    law = stats.poisson(mean)
    tops = np.unique(law.ppf(np.linspace(0.02, 0.98, 15)))
    counts = np.bincount(np.searchsorted(tops, sample(_random.poisson, mean)))
    assert stats.chisquare(counts, DRAWS * np.diff([0, *law.cdf(tops), 1])).pvalue > 0.001


def test_beta_with_vanishing_shapes_picks_an_end():
    assert sample(_random.beta, 1e-9, 3e-9).mean() == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("shape", [math.nan, math.inf, 0.0, -1.0])
def test_gamma_with_an_impossible_shape_returns_instead_of_hanging(shape):
    assert math.isnan(_random.gamma(_random.new_generator(0), shape))


def test_neighbouring_seeds_and_streams_are_unrelated():
    pairs = [(seed, stream) for seed in range(40) for stream in range(40)]
    firsts = [_random.uniform(_random.new_generator(*pair)) for pair in pairs]
    assert len(set(firsts)) == len(pairs)
    assert stats.kstest(firsts, "uniform").pvalue > 0.001


def test_generator_kept_in_a_float_row_continues_from_a_copy():
    row = np.zeros(3)
    _random.reseed(row[1:2].view(np.uint64), 5, 0)
    copy = np.frombuffer(row.tobytes()).copy()
    assert _random.normal(row[1:2].view(np.uint64)) == _random.normal(copy[1:2].view(np.uint64))
