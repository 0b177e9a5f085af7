"""What a round costs the coordinator as the cluster grows, and the projection of docs/speed.md.

    python -m benchmarks.scaling

The workers take turns in this process, and only the coordinator's share of the time is counted.
"""

import gc
import pickle
import time

import numpy as np
import scipy.special  # noqa: F401  (so that no round pays for it)

from benchmarks.coverage import row
from mrip.algorithms.grid import rung
from mrip.orchestrator.options import Options
from mrip.orchestrator.schedule import ORDERS_AHEAD
from mrip.orchestrator.study import Study
from mrip.workers.engines.private_ray import private_ray
from mrip.workers.engines.ray_engine import CALLS_A_SECOND, SHORT_SECONDS, RayEngine
from mrip.workers.messages import Job, Order
from mrip.workers.model import find
from mrip.workers.worker import Worker

SIZES = [(2, 64), (64, 64), (64, 1024), (256, 256), (1024, 1024), (2048, 2048)]
RATES = {"SimPy": 6e4, "Scalar generator": 5e5, "Vectorised": 2e7}
LENGTH = 32_768
BUSY = 0.9
ACTORS = 48
EDGES = np.array([float(rung(index)) for index in range(300)])


class Deaf:
    def event(self, *words, **facts):
        pass

    warn = printed = event


def round_costs(workers, replications):
    """The coordinator's seconds and the bytes, both ways, of each round."""
    job = Job(find("mm1"), 1, replications)
    study = Study(Options(replications=replications, precision=1e-6, seed=1))
    hosts = [Worker(job, range(first, replications, workers)) for first in range(workers)]
    queued, costs = [], []
    while study.checkpoint < LENGTH:
        queued += [pickle.dumps(order) for order in study.orders()]
        order = queued.pop(0)
        replies = [pickle.dumps(host.work([pickle.loads(order)], np.inf)) for host in hosts]
        gc.freeze()  # a real coordinator does not have the workers' objects to search
        began = time.process_time()
        study.feed([pickle.loads(reply).reports[0] for reply in replies])
        costs.append((time.process_time() - began, sum(map(len, replies)) + workers * len(order)))
    gc.unfreeze()
    return np.array(costs)


def call_seconds(orders, rounds=200):
    """The processor time of all the coordinator's threads for a call that carries so many orders.

    The real engine drives real actors without a rest, with orders that leave nothing to simulate.
    """
    with private_ray(ACTORS):
        engine = RayEngine(Job(find("mm1"), 1, ACTORS), Deaf(), workers=ACTORS)
        engine.start(lambda: False)
        marks = []
        for _ in range(orders - 1):
            engine.submit(Order(8))
        for _ in range(rounds):
            engine.submit(Order(8))
            while engine.poll() is None:
                pass
            marks.append(time.process_time())
        assert engine.activity.workers == ACTORS
        engine.stop()
    return (marks[-1] - marks[9]) / (rounds - 10) / ACTORS * orders


def busy_share(cores, rate, seconds, thinking, call, shared_call):
    """A round lasts as long as the slower of the workers and the coordinator need for it.

    Short rounds share their calls, but then the workers and the coordinator take turns.
    """
    steps = np.diff(EDGES[: EDGES.searchsorted(rate * seconds, side="right")])
    simulating = steps[steps >= 128] / rate
    spare = 1 - CALLS_A_SECOND * call
    overlapping = np.maximum(simulating, cores * (thinking + call) / spare)
    in_turns = simulating + cores * (thinking + shared_call / ORDERS_AHEAD) / spare
    lasting = np.where(simulating < cores * SHORT_SECONDS, in_turns, overlapping)
    return simulating.sum() / lasting.sum()


def main():
    call, shared_call = call_seconds(1), call_seconds(ORDERS_AHEAD)
    print(f"A Ray call takes {1000 * call:.2f} ms, and a shared one {1000 * shared_call:.2f} ms.\n")
    row("Workers", "Replications", "Coordinator, ms a round", "kB a round", "kB, largest round")
    row(*["---"] * 5)
    for workers, replications in SIZES:
        costs = round_costs(workers, replications)
        seconds = costs[:, 0].mean() + workers * call
        sizes = (f"{size / 1000:,.0f}" for size in (costs[-8:, 1].mean(), costs[:, 1].max()))
        row(f"{workers:,}", f"{replications:,}", f"{1000 * seconds:,.0f}", *sizes)

    print()
    row("Cores kept 90% busy", "1 minute", "10 minutes", "1 hour")
    row(*["---"] * 4)
    thinking = costs[:, 0].mean() / workers
    for kind, rate in RATES.items():
        most = [
            max(
                cores
                for cores in range(10, 50_000, 10)
                if busy_share(cores, rate, lasting, thinking, call, shared_call) >= BUSY
            )
            for lasting in (60, 600, 3600)
        ]
        row(kind, *(f"{float(f'{cores:.2g}'):,.0f}" for cores in most))


if __name__ == "__main__":
    main()
