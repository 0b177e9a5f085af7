"""Every kind of yield, from a model to its answer."""

import ctypes
import itertools
import math
import random

import numpy as np
import pytest

import mrip
from mrip import REGENERATE, Hold, Observation
from mrip.workers.messages import AdvanceRequest, Cohort
from mrip.workers.models.model import find
from mrip.workers.randomness import borrowed_globals
from mrip.workers.runtime.replication import Replication
from tests.support import near


def run(model, params=None, **options):
    return mrip.run(model, params, **{"engine": "inline", "seed": 1, "replications": 32} | options)


def codes(result):
    return [(warning.code, warning.output) for warning in result.warnings]


def uniform(rng, size=None):
    while True:
        yield rng.random(size)


def machine(rng, scale=1.0, pairs=0):
    """Up for a mean of 1 and down for a mean of 3: up half of the spells, a quarter of the time."""
    while True:
        durations = scale * rng.exponential([1.0, 3.0] * max(pairs, 1))
        if pairs:
            yield Hold(np.array([1, 0] * pairs), durations)
        else:
            yield from map(Hold, (1, 0), durations)


def test_a_number_is_an_observation_of_the_output_named_value():
    result = run(uniform, length=500)
    output = result.outputs["value"]
    assert (output.status, output.unit, output.length) == ("converged", "observations", 500)
    assert result.observations == 32 * 500
    assert near(output.estimates["mean"], 0.5)


def test_a_bool_estimates_a_probability():
    result = run(lambda rng: (x < 0.3 for x in uniform(rng)), length=500)
    assert near(result.outputs["value"].estimates["mean"], 0.3)


@pytest.mark.parametrize(("size", "warned"), [(3, True), (100, False), (5000, False)])
def test_arrays_are_consecutive_observations_and_tiny_ones_get_a_warning(size, warned):
    result = run(uniform, {"size": size}, length=500)
    assert result.outputs == run(uniform, length=500).outputs
    assert codes(result) == [("tiny_arrays", "value")] * warned


def test_an_observation_gives_a_continuous_value_a_discrete_state():
    def weather(rng):
        wet = False
        while True:
            wet = rng.random() < (0.6 if wet else 0.2)
            yield Observation(rng.exponential(4.0 if wet else 1.0), "wet" if wet else "dry")

    output = run(weather, method="glynn-iglehart").outputs["value"]
    assert output.status == "converged"
    assert near(output.estimates["mean"], 4 / 3 + 2 / 3)
    assert output.glynn_iglehart.missed == 0


def test_a_hold_is_averaged_over_time_singly_or_in_blocks():
    output = run(machine).outputs["value"]
    assert (output.status, output.unit) == ("converged", "time")
    assert near(output.estimates["mean"], 0.25)
    assert not near(output.estimates["mean"], 0.5)
    singly, blocks = (run(machine, {"pairs": pairs}, length=900.0) for pairs in (0, 50))
    assert blocks.outputs == singly.outputs


@pytest.mark.parametrize("scale", [1e-9, 60.0, 1e9])
def test_rescaling_time_changes_only_the_unit(scale):
    plain, scaled = (run(machine, {"scale": s, "pairs": 50}).outputs["value"] for s in (1, scale))
    assert vars(scaled.estimates["mean"]) == pytest.approx(vars(plain.estimates["mean"]))
    positions = [scaled.length / scale, scaled.warmup / scale, scaled.ks.truncation / scale]
    assert positions == pytest.approx([plain.length, plain.warmup, plain.ks.truncation])


def shop(rng):
    """Two counted outputs at different rates, and a held one."""
    while True:
        durations = rng.exponential(size=40)
        yield {"often": rng.random(80), "level": Hold(durations, durations)}
        yield {"seldom": 10 + rng.random(20)}


def test_each_output_of_a_dict_has_its_own_rate_and_unit():
    outputs = run(shop).outputs
    assert outputs["often"].length > 3 * outputs["seldom"].length
    # A spell is seen in proportion to its length, so the level's mean is E[D²] / E[D].
    for name, mean in {"often": 0.5, "seldom": 10.5, "level": 2.0}.items():
        assert outputs[name].status == "converged"
        assert outputs[name].unit == ("time" if name == "level" else "observations")
        assert near(outputs[name].estimates["mean"], mean)


def test_only_the_named_outputs_are_analysed_or_even_checked():
    result = run(lambda rng: (item | {"junk": None} for item in shop(rng)), only="seldom")
    assert list(result.outputs) == ["seldom"]
    assert near(result.outputs["seldom"].estimates["mean"], 10.5)


@pytest.mark.parametrize("options", [{"only": "oftne"}, {"max_length": "oftne=500"}])
def test_naming_an_output_that_the_model_lacks_lists_those_it_has(options):
    with pytest.raises(mrip.UsageError, match=r"'oftne'.*Did you mean 'often'"):
        run(shop, **options)


def test_lengths_and_warm_ups_can_be_given_for_each_output():
    outputs = run(shop, length=["600", "level=250.5"], warmup={"often": 100}).outputs
    assert [outputs[name].length for name in ("often", "seldom", "level")] == [600, 600, 250.5]
    assert outputs["often"].warmup == 100


@pytest.mark.parametrize("option", ["length", "min_length", "max_length", "warmup"])
def test_a_bare_length_is_refused_when_the_units_differ(option):
    flag = "--" + option.replace("_", "-")
    with pytest.raises(mrip.UsageError, match=f"{flag} is ambiguous.*{flag} level=VALUE"):
        run(shop, **{option: 500})


def test_a_bare_length_is_taken_once_only_one_unit_is_left():
    outputs = run(shop, length=500, only=["often", "seldom"]).outputs
    assert [output.length for output in outputs.values()] == [500, 500]


def advanced(model, target, number=0):
    cohort = Cohort(find(model), 1, 8)
    replication = Replication(cohort, number)
    with borrowed_globals():
        replication.advance(cohort, AdvanceRequest(target), math.inf)
    return replication


def test_regenerate_marks_every_output_and_is_no_observation():
    def model(rng):
        yield from (REGENERATE, {"a": 1.0}, {"a": 1.0, "b": Hold(1, 2.5)}, REGENERATE, {"a": 1.0})

    buffers = advanced(model, 100).router.buffers
    assert np.concatenate(buffers["a"].accumulator._marks).tolist() == [0, 2]
    assert np.concatenate(buffers["b"].accumulator._marks).tolist() == [0, 2.5]
    assert buffers["a"].count == 3


def test_regenerate_does_not_change_the_answer_of_the_ks_method():
    def marked(rng):
        for value in uniform(rng):
            yield from (REGENERATE, value) if value < 0.2 else (value,)

    assert run(marked, length=300).outputs == run(uniform, length=300).outputs


@pytest.mark.parametrize("draw", [random.random, np.random.random])
def test_each_replication_has_its_own_global_stream(draw):
    def model(rng):
        while True:
            yield draw()

    first, second, again = (advanced(model, 20, number).checksum for number in (0, 1, 0))
    assert first == again != second


def test_compiled_code_with_a_generator_of_its_own_is_told_to_take_rng():
    def model(rng):
        while True:
            yield ctypes.CDLL(None).rand()

    with pytest.raises(mrip.ModelError, match=r"not reproducible.*Numba function: pass it `rng`"):
        run(model)


def test_a_nan_is_blamed_before_the_error_that_it_caused():
    def model(rng):
        yield from [1.0] * 100
        yield math.nan
        int(math.nan)

    with pytest.raises(mrip.ModelError, match=r"replication 5 .* observation 101 .* nan"):
        advanced(model, 1000, number=5)


@pytest.mark.parametrize(
    ("items", "words"),
    [
        (lambda: [{1: 2.0}], "output names must be text"),
        (lambda: ({f"customer {i}": 1.0} for i in itertools.count()), "over 256 outputs"),
        (lambda: [], "gave no observations"),
        (lambda: itertools.repeat({}), "gave no observations"),
    ],
)
def test_a_model_without_usable_outputs_fails(items, words):
    with pytest.raises(mrip.ModelError, match=words):
        run(lambda rng: iter(items()), replications=8)


def test_an_output_must_be_of_one_kind_in_every_replication():
    def model(rng):
        yield from machine(rng) if rng.random() < 0.5 else uniform(rng)

    with pytest.raises(mrip.ModelError, match="a Hold in some replications but not in all"):
        run(model)


def test_every_replication_is_closed_at_the_end():
    running = []

    def model(rng):
        running.append(rng)
        try:
            yield from uniform(rng, 100)
        finally:
            running.remove(rng)

    assert run(model).status == "converged"
    assert running == []
