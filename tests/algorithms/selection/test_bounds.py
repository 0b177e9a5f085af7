"""Bounds on paired differences, against theory."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.intervals import around, student
from mrip.algorithms.selection.bounds import ValueWithError, alone, difference


def of(values):
    """From a row for each of some equal windows, and a column for each replication."""
    values = np.atleast_2d(values)
    half = student(values.shape[1] - 1, 0.95) * stats.sem(values.mean(axis=0))
    terms, edges = (values - values.mean()) / values.size, np.arange(len(values) + 1.0)
    return Measurement(around(values.mean(), half), 0.95, math.inf, terms, edges)


def test_a_difference_has_the_paired_t_interval():
    rng = np.random.default_rng(1)
    common, own = rng.normal(size=200), rng.normal(size=100) / 10
    first, second = common + np.append(own, -own) + 1, common  # the differences have no skewness
    found = difference(of(first), of(second)).interval(0.025)
    expected = stats.ttest_rel(first, second).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected)


def test_pairing_is_on_the_stretch_that_both_have():
    rng = np.random.default_rng(2)
    path = rng.normal(size=(16, 64))
    shifted = path + 1 + rng.normal(size=path.shape) / 100
    later = of(shifted[4:])
    later = Measurement(later.estimate, 0.95, math.inf, later.terms, later.edges + 4)
    found = difference(later, of(path))
    assert found.value == pytest.approx((shifted - path)[4:].mean())
    assert max(found.errors) < max(later.errors) / 10


@pytest.mark.parametrize("events", [0, 2])
def test_scenarios_that_differ_only_by_a_rare_event_are_not_paired(events):
    first = np.random.default_rng(3).normal(size=64)
    second = first + 5 + (np.arange(64) < events) / 100
    assert max(difference(of(first), of(second)).errors) == pytest.approx(
        math.hypot(stats.sem(first), stats.sem(second))
    )


def test_a_sequential_bound_holds_over_all_its_looks():
    rng, trials, risk = np.random.default_rng(4), 4000, 0.05
    sizes = np.rint(2 ** np.arange(0, 14, 0.5) * 10)
    means = (rng.normal(size=(trials, len(sizes))) * np.diff(sizes, prepend=0) ** 0.5).cumsum(1)
    looks = [ValueWithError(0.0, (n**-0.5,) * 2, 10**6, math.inf) for n in sizes]
    allowed = stats.binom.ppf(0.999, trials, risk)

    def crossings(bounds):
        return (means / sizes > [each.high for each in bounds]).any(axis=1).sum()

    assert crossings([each.sequential(risk, 2 * sizes[-1] ** -0.5) for each in looks]) <= allowed
    assert crossings([each.interval(risk) for each in looks]) > allowed


@given(st.integers(0, 10**6), st.integers(8, 40), st.integers(8, 40), st.floats(1e-9, 0.25))
def test_a_difference_is_antisymmetric_and_no_bound_is_inside_the_plain_one(seed, m, n, risk):
    rng = np.random.default_rng(seed)
    first, second = of(rng.exponential(size=m)), of(rng.normal(size=n))
    one, other = difference(first, second).interval(risk), difference(second, first).interval(risk)
    assert (one.low, one.high) == pytest.approx((-other.high, -other.low))
    assert alone(first).sequential(risk, 0.01).high > alone(first).interval(risk).high
