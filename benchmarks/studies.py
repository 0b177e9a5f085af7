"""The questions of real studies, each with its exact answer: periods, ends, rates and shares."""

import functools
import heapq
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import mrip

HOURS = np.arange(25)
OMEGA = 2 * math.pi / 24


def arrival_rate(t):
    return 10 + 5 * np.sin(OMEGA * t)


def daily_number(rng, servers: float = math.inf):
    """The number in an M(t)/M/s queue, a day at a time."""
    free, leaving, number = [0.0] * int(servers if servers < math.inf else 0), np.empty(0), 0
    for start in range(0, 2**62, 24):
        arrivals = start + np.sort(rng.uniform(0, 24, rng.poisson(15 * 24)))
        arrivals = arrivals[15 * rng.random(len(arrivals)) < arrival_rate(arrivals)]
        ends = arrivals + (services := rng.exponential(size=len(arrivals)))
        for i in range(len(arrivals) * bool(free)):
            ends[i] = end = max(free[0] + services[i], ends[i])
            heapq.heapreplace(free, end)
        leaving = np.append(leaving, ends)
        left, leaving = leaving[leaving < start + 24], leaving[leaving >= start + 24]
        times = np.append(arrivals, left)
        steps = np.where(times.argsort() < len(arrivals), 1, -1)
        numbers = number + np.append(0, steps.cumsum())
        yield mrip.Hold(numbers, np.diff(np.sort(times), prepend=start, append=start + 24))
        number = numbers[-1]


@mrip.simpy_model
def desk(env, rng, record, rate=0.5, servers=1, daily=False):
    """An M/M/s queue, or with `daily` the M(t)/M/s one."""
    import simpy

    resource = simpy.Resource(env, servers)
    record.resource("desk", resource)

    def customer():
        with resource.request() as turn:
            yield turn
            yield env.timeout(rng.exponential())
        record.count("served")

    while True:
        yield env.timeout(rng.exponential(1 / (15 if daily else rate)))
        if not daily or 15 * rng.random() < 10 + 5 * math.sin(OMEGA * env.now):
            env.process(customer())


def _forward(rate, servers, times, states=200):
    """The integrals of a queue's state probabilities up to each time, starting empty."""
    deaths = np.minimum(np.arange(states), servers)

    def slope(t, y):
        up, down = rate(t) * np.append(y[: states - 1], 0), deaths * y[:states]
        return np.append(np.roll(up, 1) + np.roll(down, -1) - up - down, y[:states])

    start = np.eye(2 * states)[0]
    return solve_ivp(slope, (0, times[-1]), start, t_eval=times, rtol=1e-9, atol=1e-12).y[states:].T


@functools.cache
def hourly_numbers(servers):
    """The mean number in each hour of the periodic steady state, from the forward equations."""
    if servers == math.inf:
        return 10 - 4.83699 * np.diff(np.cos(OMEGA * (HOURS - 0.97805))) / OMEGA
    return np.diff(_forward(arrival_rate, servers, 24 * 40 + HOURS) @ np.arange(200))


@functools.cache
def queue_until(time, rate):
    """The time-average queue of an M/M/1 system that starts empty."""
    return _forward(lambda _: rate, 1, [time])[0] @ np.maximum(np.arange(200) - 1, 0) / time


def first_waits(count, load):
    """The mean wait of an M/M/1 queue's first customers, from the number that each one finds."""
    found, total, gone = np.eye(count + 1)[0], 0.0, 1 / (1 + load)
    for _ in range(count):
        total += found @ np.arange(count + 1)
        left = np.roll(found, 1)
        for k in range(count, 0, -1):  # the next event is a departure, or the next arrival
            left[k - 1] += gone * left[k]
            left[k] *= 1 - gone
        found = left
    return total / count


def lognormal(rng):
    return rng.lognormal()


def rare(rng):
    return rng.random() < 0.01


def gamma(rng):
    """Its standard deviation is half its mean."""
    return rng.gamma(4)


def stock(rng):
    """Ten are in stock for each demand, which is 100 one time in ten and else 5."""
    while True:
        demanded = np.where(rng.random(256) < 0.1, 100, 5)
        served = np.minimum(demanded, 10)
        fill = mrip.Observation(served / demanded, weight=demanded)
        yield {"served": served, "demanded": demanded, "fill": fill}


def shop(rng):
    sold = rng.poisson(rng.gamma(4, 5))
    return {"sold": sold, "cost": rng.exponential(100) + 2 * sold}


class Case(NamedTuple):
    """A run, and for each row that it feeds, a function giving intervals with their truths."""

    label: str
    model: Any
    params: dict[str, Any]
    options: dict[str, Any]
    rows: dict[str, Callable[[mrip.Result], list[tuple[Any, float]]]]
    events: bool = False
    """Whether it is an event model, which gets fewer trials."""
    ideal: float | None = None
    """The replications that one who knew the variance would need."""


def _is(truth, output="value", estimate="mean"):
    return lambda result: [
        (result.outputs[output].estimates[estimate], truth() if callable(truth) else truth)
    ]


def _by_hour(servers):
    return lambda result: list(
        zip(result.outputs["value"].profile, hourly_numbers(servers), strict=True)
    )


def _ratio(top, bottom, truth):
    return lambda result: [(result.derive(lambda means: means[top] / means[bottom]), truth)]


def _returned(label, model, truth, variance, precision=None):
    ideal = precision and 1.96**2 * variance / (precision * truth) ** 2
    return Case(label, model, {}, {"precision": precision}, {label: _is(truth)}, ideal=ideal)


def _one(label, model, params, truth, **options):
    estimate = options.get("estimate", "mean")
    return Case(label, model, params, options, {label: _is(truth, estimate=estimate)})


E = math.e
CASES = [
    *(
        Case(
            name,
            daily_number,
            {"servers": servers},
            {"period": 24, "precision": 0.02},
            {f"{name}, number, 2%": _is(truth), f"{name}, number by hour": _by_hour(servers)},
        )
        for name, servers, truth in (("M(t)/M/∞", math.inf, 10), ("M(t)/M/12", 12, 18.7813))
    ),
    _one(
        "M/M/1 0.9, first 100 waits, 5%",
        "mm1",
        {},
        first_waits(100, 0.9),
        until=100,
        precision=0.05,
    ),
    _returned("Lognormal, no precision", lognormal, E**0.5, E * (E - 1)),
    _returned("Lognormal, 20%", lognormal, E**0.5, E * (E - 1), 0.2),
    _returned("Lognormal, 5%", lognormal, E**0.5, E * (E - 1), 0.05),
    _returned("A 1% event, 20%", rare, 0.01, 0.0099, 0.2),
    _returned("Gamma, 10%", gamma, 4, 4, 0.1),
    _returned("Gamma, 1%", gamma, 4, 4, 0.01),
    _one(
        "M/M/1 0.8, above10, 10%",
        "mm1",
        {"load": 0.8},
        0.8 / E**2,
        estimate="above10",
        precision=0.1,
    ),
    Case(
        "Stock",
        stock,
        {},
        {"precision": 0.01},
        {
            "Fill rate, by weight, 1%": _is(5.5 / 14.5, "fill"),
            "Fill rate, derived": _ratio("served", "demanded", 5.5 / 14.5),
        },
    ),
    Case(
        "Shop",
        shop,
        {},
        {"precision": 0.05},
        {"Cost of a sale, derived": _ratio("cost", "sold", 7)},
    ),
    Case(
        "SimPy until 50",
        desk,
        {"rate": 0.9},
        {"until": 50, "only": "desk.queue", "precision": 0.1},
        {"SimPy M/M/1 0.9, queue until 50, 10%": _is(lambda: queue_until(50, 0.9), "desk.queue")},
    ),
    Case(
        "SimPy",
        desk,
        {},
        {"only": ["served", "desk.utilisation"]},
        {
            "SimPy M/M/1 0.5, rate": _is(0.5, "served"),
            "SimPy M/M/1 0.5, utilisation": _is(0.5, "desk.utilisation"),
        },
        events=True,
    ),
    Case(
        "SimPy daily",
        desk,
        {"servers": 12, "daily": True},
        {"period": 24, "only": ["desk.wait", "desk.queue"]},
        {
            "SimPy M(t)/M/12, wait": _is(0.87813, "desk.wait"),
            "SimPy M(t)/M/12, queue": _is(8.7813, "desk.queue"),
        },
        events=True,
    ),
]


def trial(index: int, seed: int) -> tuple[list[float], int]:
    """For each row of a case, the share of its intervals that held; and the replications used.

    A run that does not converge counts as a miss.
    """
    case = CASES[index]
    result = mrip.run(case.model, case.params, seed=seed, engine="inline", **case.options)
    found = [each(result) if result.status == "converged" else [] for each in case.rows.values()]
    held = [sum(e.low <= truth <= e.high for e, truth in row) / (len(row) or 1) for row in found]
    return list(map(float, held)), result.replications
