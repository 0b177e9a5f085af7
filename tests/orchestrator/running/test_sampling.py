"""`mrip sample` and `--method exact`, on the models of examples/known_cycles.py."""

import numpy as np
import pytest

import mrip
from mrip.orchestrator.options.run import SampleOptions
from mrip.orchestrator.running.model_spec import from_python
from mrip.orchestrator.running.observer import RunObserver
from mrip.orchestrator.running.starting import sample
from mrip.workers.models.yields import PAUSE
from tests.laws import WEAR, fits, unbiased
from tests.support import EXAMPLES, INLINE, cli, cli_json, near

FILE = EXAMPLES / "known_cycles.py"
BOUNDED = {"regenerate_at": 0, "max_cycle": 10}
WEATHER = np.array([5, 2, 1.25]) / 8.25
ERLANG = np.array([1, 0.75, 0.75**2 / 2]) / (1.75 + 0.75**2 / 2)
CASES = {
    "C": ("weather", {"states": 3}, WEATHER),
    "D": ("wear", BOUNDED, WEAR),
    "E, shared server": (
        "shared_server",
        {"regenerate_at": 0, "age": f"{FILE}:shared_server_age"},
        [1 / 2, 1 / 4, 1 / 8, 1 / 8],
    ),
    "E and H, loss system": ("lines", {"age": f"{FILE}:lines_age"}, ERLANG),
    "F": (
        "wear",
        {"regenerate_at": 0, "cycle_moment": "4=2500", "min_mean_cycle": 4, "epsilon": 0.01},
        WEAR,
    ),
}


def draw(model, **given):
    options = SampleOptions(**{"engine": "inline", "seed": 1} | given)
    return sample(from_python(model, {}, options), options, RunObserver()).to_dict()


@pytest.mark.parametrize("case", CASES)
def test_draws_have_the_known_law(case):
    name, knowledge, law = CASES[case]
    found = draw(f"{FILE}:{name}", count=1001, **knowledge)
    assert len(found["draws"]) == 1001
    assert fits(found["draws"], law)


def test_a_wrong_age_gives_draws_that_fail_the_same_test():
    found = draw(f"{FILE}:shared_server", regenerate_at=0, age=f"{FILE}:lines_age", count=1000)
    assert not fits(found["draws"], CASES["E, shared server"][2])


def test_draws_are_printed_one_to_a_line_and_can_be_repeated():
    words = [f"{FILE}:weather", "--states", "3", "--count", "40", "--estimate", "mean,q0.99"]
    done = cli("sample", *words, *INLINE)
    assert list(map(int, done.stdout.split())) == cli_json("sample", *words, *INLINE)["draws"]
    assert "q0.99 needs 368 draws" in done.stderr


def seeds_itself(rng):
    own = np.random.default_rng(1)
    while True:
        yield mrip.REGENERATE
        yield from own.random(3).tolist()


def two_outputs(rng):
    while True:
        yield mrip.REGENERATE
        yield {"a": rng.random(), "b": rng.random()}


@pytest.mark.parametrize(
    ("model", "options", "error", "cause"),
    [
        ("wear", {**BOUNDED, "max_cycle": 9}, mrip.ModelError, "longer than the promised 9"),
        ("wear", {"max_cycle": 10, "budget": 500}, mrip.ModelError, "that the model regenerates"),
        ("weather", {"states": 3, "budget": 10}, mrip.ModelError, "would bias them"),
        ("wear", {}, mrip.UsageError, "exactly one of"),
        ("wear", {"cycle_moment": "2=30"}, mrip.UsageError, "--min-mean-cycle and --epsilon"),
        ("wear", {**BOUNDED, "epsilon": 0.1}, mrip.UsageError, "goes with --cycle-moment"),
        (seeds_itself, {"max_cycle": 300}, mrip.ModelError, "same random path"),
        (two_outputs, {"max_cycle": 1}, mrip.UsageError, "--only. Its outputs: a, b"),
    ],
)
@pytest.mark.parametrize("command", ["sample", "run"])
def test_a_broken_promise_or_a_spent_budget_is_an_error(command, model, options, error, cause):
    model = f"{FILE}:{model}" if isinstance(model, str) else model
    call = draw if command == "sample" else exact
    with pytest.raises(error, match=cause):
        call(model, **options)


def exact(model, **options):
    return mrip.run(model, **{"method": "exact", "engine": "inline", "seed": 1} | options)


@pytest.mark.parametrize("case", CASES)
def test_the_exact_method_converges_on_the_known_mean(case):
    name, knowledge, law = CASES[case]
    output = exact(f"{FILE}:{name}", replications=16, min_length=500, **knowledge).outputs["value"]
    assert output.status == "converged"
    assert near(output.estimates["mean"], 1.0 if "shared" in name else law @ np.arange(len(law)))


def test_a_bound_that_is_broken_only_later_is_still_an_error():
    def lengthens(rng):
        for cycle in range(10**6):
            yield mrip.REGENERATE
            yield rng.random(2 if cycle < 300 else 3)

    with pytest.raises(mrip.ModelError, match="longer than the promised 2"):
        exact(lengthens, max_cycle=2, replications=8)


def test_even_the_first_observations_after_the_stationarity_time_are_unbiased():
    def opening(seed):
        result = exact(f"{FILE}:wear", length=8, replications=32, seed=seed, **BOUNDED)
        return result._traces["value"]["means"][0]

    assert unbiased([opening(seed) for seed in range(40)], WEAR @ np.arange(10))


@pytest.mark.parametrize(
    "words",
    [
        ["sample", "lines", "--age", f"{FILE}:lines_age", "--count", "50"],
        ["transient", "wear", "--regenerate-at", "0", "--epsilon", "0.2", "--length", "500"],
        ["run", "weather", "--method", "exact", "--states", "3", "--length", "500"],
    ],
    ids=lambda words: " ".join(words[:2]),
)
def test_each_command_gives_the_inline_answer_on_ray(words):
    command, name, *rest = words
    on_ray = cli_json(command, f"{FILE}:{name}", *rest, "--seed", "1")
    assert on_ray == cli_json(command, f"{FILE}:{name}", *rest, *INLINE)


@pytest.mark.parametrize(("call", "cycles"), [(draw, 1), (exact, 300)])
def test_a_cycle_that_never_ends_breaks_the_bound_too(call, cycles):
    def sticks(rng):
        for step in range(10**6):
            yield from [mrip.REGENERATE] * (step < cycles)
            yield rng.random()

    with pytest.raises(mrip.ModelError, match="longer than the promised 1"):
        call(sticks, max_cycle=1, replications=8)


def test_waiting_for_a_model_is_no_progress():
    def cycles(rng, pauses):
        for step in range(10**6):
            yield from [PAUSE] * (pauses * (step == 200))
            yield from (mrip.REGENERATE, rng.random())

    options = {"max_cycle": 1, "length": 400, "replications": 8}
    quick, slow = (exact(cycles, params={"pauses": n}, **options) for n in (0, 3000))
    assert slow == quick
