"""Choosing the best, and judging requirements."""

import itertools

import numpy as np
import pytest
from scipy import stats

import mrip
from benchmarks import designs, selection
from mrip.orchestrator.study.comparing import selection as inquiry
from tests.support import near

QUICK = {"engine": "inline", "seed": 1}
FEW = {"replications": 16, **QUICK}


def verdicts(comparison):
    return [each.verdict for each in comparison.scenarios]


def level(rng, mean, later=None, start=0.0, fading=1.0, slope=0.0):
    for t in (np.arange(first, first + 512) for first in itertools.count(0, 512)):
        usual = np.where(t < 10_000, mean, mean if later is None else later)
        yield usual + start * np.exp(-t / fading) + slope * t + rng.standard_normal(512)


def against(other, **options):
    plain = {"mean": 5, "later": None, "start": 0, "fading": 1, "slope": 0}
    return mrip.compare(level, scenarios=[plain, plain | other], **FEW | options)


@pytest.mark.parametrize("case", selection.KNOWN, ids=lambda case: case.label)
def test_problems_with_exact_answers(case):
    found = mrip.compare(case.model, **QUICK, **case.options)
    assert (found.status, found.best) == ("converged", case.best)
    if "require" in case.options:
        assert (
            verdicts(found) == [*["unstable"] * 3, *["infeasible"] * 2, "best"] + ["eliminated"] * 3
        )
        late = found.scenarios[found.best].outputs["wait"].estimates["above1"]
        assert near(late, designs.share_waiting(7, 4.5, 1))
        assert max(each.observations for each in found.scenarios[:3]) < 150_000


def test_the_chain_gives_the_published_throughputs_of_the_flow_line():
    assert designs.throughput(6, 7, 7, 12, 8) == pytest.approx(5.77612, abs=1e-5)
    found = mrip.run(designs.flow_line, designs.FLOW_LINES[1600], **FEW)
    truth = 1 / designs.throughput(**designs.FLOW_LINES[1600])
    assert near(found.outputs["value"].estimates["mean"], truth)


def test_the_choice_and_the_verdicts_hold_in_repeated_trials():
    def day(rng, number, mean):
        return mean + rng.normal(size=4)[number]

    scenarios = [{"number": i, "mean": 1 + 0.303 * (i < 3)} for i in range(4)]
    options = {
        "scenarios": scenarios,
        "engine": "inline",
        "confidence": 0.8,
        "max_replications": 192,
    }
    chosen = [
        mrip.compare(day, seed=s, minimize="value", tolerance=0.3, **options) for s in range(40)
    ]
    assert sum(each.best != 3 for each in chosen) <= stats.binom.ppf(0.999, 40, 0.2)
    options |= {"require": "value<=1.1515", "tolerance": 0.15}
    judged = [verdicts(mrip.compare(day, seed=seed, **options)) for seed in range(20)]
    right = ["infeasible"] * 3 + ["feasible"]
    assert sum(each != right for each in judged) <= stats.binom.ppf(0.999, 20, 0.2)


def test_one_that_looks_best_while_it_fills_does_not_win():
    found = against({"mean": 0, "slope": 1e-3}, minimize="value")
    assert verdicts(found) == ["best", "unstable"]


@pytest.mark.parametrize(
    "other", [{"mean": 6, "later": 4}, {"mean": 4, "start": 3, "fading": 3000}], ids=str
)
def test_one_that_looks_worse_at_first_still_wins(other):
    assert against(other, minimize="value").best == 1
    assert verdicts(against(other, require="value<=4.5")) == ["infeasible", "feasible"]


def test_one_that_changes_for_the_worse_is_not_chosen_or_called_feasible():
    assert against({"mean": 4, "later": 6}, minimize="value").best == 0
    assert verdicts(against({"mean": 4, "later": 6}, require="value<=4.5")) == ["infeasible"] * 2


def test_effort_goes_to_those_in_doubt():
    means = [0, 0.01, 1, 2]
    scenarios = [{"number": i, "mean": mean} for i, mean in enumerate(means)]
    found = mrip.compare(designs.system, scenarios=scenarios, maximize="value", **FEW)
    assert found.best == 3
    found = mrip.compare(
        designs.system, scenarios=scenarios, minimize="value", tolerance=0.001, **FEW
    )
    sizes = [each.observations for each in found.scenarios]
    assert found.best == 0
    assert min(sizes[:2]) > max(sizes[2:])


def test_values_of_a_parameter_that_cannot_win_are_not_run():
    def day(rng, staff):
        return rng.exponential(1 / staff)

    found = mrip.compare(day, vary="staff=1..500", minimize="staff", require="value<=0.4", **QUICK)
    assert found.scenarios[found.best].params == {"staff": 3}
    assert verdicts(found)[3:] == ["eliminated"] * 497
    assert not any(each.observations for each in found.scenarios[20:])


def test_the_best_is_among_the_feasible_and_none_may_be():
    def day(rng, staff):
        return {"cost": rng.normal(10 * staff), "late": rng.random(50) < 0.5 / staff}

    options = {"vary": {"staff": range(1, 6)}, "minimize": "cost", **QUICK}
    found = mrip.compare(day, require="late<=20%", **options)
    assert verdicts(found) == ["infeasible", "infeasible", "best", "eliminated", "eliminated"]
    found = mrip.compare(day, require=["late<=0.2", "cost<=25"], **options)
    assert (found.status, found.best, set(verdicts(found))) == ("converged", None, {"infeasible"})


@pytest.mark.parametrize("until", [None, 200])
@pytest.mark.parametrize(
    ("measure", "best"),
    [("value", 1), ("value:q0.9", 0), ("value:variance", 0), ("value:above3", 0)],
)
def test_any_estimate_can_be_optimised(measure, best, until):
    def wide(rng, spread):
        while True:
            yield rng.normal(2 - spread / 2, spread, 200)

    found = mrip.compare(wide, vary={"spread": [1, 2]}, minimize=measure, until=until, **FEW)
    assert found.best == best


def test_a_limit_leaves_the_question_open():
    found = against({"mean": 5}, minimize="value", tolerance=1e-4, max_length=8192)
    assert (found.status, found.best) == ("imprecise", None)


def test_a_share_of_nothing_asks_for_an_absolute_tolerance():
    def day(rng, number):
        return rng.normal(size=2)[number]

    found = mrip.compare(day, vary={"number": [0, 1]}, minimize="value", **QUICK)
    assert (found.status, found.best) == ("imprecise", None)
    assert "--tolerance value=D" in found.message


def test_a_cycle_is_no_instability_and_a_period_answers_it():
    def wave(rng, mean):
        while True:
            yield rng.normal(mean + np.sin(2 * np.pi * np.arange(240) / 24))

    options = {"vary": {"mean": [5, 6]}, "minimize": "value", **FEW}
    found = mrip.compare(wave, **options)
    assert (found.status, found.best) == ("not_stationary", None)
    assert "--period 24" in found.message
    assert mrip.compare(wave, period=24, **options).best == 0


def test_a_precision_binds_on_the_best():
    found = against({"mean": 6}, minimize="value", precision=0.0005)
    assert found.scenarios[0].outputs["value"].estimates["mean"].half_width <= 0.0025
    assert found.scenarios[1].observations < found.scenarios[0].observations / 3


def test_more_ties_than_fit_in_memory_are_settled(monkeypatch):
    def day(rng, number):
        return 1 + 0.15 * (number != 25) + rng.normal(size=30)[number]

    monkeypatch.setattr(inquiry, "MOST_ALIVE", 0)
    found = mrip.compare(day, vary="number=0..29", minimize="value", tolerance=0.4, **QUICK)
    assert sorted(verdicts(found)) == ["best"] + ["eliminated"] * 29


def stocked(rng, filling, full=np.inf):
    for t in (np.arange(first, first + 512) for first in itertools.count(0, 512)):
        cost = np.where(t < 8000, 12, 5) if filling else 10
        stock = filling * np.minimum(t, full) / 100
        yield {"cost": cost + rng.normal(size=512), "stock": stock + rng.normal(size=512)}


def test_one_that_is_still_filling_is_not_called_unstable_if_it_improves_ahead():
    found = mrip.compare(stocked, {"full": 60_000}, vary="filling=0,1", minimize="cost", **FEW)
    assert found.best == 1


def test_instability_in_another_output_is_not_taken_for_a_failed_requirement():
    found = mrip.compare(stocked, vary="filling=1", require="cost<=20", **FEW)
    assert (found.status, found.scenarios[0].status) == ("not_stationary",) * 2
    assert "stock: no steady state" in found.message


def test_an_event_that_is_never_seen_is_run_until_its_bound_meets_the_requirement():
    def late(rng, chance):
        while True:
            yield rng.random(4096) < chance

    found = mrip.compare(late, vary="chance=0,0.1", require="value<=0.004", **FEW)
    assert verdicts(found) == ["feasible", "infeasible"]
