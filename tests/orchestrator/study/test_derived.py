"""A derived output is an output like any other, in every command."""

import json

import numpy as np
import pytest

import mrip
from benchmarks import derived
from tests.support import cli

INLINE = {"engine": "inline", "seed": 1}


def near(estimate, truth):
    """Within twice the half-width, as the truth is in all but 1 run in 10,000."""
    return abs(estimate.value - truth) <= estimate.high - estimate.low


def desk(rng, operators: int = 1, nurses: int = 1, kind: str = "day"):
    return {"wait": rng.gamma(8, 8 / (operators * nurses) / 8), "noise": rng.normal()}


def steady_desk(rng, operators: int = 1):
    while True:
        yield {"wait": rng.gamma(8, 8 / operators / 8, 256), "noise": rng.normal(size=256)}


def never(rng, operators: int = 1, kind: str = "day"):
    raise AssertionError("it was simulated")
    yield


@pytest.mark.parametrize(("model", "precision"), [(derived.level, 0.04), (derived.day, 0.08)])
def test_a_ratio_of_shares_is_run_to_its_own_precision(model, precision):
    """The sources alone would stop short of these precisions."""
    tight = mrip.run(model, derive=derived.RATIO, precision={"ratio": precision}, **INLINE)
    ratio = tight.outputs["ratio"].estimates["mean"]
    assert tight.status == "converged"
    assert near(ratio, derived.ratio(0))
    assert ratio.half_width <= precision * ratio.value
    assert list(tight.outputs["value"].estimates) == ["mean", "above2", "above1"]
    assert "derived as {value:above2}/{value:above1}" in str(tight)
    afterwards = tight.derive(lambda m: m["value:above2"] / m["value:above1"])
    assert afterwards.value == pytest.approx(ratio.value)
    assert afterwards.half_width == pytest.approx(ratio.half_width, rel=0.3)


@pytest.mark.parametrize("model", [derived.level, derived.day])
def test_a_ratio_has_a_paired_difference(model):
    comparison = mrip.compare(model, vary={"mean": [0, 0.05]}, derive=derived.RATIO, **INLINE)
    difference = comparison.scenarios[1].differences["ratio"]["mean"]
    assert near(difference, derived.ratio(0.05) - derived.ratio(0))
    alone = [one.outputs["ratio"].estimates["mean"].half_width for one in comparison.scenarios]
    assert difference.half_width < 0.9 * np.hypot(*alone)


def test_a_copy_has_the_interval_of_its_source_and_parameters_are_exact():
    derive = {"copy": "wait", "cost": "20*operators + nurses", "twice": "2*cost"}
    outputs = mrip.run(desk, {"operators": 3}, derive=derive, only="copy", **INLINE).outputs
    assert list(outputs) == ["wait", "copy", "cost", "twice"]
    copy, wait = (vars(outputs[name].estimates["mean"]) for name in ("copy", "wait"))
    assert copy == pytest.approx(wait)
    assert outputs["twice"].estimates["mean"] == mrip.Estimate(122, 122, 122)


def test_a_cost_of_parameters_orders_the_scenarios_and_spares_the_dear_ones():
    comparison = mrip.compare(
        desk,
        vary={"operators": range(1, 7), "nurses": range(1, 7)},
        derive="cost=20*operators+35*nurses",
        minimize="cost",
        require="wait<=1.5",
        **INLINE,
    )
    assert comparison.scenarios[comparison.best].params == {"operators": 3, "nurses": 2}
    assert comparison.scenarios[-1].observations == 0


@pytest.mark.parametrize("model", [desk, steady_desk])
def test_a_noisy_cost_can_be_the_objective_and_another_a_requirement(model):
    asked = {"vary": {"operators": range(1, 7)}, "minimize": "cost", "tolerance": {"cost": 0.05}}
    derive = {"cost": "2*operators+wait", "seconds": "60*wait"}
    free = mrip.compare(model, derive=derive, **asked, **INLINE)
    bound = mrip.compare(model, derive=derive, require="seconds<=140", **asked, **INLINE)
    assert [(one.status, one.best) for one in (free, bound)] == [("converged", 1), ("converged", 3)]


def test_a_price_that_the_model_ignores_still_tells_scenarios_apart():
    def shop(rng, price: float):
        return {"sold": rng.poisson(20)}

    asked = {"derive": "takings=price*sold", "maximize": "takings"}
    comparison = mrip.compare(shop, vary={"price": [1, 2]}, **asked, **INLINE)
    assert (comparison.status, comparison.best, comparison.warnings) == ("converged", 1, ())


@pytest.mark.parametrize("model", [desk, steady_desk])
def test_a_division_by_a_mean_near_0_has_no_estimate(model):
    result = mrip.run(model, derive="ratio=wait/noise", **INLINE)
    assert (result.status, result.outputs["ratio"].estimates) == ("imprecise", {})
    assert "divides by something too near 0" in result.message


def test_a_comparison_ends_when_its_objective_divides_by_a_mean_near_0():
    asked = {"derive": "ratio=wait/noise", "minimize": "ratio"}
    comparison = mrip.compare(desk, vary={"operators": [1, 2]}, **asked, **INLINE)
    assert (comparison.status, comparison.best) == ("imprecise", None)
    assert "too near 0" in comparison.message


def test_an_output_with_no_steady_state_gives_none_to_what_is_derived_from_it():
    result = mrip.run("mm1", {"load": 1.2}, derive="minutes=60*value", **INLINE)
    assert (result.outputs["minutes"].status, result.outputs["minutes"].estimates) == (
        "not_stationary",
        {},
    )


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"minimize": "20*operators+wait"}, "Give --derive"),
        ({"derive": "cost=20*operator"}, "Did you mean the parameter operators"),
        ({"derive": "cost=20*kind"}, "no finite number"),
        ({"derive": "cost=wait/(operators-2)"}, "no value with operators=2"),
        ({"derive": "operators=wait"}, "a parameter of that name"),
        ({"derive": "cost=wait", "minimize": "cost:q0.9"}, "has no q0.9"),
        ({"derive": "cost=wait", "estimate": "cost=q0.9"}, "has only a mean"),
    ],
)
def test_what_can_be_known_is_refused_before_anything_is_simulated(options, said):
    with pytest.raises(mrip.UsageError, match=said):
        mrip.compare(never, vary={"operators": [1, 2]}, **options, **INLINE)


@pytest.mark.parametrize(
    ("derive", "said"),
    [("x=wiat", "Did you mean 'wait'"), ("noise=wait", "an output of that name")],
)
def test_a_wrong_name_of_an_output_is_refused(derive, said):
    with pytest.raises(mrip.UsageError, match=said):
        mrip.run(desk, derive=derive, **INLINE)


@pytest.mark.parametrize(("runs", "options"), [(1, {}), (16, {}), (64, {"until": "end"})])
def test_recorded_output_is_derived_too(runs, options):
    rng = np.random.default_rng(runs)
    sold = rng.poisson(20, (runs, 64_000 // runs)).astype(float)
    data = {"sold": sold, "cost": 3 * sold + rng.normal(size=sold.shape)}
    result = mrip.analyze(data, derive="each=cost/sold", **options)
    each = result.outputs["each"].estimates["mean"]
    assert near(each, 3)
    assert each.half_width < result.outputs["sold"].estimates["mean"].half_width * 3 / 20
    with pytest.raises(mrip.UsageError, match="no output"):
        mrip.analyze(data, derive="each=cost/bought", **options)


def test_a_folder_with_a_derived_output_is_resumed_and_reported():
    command = "run mm1 --set load=0.5 --derive spell=value/load --seed 1 --engine inline"
    first = command.split()
    assert cli(*first, "--out", "run", "--precision", "spell=10%").returncode == 0
    resumed = cli("resume", "run", "--precision", "spell=3%", "--json")
    direct = cli(*first, "--precision", "spell=3%", "--json")
    assert json.loads(resumed.stdout)["outputs"] == json.loads(direct.stdout)["outputs"]
    assert cli("report", "run").returncode == 0


def test_a_multiple_of_an_output_has_that_multiple_of_its_difference():
    asked = {"vary": {"load": [0.5, 0.7]}, "derive": "minutes=60*value", "precision": 0.05}
    differences = mrip.compare("mm1", **asked, **INLINE).scenarios[1].differences
    in_hours = {key: 60 * end for key, end in vars(differences["value"]["mean"]).items()}
    assert vars(differences["minutes"]["mean"]) == pytest.approx(in_hours, rel=1e-4)
