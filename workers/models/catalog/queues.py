"""Queues and Markov chains with known answers. A wait is the time before service."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator

from mrip.algorithms.arrays import Floats
from mrip.workers.models.yields import Hold

from .blocks import sizes


def reflected(start: float, steps: Floats) -> Floats:
    """Lindley's recursion x = max(0, x + step) from `start`: one more value than steps."""
    walk = np.cumsum(np.concatenate(([start], steps)))
    return np.asarray(walk - np.minimum(np.minimum.accumulate(walk), 0))


def _waits(
    rng: Generator, rate: float, services: Callable[[int], Floats], wait: float = 0.0
) -> Iterator[Floats]:
    for size in sizes():
        waits = reflected(wait, services(size) - rng.exponential(1 / rate, size))
        wait = waits[-1]
        yield waits[:-1]


def mm1(rng: Generator, load: float = 0.9, queued: int = 0) -> Iterator[Floats]:
    """Wait in an M/M/1 queue with service rate 1, and `queued` customers there at the start."""
    return _waits(rng, load, rng.standard_exponential, rng.gamma(queued))


def mm1_overloaded(rng: Generator, load: float = 1.02) -> Iterator[Floats]:
    """Wait in an M/M/1 queue that cannot keep up."""
    return mm1(rng, load)


def mh21(rng: Generator, load: float = 0.8, scv: float = 4.0) -> Iterator[Floats]:
    """Wait in an M/H2/1 queue with arrival rate 1; `scv` is the service's squared CV."""
    often = (1 + np.sqrt((scv - 1) / (scv + 1))) / 2

    def services(size: int) -> Floats:
        chance = np.where(rng.random(size) < often, often, 1 - often)
        return np.asarray(rng.standard_exponential(size) * load / (2 * chance))

    return _waits(rng, 1.0, services)


def tandem(rng: Generator, load: float = 0.8) -> Iterator[Floats]:
    """Total wait in two M/M/1 queues in a row, with arrival rate 1."""
    first = second = 0.0
    carried = rng.exponential(load)
    for size in sizes():
        services = np.append(carried, rng.exponential(load, size))
        gaps = rng.standard_exponential(size)
        upstream = reflected(first, services[:-1] - gaps)
        departures = gaps + np.diff(upstream + services)
        downstream = reflected(second, rng.exponential(load, size) - departures)
        first = upstream[-1]
        second = downstream[-1]
        carried = services[-1]
        yield upstream[:-1] + downstream[:-1]


def mm1_lifo(rng: Generator, load: float = 0.8) -> Iterator[Floats]:
    """Wait in an M/M/1 queue with arrival rate 1 that serves the latest arrival first."""
    waiting: list[float] = []
    arrival = rng.exponential()
    free = 0.0
    gaps = (gap for size in sizes() for gap in rng.standard_exponential(size).tolist())
    for size in sizes():
        waits = []
        for service in rng.exponential(load, size).tolist():
            if not waiting and free < arrival:
                free = arrival
            while arrival <= free:
                waiting.append(arrival)
                arrival += next(gaps)
            waits.append(free - waiting.pop())
            free += service
        yield np.array(waits)


def mm1_number(
    rng: Generator, load: float = 0.9, service_rate: float = 1.0, queued: int = 0
) -> Iterator[Hold]:
    """Number in an M/M/1 system, over time."""
    number = float(queued)
    rate = service_rate * (1 + load)
    for size in sizes():
        path = reflected(number, np.where(rng.random(size) < load / (1 + load), 1.0, -1.0))
        number = path[-1]
        yield Hold(path[:-1], rng.exponential(1 / rate, size))


def birth_death(rng: Generator, top: int = 4) -> Iterator[Hold]:
    """A birth-death chain on 0 ... `top` with both rates 1, from 0, over time."""
    # A free walk on a ring of 2 (top + 1) places, folded in half, bounces off both ends.
    ring = 2 * (top + 1)
    place = 0
    for size in sizes():
        walk = np.cumsum(np.append(place, 2 * rng.integers(2, size=size) - 1)) % ring
        place = walk[-1]
        yield Hold(np.minimum(walk, ring - 1 - walk)[:-1], rng.exponential(0.5, size))
