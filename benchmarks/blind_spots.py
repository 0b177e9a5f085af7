"""Models on which a short run looks steady and is not, each with its exact answer."""

import functools
import math

import numpy as np

import mrip
from benchmarks.problems import Problem

BLOCK = 512


def shaped(rng, shape: str):
    """Standard normal noise around a mean that changes, and then stays at 10."""
    for start in range(1, 2**62, BLOCK):
        yield 10 + SHAPES[shape](np.arange(start, start + BLOCK)) + rng.standard_normal(BLOCK)


SHAPES = {
    "A step of 0.3 at 9,000": lambda t: -0.3 * (t <= 9000),
    "A step of 0.1 at 16,000": lambda t: 0.1 * (t <= 16_000),
    "A step of 0.05 at 4,000": lambda t: 0.05 * (t <= 4000),
    "A ramp of 0.2 from 5,000 to 15,000": lambda t: np.interp(t, [5000, 15_000], [0.2, 0]),
    "0.5 exp(-t/15,000)": lambda t: 0.5 * np.exp(-t / 15_000),
    "8 / (1 + t)": lambda t: 8 / (1 + t),
    "3 / (1 + t)": lambda t: 3 / (1 + t),
    "5 / (1 + t)^0.7": lambda t: 5 / (1 + t) ** 0.7,
    "100 / (1 + t)^1.5": lambda t: 100 / (1 + t) ** 1.5,
}


def behind_a_busy_one(rng):
    """A step of 0.3 after 9,000 records, in an output beside one with ten records for each."""
    for block in shaped(rng, "A step of 0.3 at 9,000"):
        yield {"value": block, "busy": 10 + rng.standard_normal(10 * BLOCK)}


def _waits(services, gaps):
    """The waits in a single-server queue, from blocks of services and of gaps between arrivals."""
    wait = 0.0
    for service, gap in zip(services, gaps, strict=True):
        walk = np.cumsum(service - gap)
        after = walk - np.minimum(np.minimum.accumulate(walk), -wait)
        yield np.append(wait, after[:-1])
        wait = after[-1]


def _blocks(draw):
    return (draw(start) for start in range(0, 2**62, BLOCK))


def pareto_service(rng, shape: float = 2.5):
    """An M/G/1 queue at load 0.7. For a shape under 3 its wait has a mean and no variance."""
    services = _blocks(lambda _: (shape - 1) / shape * (1 + rng.pareto(shape, BLOCK)))
    return _waits(services, _blocks(lambda _: rng.exponential(1 / 0.7, BLOCK)))


def pareto_wait(shape):
    """By the Pollaczek-Khinchine formula."""
    return 0.7 * (shape - 1) ** 2 / (shape * (shape - 2)) / (2 * 0.3)


def pareto(rng, shape: float):
    return _blocks(lambda _: 1 + rng.pareto(shape, BLOCK))


def lognormal(rng, sigma: float):
    return _blocks(lambda _: rng.lognormal(0, sigma, BLOCK))


def busier_later(rng):
    """An M/M/1 queue whose load rises from 0.5 to 0.6 after 12,000 customers."""
    gaps = _blocks(lambda start: rng.exponential(2 if start < 12_000 else 1 / 0.6, BLOCK))
    return _waits(_blocks(lambda _: rng.exponential(size=BLOCK)), gaps)


def wider_later(rng):
    return _blocks(lambda start: rng.normal(10, 1 if start < 14_000 else 1.2, BLOCK))


def walkers(rng, count: int = 50_000):
    """The squares of many Metropolis walkers on N(0, 1), all of one step in each yield."""
    x = rng.normal(5, 1, count)
    while True:
        proposed = x + rng.standard_normal(count)
        x = np.where(rng.exponential(2, count) > proposed**2 - x**2, proposed, x)
        yield x**2


def two_choices(rng, servers: int = 10_000, load: float = 0.9):
    """Each job joins the shorter of two queues drawn at random. It gives its time in system.

    The queues' lengths are a Markov chain. Every event is an arrival, or a server's chance to end
    a service, and a job that finds k ahead of it stays for k + 1 exponential services.
    """
    queues, step = np.zeros(servers, np.int64), _compiled_step()
    while True:
        pairs, arrivals = rng.integers(servers, size=(BLOCK * 2, 2)), rng.random(BLOCK * 2)
        yield rng.gamma(step(queues, pairs, arrivals < load / (1 + load)))


@functools.cache
def _compiled_step():
    import numba

    def step(queues, pairs, arrivals):
        places, count = np.empty(len(pairs)), 0
        for event in range(len(pairs)):
            first, second = pairs[event, 0], pairs[event, 1]
            if arrivals[event]:
                chosen = first if queues[first] <= queues[second] else second
                queues[chosen] += 1
                places[count], count = queues[chosen], count + 1
            elif queues[first]:
                queues[first] -= 1
        return places[:count]

    return numba.njit(step)


@mrip.simpy_model
def shifts(env, rng, record):
    """A call centre with 40 agents, in minutes, whose three shifts differ in their demand."""
    import simpy

    agents = simpy.Resource(env, 40)

    def call(arrived):
        with agents.request() as turn:
            yield turn
            record("value", env.now - arrived <= 1 / 3)
            yield env.timeout(rng.exponential(4))

    while True:
        yield env.timeout(rng.exponential(1 / (8.0, 9.7, 9.0)[int(env.now // 480) % 3]))
        env.process(call(env.now))


def _problem(label, model, truth, params=None, **options):
    return Problem(label, f"benchmarks.blind_spots:{model}", truth, params or {}, options)


# The mean-field limit, with the term in 1 / servers of Gast and Van Houdt (2017).
TWO_CHOICES = (sum(0.9 ** (2**i - 1) for i in range(1, 12)) + 3.9753 / 10_000) / 0.9

CHEAP = [
    *(_problem(name, "shaped", 10.0, {"shape": name}, precision=0.01) for name in SHAPES),
    _problem(
        "A step of 0.3 at 9,000, beside a busy output", "behind_a_busy_one", 10.0, precision=0.01
    ),
    _problem("M/M/1, load 0.5 and then 0.6", "busier_later", 1.5, precision=0.05),
    _problem("A variance of 1 and then 1.44", "wider_later", 1.44, estimate="variance"),
    *(
        _problem(
            f"M/G/1, Pareto {a}", "pareto_service", pareto_wait(a), {"shape": a}, precision=0.1
        )
        for a in (2.5, 2.8, 3.5)
    ),
    _problem("Pareto 1.5", "pareto", 3.0, {"shape": 1.5}, precision=0.1),
    _problem("Pareto 1.5, q0.9", "pareto", 0.1 ** (-1 / 1.5), {"shape": 1.5}, estimate="q0.9"),
    _problem("Pareto 3", "pareto", 1.5, {"shape": 3}),
    _problem("Lognormal, σ = 1.5", "lognormal", math.exp(1.5**2 / 2), {"sigma": 1.5}),
]
COSTLY = [
    _problem("10,000 servers, two choices", "two_choices", TWO_CHOICES, precision=0.02),
    _problem("50,000 walkers in each yield", "walkers", 1.0, precision=0.02),
    _problem("Three shifts, in SimPy", "shifts", math.nan, precision=0.02),
]
