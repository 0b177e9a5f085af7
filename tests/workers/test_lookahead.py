"""An event model runs on while it has the worker's attention, and nothing shows how far."""

import array
import itertools
import math

import numpy as np
import pytest

import mrip
from mrip.orchestrator import output
from mrip.workers import worker
from mrip.workers.messages import Job, Order
from mrip.workers.model import find
from mrip.workers.randomness import borrowed_globals
from mrip.workers.replication import Replication


@mrip.simpy_model
def shop(env, rng, record, then: str = "", at: int = 10**9):
    basket = []
    for customer in itertools.count():
        yield env.timeout(rng.exponential())
        record("price", 5 + np.random.normal())
        if customer % 3 == 0:
            record.level("staff", int(rng.integers(1, 4)))
        if customer % 50 == 0:
            record.regenerate()
        if customer < at:
            continue
        match then:
            case "end":
                return
            case "error":
                raise KeyError("out of stock")
            case "nan":
                record("price", math.nan)
            case "guest":
                record("tip", rng.random())
            case "lists":
                basket[:] = rng.random(10)
                record("items", basket)


def run(params, **options):
    return mrip.run(shop, params, engine="inline", seed=1, replications=8, **options)


def advanced(model, order, stay=math.inf):
    job = Job(find(model), 1, 8, frozenset({"price", "count"}))
    replication = Replication(job, 0)
    with borrowed_globals():
        replication.advance(job, order, math.inf, stay)
    return replication


def test_it_runs_to_the_horizon_and_takes_no_more_than_was_ordered():
    near, far = (advanced(shop, Order(100, horizon=horizon)) for horizon in (0, 3000))
    assert (far.records, far.checksum) == (near.records, near.checksum)
    assert near.made == near.records < 200
    assert 3000 <= far.made < 3200


def test_it_stays_no_longer_than_it_may():
    assert advanced(shop, Order(100, horizon=3000), stay=0.0).made < 200


@pytest.mark.parametrize("kind", [np.array, list, lambda values: array.array("d", values)])
def test_blocks_are_not_put_by_since_they_may_be_large_or_change(kind):
    def blocks(env, rng, record):
        record("price", 1.0)
        record.regenerate()
        while True:
            yield env.timeout(1)
            record("price", kind(rng.random(10)))
            seen.append(env.now)

    seen = []
    advanced(mrip.simpy_model(blocks), Order(100, horizon=3000))
    assert len(seen) < 40


def test_it_stops_at_a_yield_that_the_model_could_change():
    def mixed(rng):
        reused = {}
        for count, batch in enumerate(shop(rng)):
            reused["count"] = float(count)
            yield from (batch, reused)

    near, far = (advanced(mixed, Order(500, horizon=horizon)) for horizon in (0, 3000))
    assert far.checksum == near.checksum


LENGTH = {"length": {"price": 1500, "staff": 1500}}
ENDINGS = {
    "to a precision": ({}, {"precision": 0.05, "min_length": {"price": 1100, "staff": 1100}}),
    "by cycles": ({}, LENGTH | {"method": "regenerative"}),
    "of one output": ({}, {"length": 1500, "only": "price"}),
    "to the end": ({"then": "end", "at": 1200}, LENGTH),
    "into a third output": ({"then": "guest", "at": 700}, LENGTH | {"precision": 0.1}),
    "into lists": (
        {"then": "lists", "at": 700},
        {"length": {"items": 9000, "price": 1500, "staff": 1500}},
    ),
    "short of an error": ({"then": "error", "at": 2000}, LENGTH),
    "short of a NaN": ({"then": "nan", "at": 2000}, LENGTH),
}


@pytest.mark.parametrize(("params", "options"), ENDINGS.values(), ids=ENDINGS)
def test_the_answer_is_the_same_however_far_it_runs(params, options, monkeypatch):
    def answer(seconds):
        monkeypatch.setattr(worker, "VISIT_SECONDS", seconds)
        return run(params, **options)

    # So that it runs past the end.
    monkeypatch.setattr(output.Output, "horizon", property(lambda self: 2500))
    assert answer(0.0) == answer(math.inf)


@pytest.mark.parametrize(
    ("then", "words"), [("error", "(?s)observation 901 .*out of stock"), ("nan", "902 .* nan")]
)
def test_a_failure_that_was_met_early_is_reported_as_usual(then, words):
    with pytest.raises(mrip.ModelError, match=words):
        run({"then": then, "at": 900}, **LENGTH)
