"""Orders go far ahead only while the end is far off, and the answer never shows how far."""

import itertools
import math
from pathlib import Path

import pytest

import mrip
from mrip.orchestrator import output, resuming, schedule
from mrip.orchestrator.options import Options
from mrip.orchestrator.session import Audience
from mrip.orchestrator.study import Study
from mrip.workers.messages import Job
from mrip.workers.model import find
from mrip.workers.worker import Worker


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
    """The study, and for each of its checkpoints the targets that had been ordered beyond it."""
    study = Study(Options(seed=1, replications=16, **options))
    worker = Worker(Job(find(model), 1, 16), range(16))
    targets, ahead = [], {}
    while not study.finished:
        orders = list(study.orders())
        targets += [order.target for order in orders]
        study.feed(worker.work(orders, math.inf).reports)
        ahead[study.checkpoint] = [target for target in targets if target > study.checkpoint]
    return study, ahead


@pytest.mark.parametrize("goal", [{"precision": 0.003}, {"length": 40_000}, {"min_length": 40_000}])
def test_orders_go_far_ahead_until_the_end_is_near(goal):
    study, ahead = studied(noise, **goal)
    assert study.result().status == "converged"
    assert ahead[4608][-1] == 8192
    assert len(ahead[study.checkpoint]) == 1


def test_the_lead_is_limited_however_long_the_run(monkeypatch):
    monkeypatch.setattr(schedule, "LONGEST_LEAD", 2048)
    assert studied(noise, length=40_000)[1][4608] == [5120, 5632, 6144]


@pytest.mark.parametrize("method", ["ks", "glynn-iglehart", "regenerative"])
def test_every_verdict_is_the_same_however_far_ahead_they_go(method, monkeypatch):
    def verdicts(caution):
        monkeypatch.setattr(output, "CAUTION", caution)
        state = {"regenerate_at": 0} if method == "regenerative" else {}
        study, ahead = studied(latecomers, method=method, precision=0.008, **state)
        histories = [each.history for each in study.outputs.values()]
        return study.result(), histories, len(ahead[4608])

    *shy, few = verdicts(1e9)
    *bold, many = verdicts(1e-9)
    assert shy == bold
    assert shy[0].status == "converged"
    assert (many > few) == (method != "glynn-iglehart")


def arrays(rng, blocks=math.inf, spread=0):
    blocks += rng.integers(spread + 1)
    for _ in itertools.takewhile(lambda block: block < blocks, itertools.count()):
        yield rng.poisson(2, 700)


LEAPS = {
    "to a precision": ({}, {"precision": 0.003, "estimate": ["mean", "variance"]}),
    "to a length": ({}, {"length": 20_001, "estimate": ["q0.9"]}),
    "to a limit": ({}, {"precision": 1e-4, "max_length": 20_001}),
    "to the model's end": ({"blocks": 20}, {"precision": 1e-4}),
    "to the first of many ends": ({"blocks": 20, "spread": 9}, {"precision": 1e-4}),
}


@pytest.mark.parametrize(("params", "options"), LEAPS.values(), ids=LEAPS)
def test_leaping_over_checkpoints_changes_no_verdict(params, options, monkeypatch):
    def verdicts(blocks):
        monkeypatch.setattr(schedule, "BLOCKS_A_VISIT", blocks)
        study, ahead = studied(lambda rng: arrays(rng, **params), **options)
        targets = {target for each in ahead.values() for target in each if target <= 14_000}
        return study.result(), study.outputs["value"].history, len(targets)

    *stepping, many = verdicts(0)
    *leaping, few = verdicts(6)
    assert leaping == stepping
    assert few < many


def test_a_run_that_leapt_is_resumed_by_one_that_leaps_elsewhere():
    options = {"seed": 1, "replications": 16, "engine": "inline"}
    mrip.run("mm1", **options, precision=0.03, out="run")
    resumed = resuming.resume(Path("run"), {"precision": 0.02}, Audience())
    assert resumed == mrip.run("mm1", **options, precision=0.02)
