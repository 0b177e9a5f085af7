"""The regenerative and exact methods against theory.

python -m benchmarks.regenerative [--trials 1000]

Its tables are in docs/measurements.md.
"""

import argparse
import itertools
from pathlib import Path

import numpy as np

import mrip
from benchmarks.coverage import Bench, describe, row
from benchmarks.papers import mean_and_error
from benchmarks.problems import Problem
from mrip.algorithms import coupling_bound, inventory_coupling_time, stationary_state

AT_ZERO = {"method": "regenerative", "regenerate_at": 0, "precision": 0.05, "replications": 16}
WEAR = sum(age * 0.8**age for age in range(10)) / sum(0.8**age for age in range(10))
PROBLEMS = [
    Problem("Regenerative: M/M/1 0.8, wait, 5%", "mm1", 4.0, {"load": 0.8}, AT_ZERO),
    Problem("Regenerative: M/M/1 0.8, number, 5%", "mm1-number", 4.0, {"load": 0.8}, AT_ZERO),
    Problem(
        "Regenerative: Example 1.5, 5%",
        "benchmarks.regenerative:long_cycles",
        1.0,
        options={**AT_ZERO, "regenerate_at": None},
    ),
    Problem(
        "Exact: a part's age, 200 days",
        f"{Path(__file__).parents[1]}/examples/known_cycles.py:wear",
        WEAR,
        options={
            **{"method": "exact", "regenerate_at": 0, "max_cycle": 10},
            **{"length": 200, "replications": 16},
        },
    ),
]
PAPER_STEPS = {2: 4, 4: 28, 8: 268, 16: 4588, 32: 151_468}
PAPER_COUPLING = {1: 5.34, 2: 1.49}


def long_cycles(rng):
    """Example 1.5 of Glynn and Iglehart. The mean is 1, and the lengths have no moment 1.4."""
    while True:
        lengths = (1 + rng.pareto(1.4, 256)).astype(int).tolist()
        for length, noise in zip(lengths, rng.standard_normal(256).tolist(), strict=True):
            yield mrip.REGENERATE
            yield length + noise
            if length > 64:
                yield from map(np.zeros, np.diff([*range(1, length, 4096), length]))
            else:
                yield from [0.0] * (length - 1)


def steps_for_a_draw(states, birth_death, seed):
    """On the paper's chain, which moves up or down with equal chances."""
    counter = itertools.count()

    def step(rng, state):
        next(counter)
        return min(state + 1, states - 1) if rng.random() < 0.5 else max(state - 1, 0)

    stationary_state(step, states, birth_death=birth_death, budget=10**9, seed=seed)
    return next(counter)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--cache", type=Path)
    given = parser.parse_args()
    bench = Bench(given.cache, None)
    row("Problem", "Covered, %", "Size, thousands")
    row(*["---"] * 3)
    for problem in PROBLEMS:
        row(problem.label, *describe(bench.trials("mrip", problem, given.trials), problem.truth))

    print()
    row("States", "The paper, birth–death", "Steps, birth–death", "Steps, any chain")
    row(*["---"] * 4)
    for states, printed in PAPER_STEPS.items():
        trials = min(2000, 2_000_000 // printed * 3)
        costs = [
            mean_and_error([steps_for_a_draw(states, short, s) for s in range(count)], 0)
            for short, count in ((True, trials), (False, trials // 4))
            if short or states <= 16
        ]
        row(states, f"{printed:,}", *[*costs, ""][:2])

    print()
    row("Demand rate", "The paper's mean κ", "Mean κ", "Bound at t = 10")
    row(*["---"] * 4)
    for rate, printed in PAPER_COUPLING.items():
        times = [inventory_coupling_time(rate, seed=seed) for seed in range(5000)]
        row(rate, printed, mean_and_error(times, 2), f"{coupling_bound(times, 10)[0]:.2f}")


if __name__ == "__main__":
    main()
