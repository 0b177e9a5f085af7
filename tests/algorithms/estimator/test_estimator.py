"""Each estimand and each safeguard holds for every kind of units."""

import math

import numpy as np
import pytest
from scipy import stats

from mrip.algorithms.batch_means.chains import Chains, Path
from mrip.algorithms.batch_means.units import Batches
from mrip.algorithms.estimator.assessment import assess, distribution
from mrip.algorithms.estimator.estimands import estimand, estimands, to_gather
from mrip.algorithms.estimator.safeguards import measure
from mrip.algorithms.estimator.tails import hill, largest
from mrip.algorithms.notes import Caveat, Obstacle
from mrip.algorithms.steady_state.units import Windows
from mrip.algorithms.terminating.tally import Tally, TallyPlan
from mrip.algorithms.terminating.totals import Totals
from mrip.algorithms.terminating.units import Replications
from tests.algorithms.samples import ERRORS, table_of

ASKED = ("mean", "variance", "q0.9", "above2", "distribution")
LEVELS, RANGES = to_gather(ASKED)
SIZE = 2**14


def windows(values):
    return Windows(table_of(values.reshape(32, -1), levels=LEVELS, ranges=RANGES), 0.95)


def replications(values):
    tally = Tally(TallyPlan(0.0, LEVELS, RANGES))
    for number, value in enumerate(values.tolist()):
        tally.add_value(number, value)
    totals = Totals()
    totals.add([tally], None, points=True)
    return Replications(totals, len(values), 0.95)


def batches(values):
    return Batches(Chains.of([Path(values)], np.linspace(0, len(values), 1025)), 0.95)


@pytest.fixture(params=[windows, replications, batches])
def units_of(request):
    return lambda values: request.param(np.asarray(values, dtype=float))


def draws(law):
    return law.rvs(SIZE, random_state=np.random.default_rng(1))


def test_estimates_and_their_errors_agree_with_theory(units_of):
    units = units_of(draws(stats.expon()))
    tail = math.exp(-2)
    # Each has its value, and the standard deviation that one observation gives it.
    theory = {
        "mean": (1, 1),
        "variance": (1, math.sqrt(8)),
        "q0.9": (math.log(10), 3),
        "above2": (tail, math.sqrt(tail * (1 - tail))),
    }
    for name, (truth, deviation) in theory.items():
        measurement = estimand(name).measure(units)
        error = deviation / math.sqrt(SIZE)
        assert abs(measurement.estimate.value - truth) < ERRORS * error, name
        # An error that is taken from 32 units is known to an eighth.
        assert max(measurement.errors) == pytest.approx(error, rel=ERRORS / 8), name
        by_unit = measurement.by_unit(*measurement.edges[[0, -1]], measurement.batches).sum(axis=0)
        assert np.linalg.norm(by_unit) == pytest.approx(error, rel=ERRORS / 8), name


def test_a_quantiles_terms_rise_with_the_values(units_of):
    units = units_of(draws(stats.norm()))
    terms = [estimand(name).measure(units).terms.ravel() for name in ("mean", "q0.9")]
    assert np.corrcoef(*terms)[0, 1] > 0.3


def test_a_rare_event_has_at_least_the_interval_of_a_poisson_count(units_of):
    values = np.zeros(SIZE)
    values[500::2000] = 3
    for name, size in (("mean", 3), ("above2", 1)):
        measurement = measure(estimand(name), units_of(values))
        assert (measurement.events, measurement.obstacle.code) == (8, Obstacle.RARE)
        assert measurement.estimate.high >= size * stats.gamma.ppf(0.975, 9) / SIZE * (1 - 1e-9)


def test_a_share_that_was_never_seen_has_the_exact_binomial_bound(units_of):
    units = units_of(draws(stats.uniform()))
    measurement = measure(estimand("above2"), units)
    exact = stats.binomtest(0, round(units.trials.number)).proportion_ci()
    assert measurement.obstacle.code is Obstacle.UNSEEN
    assert (measurement.estimate.low, measurement.estimate.high) == pytest.approx(exact)


def test_heavy_tails_withhold_the_moments_and_leave_the_rest(units_of):
    assessment = assess(units_of(draws(stats.pareto(1.3))), estimands(ASKED))
    assert list(assessment.estimates) == ["q0.9", "above2"]
    assert assessment.obstacle.code is Obstacle.HEAVY_TAILS


def test_a_quantile_needs_values_beyond_it(units_of):
    measurement = measure(estimand("q0.9"), units_of(np.random.default_rng(1).random(SIZE)))
    assert not measurement.withheld
    few = replications(np.arange(64.0))
    assert measure(estimand("q0.9"), few).obstacle.code is Obstacle.THIN_TAIL


def test_a_constant_is_exact_and_is_said_to_be(units_of):
    assessment = assess(units_of(np.full(SIZE, 0.3)), estimands(["mean", "variance", "q0.9"]))
    assert [tuple(vars(one).values()) for one in assessment.estimates.values()] == [
        (0.3,) * 3,
        (0.0,) * 3,
        (0.3,) * 3,
    ]
    assert [note.code for note in assessment.notes] == [Caveat.CONSTANT]


def test_a_distribution_has_the_share_at_each_whole_number(units_of):
    values = draws(stats.binom(3, 0.5))
    shares = {name: part.value for name, part in distribution(units_of(values)).items()}
    assert shares == pytest.approx({f"at{k}": np.mean(values == k) for k in range(4)})
    assert distribution(units_of(values + 0.5)) is None


@pytest.mark.parametrize("index", [1.5, 4])
def test_hills_estimate_is_near_a_pareto_index(index):
    rng = np.random.default_rng(2)
    inverses = [1 / hill(largest(1 + rng.pareto(index, 1000), 50)) for _ in range(100)]
    assert np.mean(inverses) == pytest.approx(1 / index, rel=ERRORS / math.sqrt(50 * 100))
