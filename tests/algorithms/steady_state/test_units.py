import math

import numpy as np
import pytest

from mrip.algorithms.estimator.estimands import estimand
from mrip.algorithms.results import Estimate
from mrip.algorithms.steady_state.units import Windows
from tests.algorithms.samples import ERRORS, agrees, table_of


def estimate(name, table):
    return estimand(name).measure(Windows(table, 0.95)).estimate


def test_the_mean_is_that_of_all_the_observations():
    values = np.random.default_rng(1).exponential(size=(8, 1001))
    assert estimate("mean", table_of(values)).value == pytest.approx(values.mean(), rel=1e-12)


def test_the_variance_is_unbiased_even_if_each_replication_never_moves():
    levels = np.random.default_rng(1).standard_normal(8)
    table = table_of(np.repeat(levels[:, None], 64, axis=1))
    assert estimate("variance", table).value == pytest.approx(levels.var(ddof=1))


def test_a_quantile_is_that_of_the_pooled_observations():
    # The replications' own 0.9 quantiles average 4.4, and the pooled one is 7.2.
    values = np.random.default_rng(1).random((8, 2000)) + np.arange(8)[:, None]
    found = estimate("q0.9", table_of(values, levels=(0.9,)))
    assert abs((values <= found.value).mean() - 0.9) < ERRORS * math.sqrt(0.09 / values.size)


def test_a_quantile_inside_an_atom_is_exact():
    values = np.maximum(np.random.default_rng(1).standard_normal((8, 1000)), 0.3)
    assert estimate("q0.3", table_of(values, levels=(0.3,))) == Estimate(0.3, 0.3, 0.3)


def test_a_quantile_between_two_atoms_has_both_in_its_interval():
    values = np.random.default_rng(1).permutation(np.arange(8000.0) % 2).reshape(8, -1)
    found = estimate("q0.5", table_of(values, levels=(0.5,)))
    assert (found.low, found.high) == (0, 1)


@pytest.mark.parametrize(("name", "truth"), [("mean", 0.3), ("variance", 0), ("q0.9", 0.3)])
def test_a_constant_is_measured_exactly(name, truth):
    table = table_of(np.full((8, 300), 0.3), levels=(0.9,))
    assert estimate(name, table) == Estimate(truth, truth, truth)


def test_held_values_count_by_their_durations():
    values = np.tile([0.0, 10.0], (8, 100))
    table = table_of(values, np.tile([2.25, 0.75], (8, 100)), levels=(0.7, 0.8), limit=300)
    found = [estimate(name, table).value for name in ("mean", "variance", "q0.7", "q0.8")]
    assert found == pytest.approx([2.5, 18.75, 0, 10])


def test_intervals_hold_the_exact_answers_as_often_as_they_claim():
    rng, exact = np.random.default_rng(1), {"mean": 1, "variance": 1, "q0.9": math.log(10)}
    tables = [table_of(rng.exponential(size=(16, 64)), levels=(0.9,)) for _ in range(200)]
    for name, truth in exact.items():
        found = [estimate(name, table) for table in tables]
        coverage = np.mean([each.low <= truth <= each.high for each in found])
        assert coverage > 0.95 - ERRORS * math.sqrt(0.95 * 0.05 / len(found)), name
        assert agrees([each.value for each in found], truth), name
        # An interval could also hold the answer by being far too wide.
        spread = np.std([each.value for each in found])
        assert np.median([each.high - each.low for each in found]) < 2 * ERRORS * spread, name


@pytest.mark.parametrize("name", ["", "median", "q", "q0", "q1", "q90", "qnan", "0.9"])
def test_an_unknown_estimand_is_refused(name):
    with pytest.raises(ValueError, match="is not mean, variance, a quantile"):
        estimand(name)
