"""A seat keeps its actor busy, with no more calls than that takes."""

from types import SimpleNamespace

from mrip.workers.engines.seat import Seat
from mrip.workers.messages import Order, Reply, Report

FINISHED, OUT_OF_TIME = Reply(Report(), 1, 0), Reply(None, 1, 0)


def started():
    seat, sent = Seat([0], None), []
    work = SimpleNamespace(remote=lambda orders, *_: sent.append(orders))
    seat.actor, seat.node = SimpleNamespace(work=work), "here"
    return seat, sent


def give(seat, target):
    seat.queue(Order(target), target)
    seat.keep_busy(1.0)


def answer(seat, reply):
    seat.calls.popleft()
    seat.hear(reply)
    seat.keep_busy(1.0)


def test_a_short_order_takes_one_call():
    seat, sent = started()
    give(seat, 0)
    for target in range(1, 10):
        give(seat, target)
        answer(seat, FINISHED)
    assert sent == [[target] for target in range(10)]


def test_a_call_waits_behind_each_slice_of_a_long_order():
    seat, _ = started()
    give(seat, 0)
    for _ in range(5):
        answer(seat, OUT_OF_TIME)
        assert len(seat.calls) == 2


def test_a_new_order_is_sent_before_the_actor_can_run_out():
    seat, sent = started()
    give(seat, 0)
    answer(seat, OUT_OF_TIME)
    give(seat, 1)
    assert sent[-1] == [1]


def test_after_a_loss_calls_go_one_at_a_time():
    seat, _ = started()
    actor = seat.actor
    seat.lose("killed")
    seat.actor, seat.node = actor, "here"
    give(seat, 0)
    give(seat, 1)
    answer(seat, OUT_OF_TIME)
    assert len(seat.calls) == 1
