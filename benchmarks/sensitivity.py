"""How often the interval for the real system holds, and how wide it is.

    python -m benchmarks.sensitivity [--trials 100] [--only TEXT] [--cache FILE]

Each trial draws data from a known law, and hands them to `mrip.sensitivity`. The baseline is the
same percentile bootstrap with no simulation noise: each model's answer follows from a formula.
A trial's seed follows from the row's label and the trial's number, so no seed is ever chosen.
"""

import math
import resource
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import mrip
from benchmarks.coverage import Bench, parser_for, row

BLOCK = 256
BOOTSTRAPS = 2000
STOCK = 30
HOLDING, BACKLOG = 1, 5
TASKS = 20


def queue(rng, services, load: float):
    """The waits in an M/G/1 queue whose services are drawn from a sample of true mean 1."""
    wait = 0.0
    while True:
        steps = rng.choice(services, BLOCK) - rng.exponential(1 / load, BLOCK)
        walk = np.cumsum(steps)
        after = walk - np.minimum(np.minimum.accumulate(walk), -wait)
        yield np.append(wait, after[:-1])
        wait = after[-1]


def mean_wait(services, load: float):
    """By the Pollaczek-Khinchine formula."""
    idle = 1 - load * services.mean()
    return load * np.mean(services**2) / (2 * idle) if idle > 0 else math.inf


def inventory(rng, demands):
    """Each period's cost under a base stock, when an order takes one further period to come."""
    last = 0.0
    while True:
        demand = rng.choice(demands, BLOCK)
        stock = STOCK - demand - np.append(last, demand[:-1])
        yield np.maximum(HOLDING * stock, -BACKLOG * stock)
        last = demand[-1]


def mean_cost(demands):
    shares = np.bincount(demands.astype(int)) / len(demands)
    both = np.convolve(shares, shares)
    stock = STOCK - np.arange(len(both))
    return both @ np.maximum(HOLDING * stock, -BACKLOG * stock)


def project(rng, times):
    """The time that the slowest of some tasks takes."""
    return rng.choice(times, TASKS).max()


def mean_slowest(times):
    return np.sort(times) @ np.diff(np.linspace(0, 1, len(times) + 1) ** TASKS)


def mm1(rng, load: float = 0.5, service: float = 1.0, idle: float = 0.0):
    """The waits in an M/M/1 queue with arrivals at the rate `load`. It ignores `idle`."""
    wait = 0.0
    while True:
        walk = np.cumsum(service * rng.exponential(size=BLOCK) - rng.exponential(size=BLOCK) / load)
        after = walk - np.minimum(np.minimum.accumulate(walk), -wait)
        yield np.append(wait, after[:-1])
        wait = after[-1]


class System(NamedTuple):
    label: str
    model: Callable[..., Any]
    input: str
    params: dict[str, Any]
    law: Callable[..., Any]
    exact: Callable[..., float]
    truth: float


def _queue_at(load: float) -> System:
    def law(rng, count):
        return rng.exponential(size=count)

    label = f"Queue at load {load}"
    return System(label, queue, "services", {"load": load}, law, mean_wait, load / (1 - load))


def _poisson_cost(mean: float) -> float:
    from scipy import stats

    stock = STOCK - np.arange(200)
    return stats.poisson.pmf(np.arange(200), 2 * mean) @ np.maximum(
        HOLDING * stock, -BACKLOG * stock
    )


SYSTEMS = [
    _queue_at(0.5),
    _queue_at(0.8),
    System(
        "Inventory",
        inventory,
        "demands",
        {},
        lambda rng, n: 1.0 * rng.poisson(14, n),
        mean_cost,
        _poisson_cost(14),
    ),
    System(
        "Slowest of 20 tasks",
        project,
        "times",
        {},
        lambda rng, n: rng.exponential(size=n),
        mean_slowest,
        sum(1 / k for k in range(1, TASKS + 1)),
    ),
]


class Case(NamedTuple):
    label: str
    system: System
    count: int


CASES = [Case(f"{one.label}, {n:,} values", one, n) for one in SYSTEMS for n in (200, 2000)]


def trial(index: int, seed: int) -> tuple[bool, bool, bool, float, int]:
    """Whether the interval, the baseline's and the model's own held; its width ÷ the baseline's."""
    _, system, count = CASES[index]
    rng = np.random.default_rng(seed)
    data = system.law(rng, count)
    result = mrip.sensitivity(
        system.model, system.params, data={system.input: data}, seed=seed, engine="inline"
    )
    answers = [system.exact(rng.choice(data, count), **system.params) for _ in range(BOOTSTRAPS)]
    least, most = np.quantile(answers, [0.025, 0.975], method="nearest")
    baseline_held = bool(least <= system.truth <= most)
    if result.status != "converged":
        return False, baseline_held, False, math.nan, result.observations
    output = result.outputs["value"]
    real = output.uncertainty["mean"]
    low = -math.inf if real.low is None else real.low
    high = math.inf if real.high is None else real.high
    own = output.estimates["mean"]
    # Where neither has an upper bound, they agree.
    ratio = 1.0 if high == most == math.inf else (high - low) / (most - least)
    own_held = bool(own.low <= system.truth <= own.high)
    return (
        bool(low <= system.truth <= high),
        baseline_held,
        own_held,
        float(ratio),
        result.observations,
    )


LAWS = {"load": "normal(0.5,0.03)", "service": "normal(1,0.02)", "idle": "uniform(0,1)"}
BOUND = 1.2


def with_laws(_: int, seed: int) -> list[float]:
    result = mrip.sensitivity(
        mm1, uncertain=LAWS, require=f"value<={BOUND}", seed=seed, engine="inline"
    )
    real = result.outputs["value"].uncertainty["mean"]
    shares = [real.shares[name] for name in LAWS]
    return [real.low, real.high, *result.chances.values(), *shares, result.observations]


def exact_with_laws() -> list[float]:
    """The same figures from the formula. A share is the variance that its input alone causes."""
    rng = np.random.default_rng(0)
    load, service = rng.normal(0.5, 0.03, 10**6), rng.normal(1, 0.02, 10**6)

    def wait(load, service):
        return load * service**2 / (1 - load * service)

    waits = wait(load, service)
    alone = np.array([wait(load, 1).var(), wait(0.5, service).var(), 0])
    return [*np.quantile(waits, [0.025, 0.975]), np.mean(waits <= BOUND), *alone / alone.sum()]


def peak_memory(draws: int) -> float:
    """The most that this process has yet held, in MB, after a study of so many draws."""
    mrip.sensitivity(mm1, uncertain=LAWS, draws=draws, seed=1, engine="inline")
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


class _Laws(NamedTuple):
    label: str = "M/M/1 with laws"


def main() -> None:
    given = parser_for(__doc__, trials=100).parse_args()
    bench = Bench(given.cache, given.processes)
    row("System", "Trials", "Held", "Baseline held", "Model's own held", "Width ÷ baseline", "Size")
    row(*["---"] * 7)
    for index, case in enumerate(CASES):
        if given.only in case.label:
            trials = np.array(bench.run(case.label, trial, index, case, given.trials))
            counts = (f"{held:.0f}" for held in trials[:, :3].sum(axis=0))
            width = f"{np.nanmedian(trials[:, 3]):.2f}"
            row(case.label, given.trials, *counts, width, f"{trials[:, 4].mean() / 1000:,.0f}")
    if given.only not in _Laws().label:
        return
    trials = np.array(bench.run("laws", with_laws, 0, _Laws(), given.trials // 2))
    print()
    row("Figure", "Exact", "Mean", "Standard deviation", "Greatest")
    row(*["---"] * 5)
    names = ["Low end", "High end", f"Chance of {BOUND} or less", *(f"Share of {n}" for n in LAWS)]
    for name, exact, found in zip(names, exact_with_laws(), trials.T, strict=False):
        row(name, *(f"{x:.3f}" for x in (exact, found.mean(), found.std(ddof=1), found.max())))
    print(f"\nThe largest of {len(trials)} studies had {trials[:, -1].max():,.0f} observations.")
    print(f"Memory: {peak_memory(79):.0f} MB with 79 draws, {peak_memory(799):.0f} with 799.")


if __name__ == "__main__":
    main()
