"""The two deletion rules on their papers' problems.

python -m benchmarks.papers

Its tables are in docs/measurements.md.
"""

import numpy as np

from benchmarks.coverage import row
from benchmarks.problems import Problem
from benchmarks.procedures import Path
from mrip.algorithms import all_pairs_truncation, glynn_iglehart, ks_truncation
from mrip.workers.models.catalog import BUILTINS

REPLICATIONS = 100
RULES = {
    "Sequential, α = 0.05": lambda runs, seed: ks_truncation(runs, seed=seed),
    "Sequential, α = 0.001": lambda runs, seed: ks_truncation(runs, alpha=0.001, seed=seed),
    "All pairs, α = 0.001": lambda runs, seed: all_pairs_truncation(runs, alpha=0.001),
}


def mean_and_error(values, digits):
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"


def ensemble(letter, trial):
    problem = Problem("", f"process-{letter}", None)
    seeds = ([ord(letter), trial, number] for number in range(REPLICATIONS))
    return np.array([Path(problem, seed).take(4000) for seed in seeds])


def truncation_points(trials=60):
    row("Rule", *"ABCD")
    row(*["---"] * 5)
    for name, rule in RULES.items():
        points = ([rule(ensemble(x, trial), trial) for trial in range(trials)] for x in "abcd")
        row(name, *(mean_and_error(each, 1) for each in points))


def deletions(trials=200):
    found = {length: [] for length in (10, 20, 40, 80)}
    for trial in range(trials):
        rngs = np.random.default_rng(trial).spawn(REPLICATIONS)
        blocks = [next(BUILTINS["birth-death"].model(rng)) for rng in rngs]
        values, durations = [b.value[:600] for b in blocks], [b.duration[:600] for b in blocks]
        for length, results in found.items():
            each = glynn_iglehart(values, durations, length=length, seed=trial)
            results.append((each.time_average, each.alpha1, each.alpha2, each.missed / len(rngs)))
    row("t", "Time average", "α1", "α2", "Share missed")
    row(*["---"] * 5)
    for length, results in found.items():
        row(length, *(mean_and_error(column, 3) for column in zip(*results, strict=True)))


if __name__ == "__main__":
    truncation_points()
    print()
    deletions()
