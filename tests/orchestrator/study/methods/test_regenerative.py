import dataclasses

import numpy as np
import pytest

import mrip
from benchmarks.coverage import seed_of
from benchmarks.procedures import with_mrip
from benchmarks.regenerative import PROBLEMS
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.steady.stopping import LEAST_EACH, UNSEEN_LIMIT
from tests.laws import covers
from tests.support import INLINE, cli_json, near, why


def run(model, params=None, **options):
    defaults = {"method": "regenerative", "engine": "inline", "seed": 1, "replications": 16}
    return mrip.run(model, params, **defaults | options)


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.label)
def test_the_intervals_hold(problem):
    assert covers(
        [with_mrip(problem, seed_of(problem, n)).covers(problem.truth) for n in range(10)]
    )


def own_length(rng):
    """Each cycle holds its own length, 1 or 30, so dropping the unfinished one is far off."""
    while True:
        length = 30.0 if rng.random() < 0.1 else 1.0
        yield mrip.REGENERATE
        yield from [length] * int(length)


def test_the_cycle_in_progress_is_finished_and_not_dropped():
    output = run(own_length, replications=1000, length=40).outputs["value"]
    assert output.length == 40
    assert near(output.estimates["mean"], 90.9 / 3.9)
    assert output.regenerative.time_average < output.estimates["mean"].low


def test_a_delayed_first_cycle_is_dropped():
    output = run("mm1", {"load": 0.5, "queued": 1000}, regenerate_at=0).outputs["value"]
    assert output.warmup == pytest.approx(1000, rel=0.1)
    assert near(output.estimates["mean"], 1.0)
    assert output.regenerative.time_average == pytest.approx(1.0, abs=0.1)


def test_one_replication_is_enough_and_both_variances_approach_the_constant():
    output = run("mm1", {"load": 0.5}, regenerate_at=0, replications=1, length=2e6).outputs["value"]
    found = output.regenerative
    assert found.time_variance == pytest.approx(29, rel=0.1)
    assert found.cycle_variance * found.mean_cycle == pytest.approx(29, rel=0.1)


def marks_every_step(rng):
    level = 0.0
    while True:
        yield mrip.REGENERATE
        yield (level := 0.95 * level + rng.normal())


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("mm1", {}, "NO_REGENERATION"),
        ("mm1", {"regenerate_at": -1}, "NO_RECURRENCE"),
        ("mm1-overloaded", {"regenerate_at": 0}, "OPEN_CYCLES"),
        ("random-walk", {"regenerate_at": 0}, "OPEN_CYCLES"),
        ("mm1", {"regenerate_at": 0, "max_length": 8, "replications": 4}, "FEW_CYCLES|OPEN_CYCLES"),
        (marks_every_step, {"max_length": 2000}, "UNLIKE_CYCLES"),
    ],
)
def test_too_few_cycles_or_false_ones_are_said_plainly(model, options, cause):
    result = run(model, **{"max_length": 50_000} | options)
    assert result.status == "not_stationary"
    assert why(result)[0] in cause.split("|")


def test_a_model_with_no_cycles_is_given_up_long_before_the_search_limit():
    assert run("mm1").outputs["value"].length == UNSEEN_LIMIT


def test_a_state_may_be_a_tuple_and_survives_a_resume():
    with open("pair.py", "w") as file:
        file.write(
            "import mrip\ndef pair(rng):\n    while True:\n"
            "        a, b = rng.integers(2, size=2).tolist()\n"
            "        yield mrip.Observation(a + b, (a, 'up' if b else 'down'))\n"
        )
    words = ["pair.py:pair", "--method", "regenerative", "--regenerate-at", "(0, 'up')", *INLINE]
    words += ["-p", "4", "--min-length", "500"]
    cli_json("run", *words, "--precision", "2%", "--max-length", "700", "--out", "a", code=3)
    resumed = cli_json("resume", "a", "--max-length", "1e5")
    assert resumed["outputs"] == cli_json("run", *words, "--precision", "2%")["outputs"]
    assert resumed["outputs"]["value"]["regenerative"]["mean_cycle"] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"estimate": "q0.5"}, "only the mean"),
        ({"method": "ks", "regenerate_at": 0}, "Try --method regenerative"),
        ({"max_cycle": 3}, "Try --method exact"),
        ({"regenerate_at": np.zeros(2)}, "a number, a text or a tuple"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, cause):
    with pytest.raises(mrip.UsageError, match=cause):
        run("mm1", **options)


def test_data_that_wait_on_a_long_cycle_do_not_count_toward_the_least_length():
    def outages(rng):
        while True:
            yield from (mrip.REGENERATE, mrip.Hold(rng.random(), 1.0))
            if rng.random() < 2e-4:
                yield from (mrip.Hold(10.0, 1.0) for _ in range(3000))

    output = run(outages, replications=64, max_length=1200).outputs["value"]
    assert output.length >= LEAST_EACH


def test_a_huge_value_in_the_delay_leaves_the_interval_as_it_is():
    def starts_at(rng, first):
        yield first
        while True:
            yield from (mrip.REGENERATE, rng.normal(10))

    small, huge = (run(starts_at, {"first": x}, length=200).outputs["value"] for x in (0.0, 1e12))
    assert huge.estimates == small.estimates


@pytest.mark.parametrize("state", ["'1'", "up", "1", "(1, 'a')"])
def test_a_state_is_read_once_and_written_back_as_it_was_given(state):
    options = Options(regenerate_at=state)
    assert dataclasses.replace(options, seed=1).to_dict()["regenerate_at"] == state
