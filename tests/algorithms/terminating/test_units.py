import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mrip.algorithms.estimator import safeguards
from mrip.algorithms.estimator.estimands import estimand, to_gather
from mrip.algorithms.terminating.tally import Tally, TallyPlan
from mrip.algorithms.terminating.totals import Totals
from mrip.algorithms.terminating.units import Replications
from tests.algorithms.samples import slices

NAMES = ("mean", "variance", "q0.7", "above1", "mean-of-means")


def measure(totals, name, confidence):
    return safeguards.measure(estimand(name), Replications(totals, totals.replications, confidence))


def totals_of(values, shares=(), workers=1):
    totals, plan = Totals(0.0), TallyPlan(0.0, *to_gather(NAMES))
    for part in slices(len(values), shares):
        tallies = [Tally(plan) for _ in range(workers)]
        for number in range(len(values))[part]:
            tallies[number % workers].add_value(number, float(values[number]))
        totals.add(tallies, None, points=True)
    return totals


@given(st.integers(0, 99), st.lists(st.floats(0, 1), max_size=4), st.integers(1, 5))
def test_the_sharing_of_the_work_changes_no_bit(seed, shares, workers):
    values = np.random.default_rng(seed).exponential(size=1500)
    one, many = totals_of(values), totals_of(values, shares, workers)
    np.testing.assert_equal(
        *([vars(measure(each, n, 0.95)) for n in NAMES] for each in (one, many))
    )


def test_symmetric_values_get_the_textbook_estimates_and_students_interval():
    half = np.random.default_rng(1).normal(size=200)
    totals = totals_of(values := np.append(half, -half) + 1)
    found = {name: measure(totals, name, 0.9).estimate for name in NAMES}
    textbook = stats.ttest_1samp(values, 0).confidence_interval(0.9)
    assert (found["mean"].low, found["mean"].high) == pytest.approx(textbook)
    assert found["mean-of-means"] == found["mean"]
    assert found["variance"].value == pytest.approx(values.var(ddof=1))
    assert found["q0.7"].value == np.quantile(values, 0.7, method="inverted_cdf")
    assert found["above1"].value == 0.5


@pytest.mark.parametrize("events", [0, 1, 5, 40])
def test_a_rare_event_gets_about_the_exact_binomial_interval_or_a_wider_one(events):
    found = measure(totals_of(np.arange(500) < events), "mean", 0.95)
    exact = stats.binomtest(events, 500).proportion_ci()
    assert found.estimate.low <= exact.low * 1.001
    assert exact.high - 1e-12 <= found.estimate.high < 3 * exact.high
    assert (found.obstacle is None, found.sufficiency(chosen=True) < 1) == (events >= 10, True)


def test_samples_of_a_heavy_tail_that_meet_cochrans_rule_get_intervals_that_hold():
    """They are those that lack the largest values, and their t-intervals mostly fall short."""
    samples = 1 + np.random.default_rng(1).pareto(1.5, (3000, 800))
    tame = samples[25 * stats.skew(samples, axis=1) ** 2 <= 800]
    textbook = stats.ttest_1samp(tame, 0, axis=1).confidence_interval()
    assert (textbook.high < 3).mean() > 0.5
    missed = sum(measure(Totals.of(values), "mean", 0.95).estimate.high < 3 for values in tame)
    assert stats.binomtest(missed, len(tame), 0.07, alternative="greater").pvalue > 0.01
