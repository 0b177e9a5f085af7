"""How runs end: with a warranted answer, or with the reason why there is none."""

import itertools

import numpy as np
import pytest

import mrip
from tests.support import near, why


def run(model, params=None, **options):
    return mrip.run(model, params, **{"seed": 1, "engine": "inline", **options})


def signal(mean):
    """A model: standard normal noise around `mean(t)`."""

    def model(rng):
        for start in itertools.count(1, 2048):
            yield mean(np.arange(start, start + 2048.0)) + rng.standard_normal(2048)

    return model


def draws(draw):
    def model(rng):
        while True:
            yield draw(rng, 4096)

    return model


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    ("model", "seen"),
    [
        ("mm1-overloaded", "RISING"),
        ("process-f", "SPREAD_GROWING"),
        ("random-walk", "SPREAD_GROWING"),
        ("process-e", "PERIODIC"),
        (signal(lambda t: t % 2), "PERIODIC"),
        (signal(lambda t: -np.log(t) / 20), "FALLING"),
    ],
    ids=["overload", "growing noise", "walk", "sine", "period 2", "slow drift"],
)
def test_no_steady_state_is_said_with_what_was_seen(model, seen):
    result = run(model, max_length=60_000)
    assert result.status == "not_stationary"
    assert why(result) == (seen, "MAX_LENGTH")
    assert not result.outputs["value"].estimates


def test_a_faint_period_2_is_still_refused_once_the_output_is_thinned():
    result = run(signal(lambda t: t % 2 / 4), length=1_000_000, replications=32)
    assert result.status == "not_stationary"


@pytest.mark.parametrize("model", ["process-e", "process-f"])
def test_a_run_with_no_steady_state_ends_by_itself(model):
    assert run(model, replications=32).status == "not_stationary"


def test_an_acceptance_is_withdrawn_when_later_data_contradict_it():
    late_step = signal(lambda t: 10.0 + (t > 3000))
    assert run(late_step, length=2500).status == "converged"
    assert run(late_step, length=4000).status == "not_stationary"
    output = run(late_step, precision=0.0003).outputs["value"]
    assert output.ks.truncation < 100
    assert output.warmup >= 3000
    assert near(output.estimates["mean"], 11.0)


@pytest.mark.parametrize(
    "transient",
    [
        lambda t: 5 * np.exp(-t / 1000) * np.cos(t / 150),
        lambda t: 10 * np.exp(-t / 10) + 0.5 * np.exp(-t / 2000),
    ],
    ids=["oscillating", "slow behind fast"],
)
def test_a_transient_is_outlasted_with_no_precision_given(transient):
    output = run(signal(transient)).outputs["value"]
    assert output.status == "converged"
    assert near(output.estimates["mean"], 0.0)


def test_a_mean_near_zero_soon_points_to_an_absolute_precision():
    result = run("process-a", precision=0.05)
    assert result.status == "imprecise"
    assert why(result) == ("TOO_NEAR_ZERO", "NEAR_ZERO")
    assert result.outputs["value"].length < 20_000
    assert run("process-a", precision=0.05, abs_precision=0.01).status == "converged"


@pytest.mark.parametrize("chance", [1e-12, 1e-5])
def test_a_rare_event_seen_a_few_times_is_never_precise(chance):
    rare = draws(lambda rng, size: rng.random(size) < chance)
    result = run(rare, estimate="above0", abs_precision=0.1, max_length=10_000)
    assert result.status == "imprecise"
    assert "rare_event" in codes(result)
    assert result.outputs["value"].estimates["above0"].high > chance


def test_a_rare_event_is_run_until_it_has_been_seen_enough():
    result = run(draws(lambda rng, size: rng.random(size) < 2e-4), abs_precision=0.1)
    estimate = result.outputs["value"].estimates["mean"]
    assert result.status == "converged"
    assert estimate.value * result.observations > 100
    assert near(estimate, 2e-4)


def test_a_skewed_output_needs_a_larger_effective_sample():
    def block_of_one_value(skewed):
        def draw(rng, size):
            values = rng.standard_normal(size // 32)
            return np.exp(1.2 * values).repeat(32) if skewed else values.repeat(32)

        return run(draws(draw)).observations

    assert block_of_one_value(skewed=True) > 2 * block_of_one_value(skewed=False)


@pytest.mark.parametrize(("shape", "warned"), [(1.3, True), (8.0, False)])
def test_tails_too_heavy_for_a_variance_are_warned_of(shape, warned):
    result = run(draws(lambda rng, size: rng.pareto(shape, size)), length=20_000)
    assert ("heavy_tails" in codes(result)) == warned


def test_replications_that_settle_apart_get_no_answer():
    def two_wells(rng):
        well = 5 * rng.integers(2)
        while True:
            yield well + rng.standard_normal(4096)

    result = run(two_wells, max_length=20_000)
    assert result.status == "not_stationary"
    assert "replications_disagree" in codes(result)


@pytest.mark.parametrize(("warmup", "warned"), [(20, True), (150, False)])
def test_a_given_warmup_is_used_unless_the_data_contradict_it(warmup, warned):
    result = run("process-a", warmup=warmup, abs_precision=0.01)
    output = result.outputs["value"]
    assert ("warmup_too_short" in codes(result)) == warned
    assert output.warmup >= 100 if warned else output.warmup == warmup
    assert near(output.estimates["mean"], 0.0)


def test_the_variance_and_quantiles_of_a_held_output_are_over_time():
    result = run("mm1-number", {"load": 0.5}, precision=0.03, estimate="variance,q0.6,q0.9")
    estimates = result.outputs["value"].estimates
    assert near(estimates["variance"], 2.0)
    # Geometric: P(N <= 1) = 0.75 and P(N <= 3) = 0.9375, each well past the level asked for.
    assert [estimates[name].value for name in ("q0.6", "q0.9")] == [1.0, 3.0]


def test_a_quantile_inside_an_atom_is_that_atom():
    found = run("mm1", {"load": 0.5}, estimate="q0.3", abs_precision=0.01).outputs["value"]
    assert found.estimates["q0.3"] == mrip.Estimate(0.0, 0.0, 0.0)


@pytest.mark.parametrize(
    ("model", "params"),
    [("random-walk", {}), ("mm1-number", {"load": 0.5, "queued": 10_000})],
    ids=["walk", "draining queue"],
)
def test_glynn_iglehart_does_not_converge_under_drift(model, params):
    result = run(model, params, method="glynn-iglehart", max_length=3000)
    assert result.status == "not_stationary"
