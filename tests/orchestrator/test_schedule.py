"""Orders go far ahead only while the end is far off, and the answer never shows how far."""

import itertools
import math

import pytest

import mrip
from mrip.orchestrator import output, schedule
from mrip.orchestrator.options import Options
from mrip.orchestrator.study import Study
from mrip.workers.messages import Job
from mrip.workers.model import find
from mrip.workers.worker import Worker


def noise(rng):
    while True:
        yield 1 + rng.normal(size=512)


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
