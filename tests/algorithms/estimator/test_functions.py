"""A function of measurements has the delta method's interval, stretched where it bends."""

import numpy as np
import pytest
from scipy import stats

from mrip.algorithms.estimator.functions import Groups, function_of


def measurement(values):
    changes = (values.mean() - values) / (len(values) - 1)
    return Groups(values.mean(), changes.tolist()).measurement(0.95, None)


def test_a_sum_has_the_t_interval_of_the_sums():
    rng = np.random.default_rng(1)
    one = rng.normal(10, 1, 100)
    other = one + rng.normal(size=100)
    sources = {"one": measurement(one), "other": measurement(other)}
    estimate = function_of(lambda m: 2 * m["one"] - m["other"], sources, 0.95).estimate
    expected = stats.ttest_1samp(2 * one - other, 0).confidence_interval()
    assert (estimate.low, estimate.high) == pytest.approx(tuple(expected))


def test_a_ratio_agrees_with_the_delta_method():
    rng = np.random.default_rng(2)
    bottom = rng.normal(10, 1, 128)
    top = 3 * bottom + rng.normal(size=128) * 3
    sources = {"top": measurement(top), "bottom": measurement(bottom)}
    estimate = function_of(lambda m: m["top"] / m["bottom"], sources, 0.95).estimate
    ratio = top.mean() / bottom.mean()
    error = stats.sem(top - ratio * bottom) / bottom.mean()
    assert estimate.value == pytest.approx(ratio)
    assert estimate.half_width == pytest.approx(stats.t.ppf(0.975, 127) * error, rel=0.03)


@pytest.mark.parametrize(
    "function",
    [
        lambda m: max(m["a"], m["b"]),
        lambda m: abs(m["a"] - m["b"]),
        lambda m: m["a"] ** 2,
        lambda m: m["a"] * m["b"],
        lambda m: min(m["a"], 0),
    ],
)
def test_the_interval_holds_at_a_kink_and_where_the_slope_is_0(function):
    rng = np.random.default_rng(3)
    trials = 300
    held = 0
    for _ in range(trials):
        sources = {name: measurement(rng.normal(size=40)) for name in "ab"}
        estimate = function_of(function, sources, 0.95).estimate
        held += estimate.low <= 0 <= estimate.high
    assert held >= stats.binom.ppf(0.001, trials, 0.95)
