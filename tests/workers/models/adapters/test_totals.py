"""The rates of running totals, from `record.rate`."""

import math
from decimal import Decimal

import numpy as np
import pytest
import salabim
import simpy

import mrip
from tests.support import near

QUICK = {"engine": "inline", "seed": 1}


def rate(model, name="made", **options):
    result = mrip.run(model, replications=2, **options, **QUICK)
    return result.outputs[name].estimates["mean"].value


def taking(*totals):
    """A model whose total takes these values at the times 0, 1, 2 and so on."""

    @mrip.simpy_model
    def model(env, rng, record):
        made = totals[0]
        record.rate("made", lambda: made)
        record.level("open", 3)
        for total in totals[1:]:
            yield env.timeout(1)
            made = total

    return model


@pytest.mark.parametrize(
    ("totals", "options", "exact"),
    [
        ((100, 101, 103, 106), {"until": "end"}, 6 / 3),
        ((100, 101, 103, 106), {"until": 2.5}, 3 / 2.5),
        ((100, 101, 103, 106), {"until": 10}, 6 / 10),
        ((100, 101, 103, 106), {"until": 4, "warmup": 1.5}, 5 / 2.5),
        ((-1, -0.75, 0.5), {"until": 4}, 1.5 / 4),
        ((np.uint8(1), Decimal("2.5")), {"until": 2}, 1.5 / 2),
        ((0, 0.1 + 0.2, 0.3, 1), {"until": 4}, 1 / 4),
        ((0, 1, 0, None), {"until": 1.5}, 1 / 1.5),
    ],
)
def test_a_run_that_ends_has_the_gain_over_the_time(totals, options, exact):
    assert rate(taking(*totals), **options) == pytest.approx(exact)


def test_what_is_gained_in_the_first_and_the_last_event_counts():
    @mrip.simpy_model
    def model(env, rng, record):
        made = 0
        record.rate("made", lambda: made)
        made += 1
        yield env.timeout(4)

        def stop(_):
            nonlocal made
            made += 2
            raise simpy.core.StopSimulation

        env.timeout(0).callbacks.append(stop)

    assert rate(model, until="end") == 3 / 4


def test_a_total_that_grows_with_the_clock_is_cut_at_the_warm_up_and_the_end():
    @mrip.simpy_model
    def model(env, rng, record):
        inner = simpy.Environment(1000)
        record.rate("made", lambda: (inner.now - 1000) ** 2)
        inner.timeout(7)
        inner.run(1003)
        inner.run()

    assert rate(model, until=10, warmup=2) == pytest.approx((100 - 4) / 8)


@mrip.simpy_model
def simpy_press(env, rng, record):
    made = 500
    record.rate("made", lambda: made)
    record.count("counted", 0)
    while True:
        yield env.timeout(rng.exponential(0.5))
        made += 0.25
        record.count("counted", 0.25)


@mrip.salabim_model
def salabim_press(env, rng, record):
    class Press(salabim.Component):
        made = 500

        def process(self):
            while True:
                self.hold(rng.exponential(0.5))
                self.made += 0.25
                record.count("counted", 0.25)

    press = Press()
    record.rate("made", lambda: press.made)
    record.count("counted", 0)


@pytest.mark.parametrize("model", [simpy_press, salabim_press])
@pytest.mark.parametrize(
    "options", [{"length": 200}, {"period": 4, "length": 200}, {"until": 50, "warmup": 10}]
)
def test_the_rate_is_true_and_is_that_of_the_same_events_counted(model, options):
    result = mrip.run(model, replications=8, **options, **QUICK)
    made = result.outputs["made"].estimates["mean"]
    assert near(made, 0.5)
    assert made.value == pytest.approx(result.outputs["counted"].estimates["mean"].value)


def test_a_profile_has_the_gain_of_each_part_of_the_period():
    @mrip.simpy_model
    def model(env, rng, record):
        record.rate("open", lambda: env.now // 24 * 12 + min(env.now % 24, 12))
        while True:
            yield env.timeout(rng.exponential(10))

    result = mrip.run(model, period=24, replications=8, **QUICK)
    profile = result.to_dict()["outputs"]["open"]["profile"]
    assert [part["value"] for part in profile] == pytest.approx([1] * 12 + [0] * 12)


def test_a_total_that_never_grows_is_a_count_of_nothing():
    @mrip.simpy_model
    def model(env, rng, record):
        record.rate("made", lambda: 7)
        record.count("counted", 0)
        while True:
            yield env.timeout(rng.exponential())

    outputs = mrip.run(model, replications=8, max_length=500, **QUICK).outputs
    assert outputs["made"].status == outputs["counted"].status != "converged"
    assert outputs["made"].estimates == outputs["counted"].estimates


@pytest.mark.parametrize(
    ("totals", "said"),
    [
        ((0, 5, 0), "fell from 5 to 0 at about time 2.*Do not reset"),
        ((0, 5, 4.5), "fell from 5 to 4.5.*record.watch"),
        ((None,), "is None.*one finite number"),
        ((0, "3"), "is '3'"),
        ((0, [1, 2]), r"is \[1, 2\]"),
        ((0, math.nan), "is nan"),
        ((0, math.inf), "is inf"),
    ],
)
def test_what_is_no_running_total_is_refused_unless_it_is_left_out(totals, said):
    with pytest.raises(mrip.UsageError, match=said):
        rate(taking(*totals), until=5)
    assert rate(taking(*totals), "open", until=5, only=["open"]) == 3


def test_the_message_about_a_running_total_points_to_its_rate():
    @mrip.simpy_model
    def model(env, rng, record):
        while True:
            yield env.timeout(rng.exponential())
            record("made", env.now)

    assert "record.rate" in mrip.run(model, replications=8, max_length=4096, **QUICK).message


def late(env, rng, record):
    yield env.timeout(2)
    record.rate("x", int)


@pytest.mark.parametrize(
    ("setup", "said"),
    [
        (lambda env, rng, record: record.rate("x", 3), "takes a function"),
        (lambda env, rng, record: (record.rate("x", int), record.rate("x", int)), "two things"),
        (lambda env, rng, record: (record.rate("x", int), record.count("x")), "Use one"),
        (lambda env, rng, record: (record.count("x"), record.rate("x", int)), "Use one"),
        (late, "not followed until time 2"),
    ],
)
def test_a_wrong_call_is_refused_with_the_remedy(setup, said):
    with pytest.raises(mrip.UsageError, match=said):
        mrip.run(mrip.simpy_model(setup), until=5, **QUICK)
