"""The draws of uncertain inputs, and what their results say."""

import math

import numpy as np
import pytest
from scipy import signal, stats

from mrip.algorithms.results import Estimate
from mrip.algorithms.uncertainty.inputs import FromData, FromLaw, serial_correlation
from mrip.algorithms.uncertainty.settling import grows_straight
from mrip.algorithms.uncertainty.spread import Paired, Spread, default_draws, rank_of_ends
from mrip.orchestrator.options import laws

GIVEN = Estimate(0.0, 0.0, 0.0)


def spread(values, given=GIVEN, slope=0.0):
    return Spread([Paired(value, 0.0, slope, given.value) for value in values], given, 0.95)


@pytest.mark.parametrize("confidence", [0.8, 0.9, 0.95, 0.99])
def test_by_default_the_ends_leave_out_exactly_their_share(confidence):
    draws = default_draws(confidence)
    assert rank_of_ends(draws, confidence) / (draws + 1) == pytest.approx((1 - confidence) / 2)


def test_the_ends_are_order_statistics_widened_by_the_error_of_the_model_as_given():
    values = np.random.default_rng(1).permutation(np.arange(-79.0, 80))
    assert spread(values).interval() == (-76, 76)
    widened = spread(values, Estimate(0.0, -57.0, 57.0), slope=1.0)
    assert widened.interval() == (-95, 95)


@pytest.mark.parametrize(
    ("odd", "ends"),
    [([math.inf] * 3, (3, 155)), ([math.inf] * 4, (3, None)), ([math.nan] * 4, (None, None))],
)
def test_draws_with_no_steady_state_or_no_value_are_not_dropped(odd, ends):
    draws = spread([*range(159 - len(odd)), *odd])
    assert draws.interval() == ends
    assert draws.chance(1, 1000) == 1 - len(odd) / 159


def test_the_shares_are_those_of_the_variance():
    rng = np.random.default_rng(2)
    inputs = {name: rng.normal(size=(2000, 1)) for name in ("large", "small", "idle")}
    values = 2 * inputs["large"] + inputs["small"] + rng.normal(size=(2000, 1)) / 4
    shares = spread(values.ravel()).shares(inputs)
    assert shares == pytest.approx({"large": 0.8, "small": 0.2, "idle": 0}, abs=0.03)
    assert spread(np.ones(2000)).shares(inputs) == dict.fromkeys(inputs, 0)


def test_a_law_has_one_draw_in_each_stratum():
    law = FromLaw(stats.expon.ppf, 50, [1])
    levels = stats.expon.cdf([law.draw(number).value for number in range(50)])
    assert sorted((levels * 50).astype(int)) == list(range(50))


def test_resamples_are_sorted_and_spread_as_theory_says():
    values = np.random.default_rng(3).normal(size=100)
    data = FromData(values, [1])
    resamples = np.array([data.draw(number).value for number in range(1000)])
    assert (np.diff(resamples) >= 0).all()
    assert resamples.mean(axis=1).std() == pytest.approx(values.std() / 10, rel=4 / math.sqrt(2000))


def test_order_is_found_where_there_is_some_and_seldom_elsewhere():
    rng = np.random.default_rng(4)
    assert sum(bool(serial_correlation(rng.exponential(size=200))) for _ in range(500)) <= 3
    assert serial_correlation(signal.lfilter([1], [1, -0.6], rng.normal(size=200)))[0] == 1
    weekly = rng.normal(size=350) + 3 * (np.arange(350) % 7 == 0)
    assert serial_correlation(weekly)[0] == 7
    assert serial_correlation(np.sort(weekly)) is None
    assert serial_correlation(np.ones(50)) is None


def test_straight_growth_is_told_from_a_random_walk():
    assert grows_straight([5 + 4**level for level in range(3)])
    assert not grows_straight([2**level for level in range(3)])


@pytest.mark.parametrize(
    ("text", "mean", "deviation"),
    [
        ("normal(1,0.1)", 1, 0.1),
        ("lognormal(3, 2)", 3, 2),
        ("Gamma(3,2)", 3, 2),
        ("uniform(2,8)", 5, math.sqrt(3)),
        ("triangular(1,2,6)", 3, math.sqrt(21 / 18)),
        ("beta(2,2)", 0.5, math.sqrt(0.05)),
    ],
)
def test_a_law_has_the_mean_and_the_deviation_that_it_states(text, mean, deviation):
    law = laws.frozen(text)
    assert (law.mean(), law.std()) == pytest.approx((mean, deviation))
