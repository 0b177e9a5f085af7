"""How often the 95% intervals hold the true value.

    python -m benchmarks.coverage [--trials 200] [--only TEXT] [--cache FILE]

A trial's seed follows from the row's label and the trial's number, so no seed is ever chosen.

Its tables are in docs/measurements.md.
"""

import argparse
import json
import math
import multiprocessing
import os
import statistics
import sys
import zlib
from pathlib import Path

if not __package__:
    sys.path[0] = str(Path(__file__).parents[1])

from benchmarks import studies
from benchmarks.blind_spots import CHEAP, COSTLY
from benchmarks.problems import AWKWARD, STATIONARY, UNSTEADY, Problem
from benchmarks.procedures import Trial, with_bare_rule, with_kim, with_mrip

PROCEDURES = {"mrip": with_mrip, "bare": with_bare_rule, "kim": with_kim}
TRIALS_AT_ONCE = 200


def seed_of(problem: Problem, trial: int) -> int:
    return zlib.crc32(problem.label.encode()) * 100_000 + trial


def suits_kim(problem: Problem) -> bool:
    """It estimates a mean to a precision from one run, and millions of values take it minutes."""
    plain = problem.options.keys() - {"method"} in ({"precision"}, {"abs_precision"})
    return plain and (problem.ideal or 0) < 1e6


class Bench:
    def __init__(self, cache: Path | None, processes: int | None) -> None:
        self._cache = cache
        self._done = json.loads(cache.read_text()) if cache and cache.exists() else {}
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        self._pool = multiprocessing.get_context("spawn").Pool(processes)

    def trials(self, procedure: str, problem: Problem, count: int) -> list[Trial]:
        done = self.run(
            f"{procedure} {problem.label}", PROCEDURES[procedure], problem, problem, count
        )
        return [Trial(*each) for each in done]

    def run(self, key: str, function, argument, labelled, count: int) -> list:
        """`function(argument, seed)` for so many seeds, which follow from `labelled.label`."""
        done = self._done.setdefault(key, [])
        while batch := range(len(done), min(len(done) + TRIALS_AT_ONCE, count)):
            wanted = [(argument, seed_of(labelled, trial)) for trial in batch]
            done += self._pool.starmap(function, wanted, chunksize=1)
            if self._cache:
                self._cache.write_text(json.dumps(self._done))
        return done[:count]


def parser_for(doc: str, trials: int) -> argparse.ArgumentParser:
    """The options that every benchmark of many trials takes."""
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("--trials", type=int, default=trials)
    parser.add_argument("--only", default="", help="run the rows whose label holds this text")
    parser.add_argument("--cache", type=Path, help="keep finished trials here, to carry on later")
    parser.add_argument("--processes", type=int)
    return parser


def coverage(trials: list[Trial], truth: float) -> float:
    return sum(trial.covers(truth) for trial in trials) / len(trials)


def describe(trials: list[Trial], truth: float) -> tuple[str, str]:
    """The coverage with its standard error, and the mean sample size."""
    if not trials:
        return "", ""
    share = coverage(trials, truth)
    error = math.sqrt(share * (1 - share) / len(trials))
    size = sum(trial.observations for trial in trials) / len(trials)
    return f"{100 * share:.1f} ± {100 * error:.1f}", f"{size / 1000:,.0f}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def study_rows(bench: Bench, given: argparse.Namespace) -> None:
    row("Question", "Trials", "Covered, %", "Replications ÷ ideal")
    row(*["---"] * 4)
    shares = []
    for index, case in enumerate(studies.CASES):
        count = (given.event_trials if case.events else given.study_trials) * (
            given.only in case.label
        )
        if not (trials := bench.run(f"study {case.label}", studies.trial, index, case, count)):
            continue
        held, used = zip(*trials, strict=True)
        waste = f"{statistics.mean(used) / case.ideal:.2f}" if case.ideal else ""
        for label, each in zip(case.rows, zip(*held, strict=True), strict=True):
            shares.append(statistics.mean(each))
            error = statistics.pstdev(each) / math.sqrt(count)
            row(label, count, f"{100 * shares[-1]:.1f} ± {100 * error:.1f}", waste)
    if shares:
        print(f"\nThe rows average {100 * statistics.mean(shares):.1f}%.\n")


def main() -> None:
    parser = parser_for(__doc__, trials=200)
    parser.add_argument("--other-trials", type=int, default=200)
    parser.add_argument("--costly-trials", type=int, default=40)
    parser.add_argument("--study-trials", type=int, default=300)
    parser.add_argument("--event-trials", type=int, default=40)
    parser.add_argument("--bare-trials", type=int, default=200)
    parser.add_argument("--kim-trials", type=int, default=20)
    given = parser.parse_args()
    bench, shares = Bench(given.cache, given.processes), []

    row("Problem", "Covered, %", "Bias", "Size", "÷ ideal", "Bare KS, %", "Size", "kim, %", "Size")
    row(*["---"] * 9)
    for problem in (each for each in STATIONARY if given.only in each.label):
        ours = bench.trials("mrip", problem, given.trials)
        bare = bench.trials("bare", problem, given.bare_trials)
        kim = bench.trials("kim", problem, given.kim_trials * suits_kim(problem))
        if not ours:
            continue
        values = [trial.interval[0] for trial in ours if trial.interval]
        covered, size = describe(ours, problem.truth)
        if len(values) < len(ours):
            covered += f" ({len(ours) - len(values)} did not converge)"
        used = sum(trial.observations for trial in ours) / len(ours)
        waste = f"{used / problem.ideal:,.2f}" if problem.ideal else ""
        bias = f"{sum(values) / len(values) - problem.truth:+.2g}"
        others = (*describe(bare, problem.truth), *describe(kim, problem.truth))
        row(problem.label, covered, bias, size, waste, *others)
        shares.append(coverage(ours, problem.truth))
    if shares:
        print(f"\nThe rows average {100 * sum(shares) / len(shares):.1f}%.\n")

    study_rows(bench, given)

    row("Problem", "Trials", "Converged", "Converged and missed", "Size")
    row(*["---"] * 5)
    for problem in (each for each in (*AWKWARD, *CHEAP, *COSTLY) if given.only in each.label):
        count = given.costly_trials if problem in COSTLY else given.other_trials
        if trials := bench.trials("mrip", problem, count):
            converged = [trial for trial in trials if trial.interval]
            missed = sum(not trial.covers(problem.truth) for trial in converged)
            row(problem.label, count, len(converged), missed, describe(trials, 0.0)[1])
    print()

    row("No steady state", "Trials", "Converged", "Size", "Largest size")
    row(*["---"] * 5)
    for problem in (each for each in UNSTEADY if given.only in each.label):
        if trials := bench.trials("mrip", problem, given.other_trials):
            converged = sum(trial.interval is not None for trial in trials)
            largest = f"{max(trial.observations for trial in trials) / 1000:,.0f}"
            row(problem.label, len(trials), converged, describe(trials, 0.0)[1], largest)


if __name__ == "__main__":
    main()
