import dataclasses
import inspect
import json
import pickle
import random
from pathlib import Path

import numpy as np
import pytest

import mrip
from tests.support import INLINE, cli_json, near


def run(model, params=None, **options):
    return mrip.run(model, params, **{"engine": "inline", "seed": 1, "replications": 32} | options)


def codes(result):
    return [warning.code for warning in result.warnings]


def dice(rng, sides=6):
    while True:
        yield rng.integers(1, sides + 1, 256)


@pytest.fixture(scope="module")
def result():
    return run(dice, replications=16, estimate=["mean", "variance"])


def test_every_key_of_the_json_is_an_attribute(result):
    def compare(item, document):
        if isinstance(document, dict):
            for key, value in document.items():
                compare(item[key] if isinstance(item, dict) else getattr(item, key), value)
        elif isinstance(document, list):
            for pair in zip(item, document, strict=True):
                compare(*pair)
        else:
            assert item == document

    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    compare(result, document)
    output = document["outputs"]["value"]
    assert {"format", "status", "message", "method", "confidence", "seed"} <= document.keys()
    assert {"replications", "observations"} <= document.keys()
    assert {"status", "unit", "length", "warmup"} <= output.keys()
    assert document["warnings"][0].keys() >= {"code", "output", "message"}
    assert output["ks"].keys() >= {"truncation"}
    deletion = {"time_average", "alpha1", "alpha2", "missed", "deleted_share"}
    assert output["glynn_iglehart"].keys() >= deletion
    assert near(output["estimates"]["mean"], 3.5)
    assert near(output["estimates"]["variance"], 35 / 12)


def test_a_result_is_frozen_all_the_way_down(result):
    output = result.outputs["value"]
    parts = [result, result.warnings[0], output, output.ks, output.glynn_iglehart]
    for part in (*parts, output.estimates["mean"]):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(part, dataclasses.fields(part)[0].name, 0)
    for mapping in (result.outputs, output.estimates):
        with pytest.raises(TypeError):
            mapping["other"] = 0
    result.to_dict()["outputs"].clear()
    assert list(result.outputs) == ["value"]


def test_a_result_pickles(result):
    assert pickle.loads(pickle.dumps(result)) == result


def test_the_library_the_folder_and_the_command_line_give_one_document():
    document = run("mm1", {"load": 0.5}, out="library").to_dict()
    assert document == json.loads(Path("library/result.json").read_text())
    assert document == cli_json(
        "run", "mm1", "--set", "load=0.5", "-p", 32, *INLINE, "--out", "cli"
    )
    assert document == json.loads(Path("cli/result.json").read_text())


def test_without_out_nothing_is_written_or_printed(capfd):
    assert run(dice).status == "converged"
    assert list(Path().iterdir()) == []
    assert capfd.readouterr() == ("", "")


def test_a_fresh_seed_is_reported_and_repeats_the_run():
    first, second = (run(dice, seed=None, length=256) for _ in range(2))
    assert first.seed != second.seed
    assert run(dice, seed=first.seed, length=256) == first


def test_the_callers_global_generators_are_left_as_they_were():
    def model(rng):
        while True:
            yield random.random() + np.random.random(100)

    before = pickle.dumps((random.getstate(), np.random.get_state()))
    assert run(model).status == "converged"
    assert pickle.dumps((random.getstate(), np.random.get_state())) == before


def test_the_signature_shows_the_options():
    parameters = inspect.signature(mrip.run).parameters
    assert list(parameters)[:2] == ["model", "params"]
    assert parameters["ks_alpha"].default == 0.05


@pytest.mark.parametrize(
    ("model", "params", "words"),
    [
        (dice(None), None, "without calling it"),
        (lambda rng: rng.random(100), None, "not a generator"),
        (dice, [], "`params` must be a dict"),
        (dice, {1: 2}, "`params` must be a dict"),
        (dice, {"side": 2}, "Did you mean sides"),
    ],
)
def test_a_bad_model_or_parameter_is_a_usage_error(model, params, words):
    with pytest.raises(mrip.UsageError, match=words):
        run(model, params)


def counted(rng, steps: int = 5):
    yield from range(steps)


@pytest.mark.parametrize(("model", "params"), [(counted, {"steps": 2.0}), (dice, {"sides": "6"})])
def test_a_failure_that_no_command_would_repeat_comes_with_a_call_that_does(model, params):
    with pytest.raises(mrip.ModelError) as caught:
        run(model, params, replications=8)
    assert isinstance(caught.value.__cause__, TypeError)
    call = str(caught.value).rpartition("To reproduce it in one process: ")[2]
    assert call.startswith(f"mrip.run({model.__name__}, ")
    with pytest.raises(mrip.ModelError) as again:
        eval(call)
    assert str(again.value) == str(caught.value)


def constant(rng, value):
    while True:
        yield np.full(256, value)


@pytest.mark.parametrize("held", [False, True])
def test_a_constant_converges_with_zero_width_and_a_warning_after_a_minimum_length(held):
    def model(rng):
        return (mrip.Hold(block, 1.0) if held else block for block in constant(rng, 0.1))

    result = run(model, precision=0.01)
    assert (result.status, codes(result)) == ("converged", ["constant"])
    mean = result.outputs["value"].estimates["mean"]
    assert mean.low == mean.value == mean.high == 0.1
    assert result.outputs["value"].length >= 16_384 / 32


@pytest.mark.parametrize("value", [0, 1, False])
def test_an_output_stuck_at_0_or_1_may_be_a_rare_event(value):
    result = run(constant, {"value": value})
    assert (result.status, codes(result)) == ("imprecise", ["rare_event"])
    ((name, share),) = result.outputs["value"].estimates.items()
    assert name == f"at{value:d}"
    assert share.low < share.value == share.high == 1


@pytest.mark.parametrize(("replications", "warned"), [(8, True), (29, True), (30, False)])
def test_the_ks_rule_warns_below_30_replications(replications, warned):
    assert codes(run(dice, replications=replications)) == ["few_replications"] * warned
