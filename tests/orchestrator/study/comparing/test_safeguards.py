"""A decision has the safeguards of a run."""

import numpy as np
import pytest

import mrip
from benchmarks import safeguards as models
from mrip.orchestrator.store.folder import RunFolder
from mrip.orchestrator.views.report.saving import save

QUICK = {"engine": "inline", "seed": 1}


def verdicts(comparison):
    return [scenario.verdict for scenario in comparison.scenarios]


def fire_comes_late(rng, insured):
    """The first hundred days have no fire, whatever the seed."""
    number = rng.bit_generator.seed_seq.spawn_key[0]
    return rng.normal(100, 10) + (20 if insured else 10_000 * (number % 100 == 99))


def test_no_choice_is_made_before_an_event_of_1_in_100_could_show():
    vary = {"insured": [False, True]}
    comparison = mrip.compare(fire_comes_late, vary=vary, minimize="value", **QUICK)
    assert verdicts(comparison) == ["eliminated", "best"]
    assert "An event in fewer than 1 of" in str(comparison)


def test_with_many_scenarios_only_the_chosen_one_needs_as_many_replications():
    def day(rng, staff):
        return rng.normal(10 + staff)

    comparison = mrip.compare(day, vary={"staff": range(70)}, minimize="value", **QUICK)
    assert [comparison.scenarios[index].replications for index in (0, 69)] == [512, 64]
    assert "Some scenarios had only 64." in str(comparison)


def test_a_bound_on_a_chance_is_not_taken_for_a_loss():
    def flood(rng, wall):
        return 1e6 * (rng.random() < [0.1, 1e-9][wall])

    asked = {"vary": {"wall": [0, 1]}, "minimize": "wall", "require": "value<=50"}
    comparison = mrip.compare(flood, max_replications=2000, **asked, **QUICK)
    assert (comparison.status, verdicts(comparison)) == ("imprecise", ["infeasible", "undecided"])
    assert list(comparison.scenarios[1].outputs["value"].estimates) == ["at0"]
    assert "nothing shows how far it would go" in comparison.message


@pytest.mark.parametrize("desks", [[2, 3], [3, 4]], ids=["others wait", "nobody does"])
def test_a_desk_at_which_nobody_waits_is_feasible(desks):
    asked = {"vary": {"desks": desks}, "minimize": "desks", "require": "wait<=0.5"}
    comparison = mrip.compare(models.idle_desks, **asked, **QUICK)
    assert comparison.scenarios[comparison.best].params == {"desks": 3}
    assert "0 so far" in str(comparison)


def test_a_queue_in_which_nobody_waits_is_feasible():
    def waits(rng, desks):
        while True:
            yield np.maximum(rng.uniform(0, 30, 512) - 10 * desks, 0)

    asked = {"vary": {"desks": [2, 3]}, "minimize": "desks", "require": "value<=1"}
    assert verdicts(mrip.compare(waits, **asked, **QUICK)) == ["infeasible", "best"]


def test_a_design_that_stops_for_good_is_not_chosen_and_every_view_says_so(tmp_path):
    asked = {"vary": {"fast": [False, True]}, "maximize": "value", "out": "run"}
    comparison = mrip.compare(models.machine, {"life": 5000}, **asked, **QUICK)
    assert verdicts(comparison) == ["best", "unstable"]
    assert "model_ended" in [warning.code for warning in comparison.scenarios[1].warnings]
    save(RunFolder(tmp_path / "run"), tmp_path / "report.html")
    for text in (str(comparison), (tmp_path / "report.html").read_text()):
        assert "seen to stop for good" in text
        assert "the model ended by itself" in text


def test_a_failure_that_comes_after_the_checks_have_passed_still_costs_the_choice():
    def machine(rng, fast):
        """One of the fast machines stops after the first look. The scout's does not."""
        fails = fast and rng.bit_generator.seed_seq.spawn_key[0] == 5
        for _ in range(1500 // 32 if fails else 2**62):
            yield rng.poisson(1 + fast, 32)

    comparison = mrip.compare(machine, vary={"fast": [0, 1]}, maximize="value", **QUICK)
    assert (comparison.status, verdicts(comparison)) == ("converged", ["best", "unstable"])


def test_designs_that_all_end_are_compared_as_far_as_they_go():
    def finite(rng, level):
        yield from rng.normal(level, 1, (16, 128))

    comparison = mrip.compare(finite, vary={"level": [5, 6]}, minimize="value", **QUICK)
    assert verdicts(comparison) == ["best", "eliminated"]


def test_the_output_that_drifts_is_named():
    def system(rng, slope):
        for start in range(0, 2**62, 512):
            ages = start + np.arange(512)
            yield {"stock": slope * ages + rng.normal(size=512), "cost": rng.normal(5, 1, 512)}

    comparison = mrip.compare(system, vary={"slope": [0, 0.01]}, require="stock<=1", **QUICK)
    assert "slope=0.01, where stock keeps drifting" in comparison.message


def test_an_objective_with_no_noise_has_no_default_tolerance():
    asked = {"vary": {"staff": range(20, 25)}, "minimize": "cost", "require": "wait<=5"}
    comparison = mrip.compare(models.payroll, **asked, **QUICK)
    assert "staff=21 has the least mean of cost" in comparison.message


def test_what_differs_alike_in_every_replication_differs_exactly():
    def day(rng, staff):
        arrivals, noise, odd = rng.poisson(200), rng.normal(), rng.random() < 0.004
        return {"arrivals": arrivals, "served": 100 * staff + noise, "odd": noise + odd * staff}

    comparison = mrip.compare(day, vary={"staff": [1, 2]}, replications=1000, **QUICK)
    differences = comparison.scenarios[1].differences
    assert differences["arrivals"]["mean"] == mrip.Estimate(0, 0, 0)
    assert differences["served"]["mean"] == mrip.Estimate(100, 100, 100)
    assert differences["odd"]["mean"].low < 0.004 < differences["odd"]["mean"].high
    assert [(w.code, w.output) for w in comparison.warnings] == [("unpaired", "odd")]


def test_a_design_that_stops_for_good_is_not_said_to_fail_a_requirement():
    asked = {"vary": {"fast": [False, True]}, "maximize": "value", "require": "value>=1.1"}
    comparison = mrip.compare(models.machine, {"life": 5000}, **asked, **QUICK)
    assert verdicts(comparison) == ["infeasible", "unstable"]
    assert comparison.status == "not_stationary"
    assert "fast=True was seen to stop for good" in comparison.message


@pytest.mark.parametrize("fails_at", [1500, 20_000])
@pytest.mark.parametrize("asked", [{"minimize": "value"}, {"maximize": "value"}])
def test_the_others_go_on_whenever_a_scout_fails(fails_at, asked):
    def system(rng, level):
        for age in range(0, 2**62, 32):
            if level == 5 and age > fails_at:
                raise RuntimeError("out of parts")
            yield rng.normal(level, 1, 32)

    with pytest.raises(mrip.ModelError, match=r"(?s)^with level=5, .*out of parts") as raised:
        mrip.compare(system, vary={"level": [5, 6, 7]}, **asked, **QUICK)
    found = verdicts(raised.value.result)
    assert found[0] == "undecided"
    assert "eliminated" in found[1:]
