"""A slot keeps its actor busy, with no more calls than that takes."""

import pickle
from collections import deque
from types import SimpleNamespace

from mrip.workers.engines.ray.slot import Shard, WorkerSlot
from mrip.workers.messages import AdvanceRequest, Reply, Report

FINISHED, OUT_OF_TIME = Reply([Report("run")], 1, None, 0.5), Reply([], 1, ("run", 0), 1.0)


def started():
    """A slot, and the targets that each of its calls has asked for."""
    sent, waiting = [], deque()

    def work(actor, call, cohorts):
        orders = pickle.loads(call)
        sent.append([target for _, target in orders.requests])
        waiting.append(orders.most)

    slot = WorkerSlot(SimpleNamespace(work=work, kill=lambda actor: None), short=0.1)
    slot.add(Shard("run", [0], None, name="run"))
    slot.actor, slot.node, slot.waiting = 1, "here", waiting
    return slot, sent


def give(slot, target):
    slot.shards["run"].requests.append((AdvanceRequest(target), target))
    slot.keep_busy(1.0)


def answer(slot, reply):
    slot.waiting.popleft()
    slot.calls -= 1
    slot.receive(reply)
    slot.keep_busy(1.0)


def test_an_order_that_fits_a_slice_takes_one_call():
    slot, sent = started()
    give(slot, 0)
    for target in range(1, 10):
        give(slot, target)
        answer(slot, FINISHED)
    assert sent == [[target] for target in range(10)]


def rounds(slot, seconds, targets):
    """As a study does, it gives a request for each report that it takes."""
    for target in targets:
        while not slot.shards["run"].reports:
            done = slot.waiting[0]
            answer(slot, Reply([Report("run")] * done, 1, None, seconds * done))
        slot.shards["run"].reports.popleft()
        give(slot, target)


def test_short_requests_share_a_call_until_they_lengthen():
    slot, sent = started()
    give(slot, 0)
    give(slot, 1)
    rounds(slot, 0.09, range(2, 8))
    rounds(slot, 0.11, range(8, 12))
    assert sent == [[0], [1], [2, 3], [4, 5], [6, 7], [8], [9], [10], [11]]


def test_a_call_waits_behind_each_slice_of_a_long_order():
    slot, _ = started()
    give(slot, 0)
    for _ in range(5):
        answer(slot, OUT_OF_TIME)
        assert slot.calls == 2


def test_a_new_order_is_sent_before_the_actor_can_run_out():
    slot, sent = started()
    give(slot, 0)
    answer(slot, OUT_OF_TIME)
    give(slot, 1)
    assert sent[-1] == [1]


def test_after_a_loss_calls_go_one_at_a_time():
    slot, _ = started()
    actor = slot.actor
    slot.shards["run"].requests.append((AdvanceRequest(0), 0))
    slot.lose("killed")
    slot.actor, slot.node = actor, "here"
    slot.keep_busy(1.0)
    give(slot, 1)
    answer(slot, OUT_OF_TIME)
    assert slot.calls == 1
