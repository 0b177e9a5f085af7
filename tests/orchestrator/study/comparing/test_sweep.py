"""Estimates and differences, with nothing to decide."""

import enum
import json

import pandas as pd
import pytest

import mrip
from tests.support import near

QUICK = {"engine": "inline", "seed": 1}


def test_differences_are_paired_and_found_to_the_tolerance():
    found = mrip.compare("mm1", vary={"load": [0.5, 0.52, 0.6]}, tolerance=0.03, **QUICK)
    assert (found.status, found.best, found.baseline) == ("converged", None, 0)
    differences = [each.differences["value"]["mean"] for each in found.scenarios]
    assert differences[0] == mrip.Estimate(0, 0, 0)
    assert near(differences[1], 0.52 / 0.48 - 1)
    assert near(differences[2], 0.5)
    assert differences[2].half_width <= 0.03
    assert (
        differences[1].half_width < found.scenarios[1].outputs["value"].estimates["mean"].half_width
    )
    assert {each.verdict for each in found.scenarios} == {None}


def test_the_baseline_is_the_first_with_estimates_and_an_unstable_one_is_named():
    found = mrip.compare("mm1", vary={"load": [1.5, 0.3, 0.4]}, replications=16, **QUICK)
    assert (found.status, found.baseline) == ("converged", 1)
    assert (found.scenarios[0].status, found.scenarios[0].differences) == ("not_stationary", {})
    assert "load=1.5" in found.message


def test_each_scenario_has_its_own_warm_up():
    found = mrip.compare("mm1", {"load": 0.5}, vary={"queued": [0, 400]}, replications=16, **QUICK)
    first, second = (each.outputs["value"] for each in found.scenarios)
    assert second.warmup > 800 > first.warmup
    assert near(found.scenarios[1].differences["value"]["mean"], 0)


@pytest.mark.parametrize(("options", "length"), [({"length": 3000}, 3000), ({"until": 50}, 50)])
def test_a_given_length_is_kept_to(options, length):
    found = mrip.compare("mm1", vary={"load": [0.2, 0.3]}, **options, **QUICK)
    assert [each.outputs["value"].length for each in found.scenarios] == [length] * 2


class Policy(enum.Enum):
    FIFO = 1
    TRIAGE = 2


def test_the_document_and_the_rows():
    def day(rng, policy, value):
        return {"wait": rng.normal(policy.value), "cost": rng.normal(value)}

    found = mrip.compare(day, vary={"policy": Policy, "value": [3, 4]}, **QUICK)
    document = json.loads(json.dumps(found.to_dict()))
    plain = mrip.run(day, {"policy": Policy.FIFO, "value": 3}, **QUICK).to_dict()
    of_one_model = {"outputs", "draws", "unstable_share", "chances"}
    assert document.keys() == plain.keys() - of_one_model | {"best", "baseline", "scenarios"}
    assert document["scenarios"][0]["outputs"] == plain["outputs"]
    assert document["scenarios"][1]["params"] == {"policy": "FIFO", "value": 4}
    frame = pd.DataFrame(found.rows())
    assert frame[frame.output == "cost"].param_value.tolist() == [3, 4, 3, 4]
    assert frame[frame.output == "cost"].difference.round(9).tolist() == [0, 1, 0, 1]
    with pytest.raises(TypeError):
        found.scenarios[0].params["value"] = 5


def test_a_scenario_that_a_limit_cut_short_is_not_excused_as_unstable():
    found = mrip.compare("mm1", vary={"load": [0.3, 0.95]}, max_length=1000, **QUICK)
    assert found.status == "not_stationary"
    assert "load=0.95" in found.message


def test_an_output_that_a_scenario_lacks_has_no_difference():
    def model(rng, extra):
        while True:
            yield {name: rng.random(500) for name in ["a", "b"][: 1 + extra]}

    found = mrip.compare(model, vary={"extra": [0, 1]}, tolerance=0.1, replications=16, **QUICK)
    assert (found.status, list(found.scenarios[1].differences)) == ("converged", ["a"])
