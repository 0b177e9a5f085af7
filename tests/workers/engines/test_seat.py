"""A seat keeps its actor busy, with no more calls than that takes."""

import pickle
from types import SimpleNamespace

from mrip.workers.engines.seat import Seat
from mrip.workers.messages import Order, Reply, Report

FINISHED, OUT_OF_TIME = Reply([Report()], 1, 0, 0.5), Reply([], 1, 0, 1.0)


def started():
    seat, sent = Seat([0], None, short=0.1), []

    def call(request):
        orders, _, most, _ = pickle.loads(request)
        sent.append(orders)
        return most

    seat.actor, seat.node = SimpleNamespace(work=SimpleNamespace(remote=call)), "here"
    return seat, sent


def give(seat, target):
    seat.queue(Order(target), target)
    seat.keep_busy(1.0)


def answer(seat, reply):
    seat.calls.popleft()
    seat.hear(reply)
    seat.keep_busy(1.0)


def test_an_order_that_fits_a_slice_takes_one_call():
    seat, sent = started()
    give(seat, 0)
    for target in range(1, 10):
        give(seat, target)
        answer(seat, FINISHED)
    assert sent == [[target] for target in range(10)]


def rounds(seat, seconds, targets):
    """As a study does, it gives an order for each report that it takes."""
    for target in targets:
        while not seat.reports:
            done = seat.calls[0]
            answer(seat, Reply([Report()] * done, 1, 0, seconds * done))
        seat.reports.popleft()
        give(seat, target)


def test_short_orders_share_a_call_until_they_lengthen():
    seat, sent = started()
    give(seat, 0)
    give(seat, 1)
    rounds(seat, 0.09, range(2, 8))
    rounds(seat, 0.11, range(8, 12))
    assert sent == [[0], [1], [2, 3], [4, 5], [6, 7], [8], [9], [10], [11]]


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
