"""Rare events and skewness, in runs that end, in profiles and in single runs."""

import numpy as np
import pytest
from scipy import stats

import mrip
from benchmarks import safeguards as models
from benchmarks.long_runs import waits
from mrip.algorithms.intervals import l_skewness
from tests.support import near, why

QUICK = {"engine": "inline", "seed": 1}


def test_the_l_skewness_is_that_of_scipy():
    values = np.random.default_rng(1).exponential(size=50)
    assert l_skewness(values) == pytest.approx(stats.lmoment(values, 3))


@pytest.mark.parametrize(
    ("options", "replications"),
    [
        ({}, 512),
        ({"precision": 0.5}, 512),
        ({"replications": 64}, 64),
        ({"max_replications": 90}, 90),
    ],
)
def test_mrip_chooses_512_replications_at_least_and_keeps_a_given_number(options, replications):
    result = mrip.run(lambda rng: rng.normal(5), **options, **QUICK)
    assert (result.status, result.replications) == ("converged", replications)


def test_a_skewed_run_goes_on_until_its_interval_has_a_warrant():
    result = mrip.run(models.busy_days, **QUICK)
    assert result.status == "converged"
    assert 512 < result.replications < 4096
    assert near(result.outputs["value"].estimates["mean"], 7.80)


def test_it_ends_at_its_limit_if_none_comes():
    result = mrip.run(models.lognormal, {"sigma": 3}, **QUICK)
    assert (result.status, result.replications) == ("imprecise", 4096)
    assert why(result) == ("TOO_SKEWED", "MAX_REPLICATIONS")


def test_a_given_number_is_too_few_only_if_the_results_are_plainly_skewed():
    def statuses(model, params=None):
        options = {"replications": 32, "engine": "inline"}
        return [mrip.run(model, params, seed=seed, **options).status for seed in range(40)]

    assert statuses(models.exponential).count("imprecise") <= stats.binom.ppf(0.999, 40, 0.005)
    assert statuses(models.lognormal, {"sigma": 3}).count("converged") < 10


def test_an_output_that_never_moved_has_a_bound_on_its_chance_and_none_on_its_mean():
    result = mrip.run(lambda rng: 1e6 * (rng.random() < 1e-9), abs_precision=50, **QUICK)
    exact = stats.binomtest(0, result.replications).proportion_ci().high
    assert result.status == "imprecise"
    assert result.outputs["value"].estimates == {
        "at0": mrip.Estimate(1, pytest.approx(1 - exact), 1)
    }


def test_the_quiet_hours_of_a_profile_are_bounded_by_the_size_of_the_days_events():
    profile = mrip.run(models.calls, {"size": 50}, period=24, **QUICK).outputs["value"].profile
    unseen = [part for part in profile if part.value == 0]
    assert unseen
    assert all(50 * 0.0003 < part.high < 50 * 0.01 for part in unseen)


def test_a_profile_is_withheld_with_its_mean():
    def losses(rng):
        while True:
            yield rng.pareto(1.2, 480)

    output = mrip.run(losses, period=24, estimate="q0.5", **QUICK).outputs["value"]
    assert (list(output.estimates), output.profile) == (["q0.5"], None)


@pytest.mark.parametrize(("given", "weekly", "advised"), [(25, 0, 24), (24, 2, 168)])
def test_the_advice_is_the_period_of_the_inputs_and_not_a_beat(given, weekly, advised):
    def demand(rng):
        turns = 2 * np.pi * np.arange(168 * 4)
        while True:
            yield rng.normal(10 + 3 * np.sin(turns / 24) + weekly * np.sin(turns / 168))

    result = mrip.run(demand, period=given, max_length=4200, replications=16, **QUICK)
    assert result.outputs["value"].period == pytest.approx(advised, rel=0.005)


def test_one_run_of_a_queue_with_heavy_tailed_service_seldom_gets_a_mean():
    def has_mean(seed, service):
        rng = np.random.default_rng(seed)
        run = waits(rng, 200_000, 0.8, service=service(rng, 200_000))
        return "mean" in mrip.analyze(run).outputs["value"].estimates

    heavy = [has_mean(seed, lambda rng, n: 0.6 * (1 + rng.pareto(2.5, n))) for seed in range(20)]
    assert sum(heavy) <= stats.binom.ppf(0.999, 20, 0.1)
    assert all(has_mean(seed, lambda rng, n: rng.exponential(size=n)) for seed in range(10))
