"""What every engine must do. Each test runs inline, and on Ray with two workers."""

import functools
import random
import time

import numpy as np
import pytest
from scipy import stats

import mrip
from mrip.workers.engines.ray.slot import WorkerSlot
from tests.support import EXAMPLES, near

INLINE = {"engine": "inline"}


@pytest.fixture(params=[INLINE, {"workers": 2}], ids=["inline", "ray"])
def where(request, running_ray):
    return request.param


def models():
    """Local functions, which travel to the workers as a notebook's do."""
    frozen = stats.expon(scale=2.0)

    def from_random(rng):
        while True:
            yield random.expovariate(0.5)

    def from_numpy(rng):
        while True:
            yield np.random.exponential(2.0)

    def from_scipy(rng):
        while True:
            yield frozen.rvs(100)

    def mixed(rng):
        while True:
            yield {"value": rng.exponential(2.0), "level": mrip.Hold(rng.integers(5), rng.random())}

    return [from_random, from_numpy, from_scipy, mixed]


@functools.cache
def answer(model, **where):
    options = {"seed": 1, "replications": 12, "min_length": {"value": 500}}
    return mrip.run(model, **options, estimate=["mean", "variance", "q0.9"], **where)


@pytest.mark.parametrize("model", models(), ids=lambda model: model.__name__)
def test_the_answer_is_the_same_bit_for_bit(model, where):
    result = answer.__wrapped__(model, **where)
    assert result == answer(model, **INLINE)
    assert result.status == "converged"
    assert near(result.outputs["value"].estimates["mean"], 2.0)


def test_one_worker_gives_the_same_answer_too(running_ray):
    model = models()[-1]
    assert answer(model, workers=1) == answer(model, **INLINE)


def test_glynn_iglehart_runs_on_for_alpha2_alike(where):
    options = {"seed": 2, "replications": 16, "method": "glynn-iglehart"}
    result = mrip.run("birth-death", **options, **where)
    assert result == mrip.run("birth-death", **options, **INLINE)
    assert result.outputs["value"].glynn_iglehart.alpha2 is not None


@pytest.mark.parametrize("method", ["ks", "glynn-iglehart"])
def test_orders_that_share_a_call_give_the_same_answer(method, running_ray, monkeypatch):
    receive, counts = WorkerSlot.receive, set()

    def counted(slot, reply):
        counts.add(len(reply.reports))
        receive(slot, reply)

    monkeypatch.setattr("mrip.workers.engines.ray.pool.SHORT_SECONDS", 1000)
    monkeypatch.setattr(WorkerSlot, "receive", counted)
    options = {"seed": 2, "replications": 16, "method": method}
    result = mrip.run("birth-death", **options, workers=2)
    assert result == mrip.run("birth-death", **options, **INLINE)
    assert 2 in counts


def test_a_simpy_file_with_a_sibling_module_runs(where):
    model, options = f"{EXAMPLES}/clinic.py:clinic", {"seed": 3, "replications": 8}
    options["length"] = {"wait": 300, "queue": 3000}
    assert mrip.run(model, **options, **where) == mrip.run(model, **options, **INLINE)


def test_a_models_error_names_the_replication_and_shows_its_line(where):
    def broken(rng):
        yield from rng.random(40).tolist()
        raise KeyError("no such ward")

    with pytest.raises(mrip.ModelError, match=r"(?s)replication \d+.*40 .*broken.*no such ward"):
        mrip.run(broken, seed=1, **where)


def test_replications_that_share_a_path_are_an_error(where):
    def seeds_itself(rng):
        own = np.random.default_rng(42)
        while True:
            yield own.normal()

    with pytest.raises(mrip.ModelError, match="same random path"):
        mrip.run(seeds_itself, seed=1, **where)


def test_a_shared_generator_is_found_by_replay(where):
    shared = np.random.default_rng(42)

    def shares(rng):
        while True:
            yield shared.normal()

    with pytest.raises(mrip.ModelError, match="not reproducible"):
        mrip.run(shares, seed=1, **where)


def test_a_timeout_ends_a_model_that_hangs(where):
    def hangs(rng):
        yield rng.random()
        time.sleep(10_000)

    result = mrip.run(hangs, seed=1, timeout=1, **where)
    assert result.status == "not_stationary"


def test_the_callers_global_generators_are_left_as_they_were(where):
    random.seed(5)
    np.random.seed(5)
    mrip.run(models()[1], seed=1, replications=8, length=50, **where)
    assert random.random() == random.Random(5).random()
    assert np.random.random() == np.random.RandomState(5).random_sample()
