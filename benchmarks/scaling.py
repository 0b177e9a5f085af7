"""What a round costs the coordinator as the cluster grows, and how many cores it can feed.

    python -m benchmarks.scaling

The workers take turns in this process, and only the coordinator's share of the time is counted.
Its tables are in docs/measurements.md.
"""

import gc
import itertools
import pickle
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.special  # noqa: F401  (so that no round pays for it)

from benchmarks.coverage import row
from benchmarks.offline import keep_ray_local
from mrip.algorithms.windows.grid import PER_DOUBLING
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.run.schedule import CAUTION, REQUESTS_AHEAD, checkpoint_after
from mrip.orchestrator.study.run.steady import SteadyRun
from mrip.orchestrator.study.steady.requests import farthest_from
from mrip.workers.engines.ray.engine import RayEngine
from mrip.workers.engines.ray.pool import CALLS_A_SECOND, SHORT_SECONDS
from mrip.workers.messages import Advance, AdvanceRequest, Cohort, Delivery, Open
from mrip.workers.models.model import find
from mrip.workers.runtime.host import Host

SIZES = [(2, 64), (64, 64), (64, 1024), (256, 256), (1024, 1024), (2048, 2048)]
RATES = {"SimPy": 6e4, "Scalar generator": 5e5, "Vectorised": 2e7}
LENGTH = 32_768
BUSY = 0.9
ACTORS = 48
SHARES = (1, REQUESTS_AHEAD, PER_DOUBLING)
CORES = [digits * scale for scale in (1, 10, 100, 1000) for digits in range(10, 100)]


class Deaf:
    def event(self, *words, **facts):
        pass

    warn = printed = event


def round_costs(workers, replications):
    """The coordinator's seconds and the bytes, both ways, of each round."""
    options = Options(replications=replications, precision=1e-6, max_length=1e9, seed=1)
    study = SteadyRun(find("benchmarks.workloads:stepwise"), options)
    hosts = [Host() for _ in range(workers)]
    (cohort, _), first_request = study.commands()
    queued = [pickle.dumps(first_request)]
    costs = []
    for first, host in enumerate(hosts):
        host.open(cohort, cohort.numbers[first::workers], None)
    while study.checkpoint < LENGTH:
        queued += [pickle.dumps(command) for command in study.commands()]
        command = queued.pop(0)
        for host in hosts:
            host.queue(*pickle.loads(command))
        replies = [pickle.dumps(host.work(np.inf)) for host in hosts]
        gc.freeze()  # a real coordinator does not have the workers' objects to search
        began = time.process_time()
        reports = [pickle.loads(reply).reports[0] for reply in replies]
        study.receive(Delivery(cohort.name, pickle.loads(command).request, reports))
        study.decide()
        size = sum(map(len, replies)) + workers * len(command)
        costs.append((time.process_time() - began, size))
    gc.unfreeze()
    return np.array(costs)


def call_seconds(engine, requests, rounds=200):
    """The processor time of all the coordinator's threads for a call that carries so many requests.

    The real engine drives real actors without a rest, with requests that leave nothing to simulate.
    """
    marks = []
    for step in range(rounds + requests - 1):
        if step < rounds:
            engine.submit(Advance("run", AdvanceRequest(8)))
        if step >= requests - 1:
            while engine.poll() is None:
                pass
            marks.append(time.process_time())
    assert engine.activity.workers == ACTORS
    # The first and last calls carry fewer requests.
    return (marks[-17] - marks[15]) / (rounds - 32) / ACTORS * requests


def rounds_of(replications, length):
    """The records that each round adds to a replication, and the requests given by then."""
    options, checkpoints = Options(replications=replications), [0]
    while (following := checkpoint_after(checkpoints[-1], options, ())) <= length:
        checkpoints.append(following)
    reach = [min(farthest_from(each), length / CAUTION) for each in checkpoints[:-1]]
    given = np.searchsorted(checkpoints, reach, side="right") - np.arange(1, len(checkpoints))
    return np.diff(checkpoints), np.append(1, np.maximum(given[1:], REQUESTS_AHEAD))


def busy_share(cores, rate, seconds, thinking, calls):
    """A round lasts as long as the slower of the workers and the coordinator need for it.

    Short rounds share their calls, but then the workers and the coordinator take turns.
    """
    records, given = rounds_of(cores, rate * seconds)
    simulating, spare = records / rate, 1 - CALLS_A_SECOND * calls[0]
    overlapping = np.maximum(simulating, cores * (thinking + calls[0]) / spare)
    in_turns = simulating + cores * (thinking + np.interp(given, SHARES, calls) / given) / spare
    lasting = np.where(simulating < cores * SHORT_SECONDS, in_turns, overlapping)
    return simulating.sum() / lasting.sum()


def main():
    with tempfile.TemporaryDirectory() as home:
        keep_ray_local(Path(home))
        import ray  # only now, since it reads its settings as it is imported

        ray.init(address="local", num_cpus=ACTORS, include_dashboard=False, log_to_driver=False)
        engine = RayEngine(Deaf(), ACTORS, workers=ACTORS)
        engine.start(lambda: False)
        engine.submit(Open(Cohort(find("mm1"), 1, ACTORS)))
        turns = [[call_seconds(engine, requests) for requests in SHARES] for _ in range(3)]
        engine.close()
        ray.shutdown()
    calls = np.median(turns, axis=0)
    for requests, seconds in zip(SHARES, calls, strict=True):
        print(f"A Ray call for {requests} order(s) takes {1000 * seconds:.2f} ms.")
    print()
    row("Workers", "Replications", "Coordinator, ms a round", "kB a round", "kB, largest round")
    row(*["---"] * 5)
    for workers, replications in SIZES:
        costs = round_costs(workers, replications)
        seconds = costs[:, 0].mean() + workers * calls[0]
        sizes = (f"{size / 1000:,.0f}" for size in (costs[-8:, 1].mean(), costs[:, 1].max()))
        row(f"{workers:,}", f"{replications:,}", f"{1000 * seconds:,.0f}", *sizes)

    print()
    row("Cores kept 90% busy", "1 minute", "10 minutes", "1 hour", "Shortest run for 1,000")
    row(*["---"] * 5)
    thinking = costs[:, 0].mean() / workers
    for kind, rate in RATES.items():
        most = [
            max(n for n in CORES if busy_share(n, rate, lasting, thinking, calls) >= BUSY)
            for lasting in (60, 600, 3600)
        ]
        minutes = next(
            m for m in itertools.count(1) if busy_share(1000, rate, 60 * m, thinking, calls) >= BUSY
        )
        row(kind, *(f"{cores:,}" for cores in most), f"{minutes} minutes")


if __name__ == "__main__":
    main()
