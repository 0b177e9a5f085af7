"""Requests go far ahead only while the end is far off, and the answer never shows how far."""

import itertools
import math
from pathlib import Path

import pytest

import mrip
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.running import resume_state, resuming
from mrip.orchestrator.running.observer import RunObserver
from mrip.orchestrator.study.run import schedule
from mrip.orchestrator.study.run.steady import SteadyRun
from mrip.orchestrator.study.steady import requests
from mrip.orchestrator.views import messages
from mrip.workers.engines.inline import InlineEngine
from mrip.workers.messages import Advance
from mrip.workers.models.model import find
from tests.fixtures import HERE
from tests.fixtures.arrays import Arrays
from tests.support import until


def noise(rng):
    while True:
        yield {"value": 1 + rng.normal(size=512)}


def latecomers(rng):
    for block in itertools.count():
        outputs = {"host": rng.poisson(2, 256)}
        if block > 10:
            outputs["guest"] = rng.poisson(2, 128)
        if block > 17:
            outputs["level"] = mrip.Hold(rng.poisson(2, 64), rng.random(64))
        yield outputs


def studied(model, **options):
    """The study, and for each of its checkpoints the targets that had been requested beyond it."""
    study = SteadyRun(find(model), Options(seed=1, replications=16, **options))
    engine, targets, ahead = InlineEngine(), [], {}
    while not study.finished:
        for command in study.commands():
            engine.submit(command)
            targets += [command.request.target] if isinstance(command, Advance) else []
        if (delivery := until(engine.poll)).failure:
            raise delivery.failure
        study.receive(delivery)
        study.decide()
        ahead[study.checkpoint] = [target for target in targets if target > study.checkpoint]
    return study, ahead


@pytest.mark.parametrize("rule", [{"precision": 0.003}, {"length": 40_000}, {"min_length": 40_000}])
def test_requests_go_far_ahead_until_the_end_is_near(rule):
    study, ahead = studied(noise, **rule)
    assert messages.result(study.outcome()).status == "converged"
    assert ahead[4608][-1] == 8192
    assert len(ahead[study.checkpoint]) == 1


def test_the_lead_is_limited_however_long_the_run(monkeypatch):
    monkeypatch.setattr(requests, "LONGEST_LEAD", 2048)
    assert studied(noise, length=40_000)[1][4608] == [5120, 5632, 6144]


@pytest.mark.parametrize("method", ["ks", "glynn-iglehart", "regenerative"])
def test_every_verdict_is_the_same_however_far_ahead_they_go(method, monkeypatch):
    def verdicts(caution):
        monkeypatch.setattr(schedule, "CAUTION", caution)
        state = {"regenerate_at": 0} if method == "regenerative" else {}
        study, ahead = studied(latecomers, method=method, precision={"host": 0.004}, **state)
        histories = [each.history for each in study.study.outputs.values()]
        return messages.result(study.outcome()), histories, len(ahead[4608])

    *shy, few = verdicts(1e9)
    *bold, many = verdicts(1e-9)
    assert shy == bold
    assert (shy[0].status, list(shy[0].outputs)) == ("converged", ["host", "guest", "level"])
    assert (many > few) == (method != "glynn-iglehart")


@pytest.mark.parametrize(
    ("then", "words"), [("error", "(?s)14,000.*__next__.*out of input"), ("nan", "14,001.*nan")]
)
def test_a_failure_among_arrays_is_reported_at_its_observation(then, words):
    with pytest.raises(mrip.ModelError, match=words):
        studied(lambda rng: Arrays(rng, then), length=20_000)


@pytest.mark.parametrize("snapshots", [False, True], ids=["replay", "snapshots"])
@pytest.mark.parametrize(
    ("at", "first", "then"),
    [
        (20, {"precision": 0.005}, {"precision": 0.003}),
        (4, {"min_length": {"value": 3500}, "replications": 64}, {"max_length": {"guest": 1e6}}),
    ],
    ids=["a tighter precision", "naming the late output"],
)
def test_a_resumed_run_ends_as_a_fresh_one_that_looked_ahead_otherwise(
    at, first, then, snapshots, monkeypatch
):
    monkeypatch.setattr(resume_state, "SNAPSHOT_SECONDS", 0 if snapshots else math.inf)
    monkeypatch.setattr(resume_state, "SNAPSHOT_SHARE", math.inf)
    model, params = f"{HERE}/arrays.py:Arrays", {"then": "guest", "at": at}
    options = {"seed": 1, "replications": 16, "engine": "inline"} | first
    mrip.run(model, params, **options, out="run")
    resumed = resuming.resume(Path("run"), then, RunObserver())
    assert resumed == mrip.run(model, params, **options | then)
    assert resumed.outputs["guest"].status == "converged"
