"""Parameters that change nothing, and requirements that cannot be meant."""

import pytest

import mrip

QUICK = {"engine": "inline", "seed": 1}


def day(rng, **given):
    return {"wait": rng.normal(12 / given.get("nurses", 1), 1)}


def endless(rng, **given):
    while True:
        yield {"wait": rng.normal(12 / given.get("nurses", 1), 1, 256)}


def idle(comparison):
    return [w.message.split()[0] for w in comparison.warnings if w.code == "no_effect"]


@pytest.mark.parametrize("model", [day, endless])
def test_no_scenario_is_best_if_all_are_the_same(model):
    comparison = mrip.compare(model, vary={"nurse": [1, 2, 3]}, minimize="wait", **QUICK)
    assert (comparison.status, comparison.best) == ("imprecise", None)
    assert comparison.message.startswith("nurse changed nothing in any replication")


@pytest.mark.parametrize("model", [day, endless])
def test_only_the_parameter_without_effect_is_named(model):
    vary = {"nurses": [1, 2], "bed": [1, 2]}
    comparison = mrip.compare(model, vary=vary, minimize="wait", **QUICK)
    assert idle(comparison) == ["bed"]
    assert comparison.scenarios[comparison.best].params["nurses"] == 2


def test_parameters_that_only_change_together_are_not_blamed():
    scenarios = [{"nurses": 1, "bed": 1}, {"nurses": 2, "bed": 2}]
    assert idle(mrip.compare(day, scenarios=scenarios, **QUICK)) == []


@pytest.mark.parametrize("required", ["wait:above5<=2", "wait:upto5>=95", "wait:at0>=-1"])
def test_a_required_share_lies_between_0_and_1(required):
    with pytest.raises(mrip.UsageError, match="a share lies between 0 and 1"):
        mrip.compare(day, vary={"nurses": [1, 6]}, require=required, **QUICK)


def test_a_required_share_may_be_a_percentage():
    comparison = mrip.compare(day, vary={"nurses": [1, 6]}, require="wait:above5<=2%", **QUICK)
    assert [scenario.verdict for scenario in comparison.scenarios] == ["infeasible", "feasible"]
