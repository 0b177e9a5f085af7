"""The models that the speed benchmark times. Each is an M/M/1 queue or is as cheap as one."""

import itertools
import os
import time

import numpy as np
import simpy

import mrip
from mrip.algorithms.windows.grid import edge_at

BLOCK = 8192


@mrip.simpy_model
def events(env, rng, record, load=0.9):
    server = simpy.Resource(env)

    def customer():
        arrived = env.now
        with server.request() as turn:
            yield turn
            record("value", env.now - arrived)
            yield env.timeout(rng.exponential(1.0))

    def arrivals():
        while True:
            yield env.timeout(rng.exponential(1.0 / load))
            env.process(customer())

    env.process(arrivals())


@mrip.simpy_model
def desk(env, rng, record, by_hand=False):
    """The waits, the queue and the utilisation, from `record.resource` or recorded by hand."""
    server = simpy.Resource(env)

    def levels():
        record.level("desk.queue", len(server.queue))
        record.level("desk.utilisation", server.count)

    def customer():
        with server.request() as turn:
            yield turn
            yield env.timeout(rng.exponential(1.0))

    def recording_customer():
        arrived = env.now
        with server.request() as turn:
            record.level("desk.queue", len(server.queue))
            yield turn
            record("desk.wait", env.now - arrived)
            levels()
            yield env.timeout(rng.exponential(1.0))
        record.level("desk.utilisation", server.count)

    levels() if by_hand else record.resource("desk", server)
    while True:
        yield env.timeout(rng.exponential(1 / 0.8))
        env.process(recording_customer() if by_hand else customer())


def one_run(rng, seconds=0.01):
    """A terminating replication that keeps a processor busy for so long."""
    end = time.process_time() + seconds
    while seconds and time.process_time() < end:
        pass
    return rng.gamma(4)


def scalar(rng, load=0.9):
    wait = 0.0
    while True:
        yield wait
        wait = max(0.0, wait + rng.exponential(1.0) - rng.exponential(1.0 / load))


def vectorised(rng, load=0.9):
    wait = 0.0
    while True:
        steps = rng.exponential(1.0, BLOCK) - rng.exponential(1.0 / load, BLOCK)
        walk = wait + np.cumsum(steps)
        waits = walk - np.minimum(np.minimum.accumulate(walk), 0.0)
        wait = waits[-1]
        yield waits


def stepwise(rng):
    """To the coordinator it looks like a slow model: it stops at each checkpoint, and no later."""
    blocks, waits = vectorised(rng), np.empty(0)
    for cell in itertools.count():
        size = edge_at(cell + 1) - edge_at(cell)
        while len(waits) < size:
            waits = np.append(waits, next(blocks))
        yield {"value": waits[:size]}
        waits = waits[size:]


def two_rates(rng):
    while True:
        yield {"often": rng.random(8000), "seldom": rng.random(8)}


def tallied(rng, kind: str, folder: str):
    """Another of these models, which counts what it makes in a file that outlives its process."""
    path = f"{folder}/{os.getpid()}"
    tally = np.memmap(path, np.int64, "r+" if os.path.exists(path) else "w+", shape=1)
    counts = memoryview(tally)
    for item in globals()[kind](rng):
        if kind == "events":
            counts[0] += len(item["value"].records) if "value" in item else 0
        else:
            counts[0] += 1 if kind == "scalar" else len(item)
        yield item


def bare(kind, length, seed):
    """One replication with no analysis, as it would be written without mrip."""
    rng = np.random.default_rng(seed)
    if kind == "events":
        env, waits = simpy.Environment(), []
        events.__wrapped__(env, rng, lambda name, wait: waits.append(wait))
        env.run(until=length / 0.9)
        return len(waits)
    size = BLOCK if kind == "vectorised" else 1
    for _ in itertools.islice(globals()[kind](rng), length // size):
        pass
    return length // size * size
