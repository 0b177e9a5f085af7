"""How often `compare` decides rightly, and at what cost.

    python -m benchmarks.selection [choice hundred verdicts known saving flow] [--cache FILE]

A trial's seed follows from the row's label and the trial's number, so no seed is ever chosen.

Its tables are in docs/measurements.md.
"""

import argparse
import os
import statistics
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

if not __package__:
    sys.path[0] = str(Path(__file__).parents[1])

import mrip
from benchmarks import designs
from benchmarks.coverage import Bench, row
from benchmarks.offline import keep_ray_local

# Little more than the standard error of a difference at the first look, so trials need several.
TOLERANCE = 0.005
JUST_OVER = 1.01 * TOLERANCE
# Kim and Nelson's procedure gets replications of this length, less a warm-up that is ample.
KN_LENGTH, KN_WARMUP, KN_FIRST = 1024, 64, 20


class Case(NamedTuple):
    label: str
    means: list[float]
    scales: list[float]

    def compare(self, seed: int, **options) -> mrip.Comparison:
        pairs = enumerate(zip(self.means, self.scales, strict=True))
        scenarios = [{"number": i, "mean": mean, "scale": scale} for i, (mean, scale) in pairs]
        options = {"tolerance": TOLERANCE, "seed": seed, "engine": "inline"} | options
        return mrip.compare(designs.system, scenarios=scenarios, **options)

    def is_good(self, index: int | None) -> bool:
        return index is not None and self.means[index] <= min(self.means) + TOLERANCE


def cases(count: int) -> list[Case]:
    """The best comes last, and where the variances differ it has the largest."""
    layouts = {
        "one better by 1.01 δ": [JUST_OVER] * (count - 1) + [0.0],
        "means spread over 2 δ": np.linspace(2 * TOLERANCE, 0, count).tolist(),
    }
    scales = {"equal": [1.0] * count, "unequal": np.linspace(0.5, 1.25, count).tolist()}
    return [
        Case(f"{count}, {layout}, {kind} variances", means, each)
        for layout, means in layouts.items()
        for kind, each in scales.items()
    ]


def differences_hold(case: Case, found: mrip.Comparison) -> bool:
    pairs = zip(found.scenarios, case.means, strict=True)
    shown = [(s.differences["value"]["mean"], mean) for s, mean in pairs if s.differences]
    return all(each.low <= mean - case.means[found.baseline] <= each.high for each, mean in shown)


def choice(case: Case, seed: int) -> tuple[bool, bool, int]:
    found = case.compare(seed, minimize="value")
    return case.is_good(found.best), differences_hold(case, found), found.observations


def verdicts(case: Case, seed: int) -> tuple[bool, int]:
    found = case.compare(seed, require="value<=1")
    right = ["feasible" if mean < 1 else "infeasible" for mean in case.means]
    return [each.verdict for each in found.scenarios] == right, found.observations


def differences(case: Case, seed: int) -> tuple[bool, int]:
    found = case.compare(seed)
    return found.status == "converged" and differences_hold(case, found), found.observations


def kim_nelson(case: Case, seed: int) -> tuple[bool, int]:
    """The fully sequential procedure of S.-H. Kim and B. L. Nelson (2001), on common numbers."""
    count, used = len(case.means), 0

    def replicate(number: int, which: np.ndarray) -> np.ndarray:
        nonlocal used
        used += KN_LENGTH * len(which)
        given = ((np.random.default_rng([seed, number]), i) for i in which.tolist())
        paths = (designs.system(rng, i, case.means[i], case.scales[i]) for rng, i in given)
        return np.array([next(path)[KN_WARMUP:KN_LENGTH].mean() for path in paths])

    alive = np.arange(count)
    first = np.array([replicate(number, alive) for number in range(KN_FIRST)])
    squared = (KN_FIRST - 1) * ((0.1 / (count - 1)) ** (-2 / (KN_FIRST - 1)) - 1)
    reach = squared * (first[:, :, None] - first[:, None, :]).var(axis=0, ddof=1) / (2 * TOLERANCE)
    sums, made = first.sum(axis=0), KN_FIRST
    while True:
        margins = np.maximum(reach[np.ix_(alive, alive)] - TOLERANCE * made / 2, 0)
        alive = alive[(sums[alive, None] - sums[alive] <= margins).all(axis=1)]
        if len(alive) == 1:
            return case.is_good(int(alive[0])), used
        sums[alive] += replicate(made, alive)
        made += 1


def _tally(trials: list) -> list[str]:
    *checks, sizes = zip(*trials, strict=True)
    return [*(f"{sum(e)} of {len(e)}" for e in checks), f"{statistics.mean(sizes) / 1000:,.0f}"]


def choice_rows(bench: Bench, chosen: list[Case], trials: int, *, peer: bool) -> None:
    for case in chosen:
        ours = bench.run(f"choice {case.label}", choice, case, case, trials)
        theirs = peer and _tally(bench.run(f"KN {case.label}", kim_nelson, case, case, trials))
        row(case.label, *_tally(ours), *(theirs or ("", "")))


def verdict_rows(bench: Bench, trials: int) -> None:
    means = [1 + JUST_OVER * (-1) ** (i // 2) for i in range(10)]
    case = Case("10, each 1.01 δ from a required bound", means, cases(10)[1].scales)
    row(case.label, *_tally(bench.run(case.label, verdicts, case, case, trials)))
    case = cases(10)[3]._replace(label="10, every difference to ±δ")
    row(case.label, *_tally(bench.run(case.label, differences, case, case, trials)))


class Known(NamedTuple):
    label: str
    model: object
    options: dict
    best: int


_STOCK = {"scenarios": [{"s": s, "S": S} for s, S in designs.POLICIES]}
_STOCK |= {"minimize": "value", "tolerance": 0.1}
_DESKS = {"vary": {"servers": range(2, 11)}, "minimize": "servers", "require": "wait:above1<=0.05"}
FEWEST_SERVERS = next(c for c in range(5, 11) if designs.share_waiting(c, 4.5, 1) <= 0.05)
KNOWN = [
    Known("(s, S), 30 periods", designs.inventory, _STOCK | {"until": 30}, 1),
    Known("(s, S), steady state", designs.inventory, _STOCK, 0),
    Known("M/M/c, 2 to 10 servers", designs.desks, _DESKS, FEWEST_SERVERS - 2),
]


def known(case: Known, seed: int) -> tuple[bool, int]:
    found = mrip.compare(case.model, seed=seed, engine="inline", **case.options)
    return found.best == case.best, found.observations


def saving(tolerance: float, seed: int) -> tuple[bool, int, int]:
    """The scenarios differ only in their means, so ten runs stand for all hundred."""
    case = Case("", [i * tolerance for i in range(99, -1, -1)], [1.0] * 100)
    found = case.compare(seed, minimize="value", tolerance=tolerance)
    options = {"abs_precision": tolerance, "seed": seed, "engine": "inline"}
    alone = [mrip.run(designs.system, {"number": i, "mean": 0.0}, **options) for i in range(10)]
    return found.best in (98, 99), found.observations, 10 * sum(r.observations for r in alone)


def saving_rows(bench: Bench) -> None:
    for tolerance in (TOLERANCE, 0.4 * TOLERANCE):
        case = Case(f"100 of falling means, δ = {tolerance:g}", [], [])
        good, ours, alone = zip(*bench.run(case.label, saving, tolerance, case, 2), strict=True)
        row(
            case.label,
            f"{sum(good)} of 2",
            f"{sum(ours) / 2000:,.0f}",
            f"{sum(ours) / sum(alone):.2f}",
        )


def flow_lines(seed: int) -> None:
    """On Ray. A worker counts as busy while it is running or waits only for a core."""
    best = designs.throughput(6, 7, 7, 12, 8)
    peak, busy, over = 0, [], threading.Event()

    def watch() -> None:
        nonlocal peak
        workers = []
        while not over.wait(0.25):
            try:
                if len(busy) % 64 == 0 or len(workers) < 2:
                    every = [psutil.Process(), *psutil.Process().children(recursive=True)]
                    workers = [p for p in every if p.name().startswith("ray::Mrip")]
                    peak = max(peak, sum(p.memory_full_info().pss for p in every))
                busy.extend(p.status() == psutil.STATUS_RUNNING for p in workers[:2])
            except psutil.Error:
                continue

    threading.Thread(target=watch, daemon=True).start()
    began = time.monotonic()
    # A time between departures that is within this of the least is a throughput within 0.1.
    options = {
        "minimize": "value",
        "tolerance": 1 / (best - 0.1) - 1 / best,
        "seed": seed,
        "workers": 2,
    }
    found = mrip.compare("benchmarks.designs:flow_line", scenarios=designs.FLOW_LINES, **options)
    over.set()
    params = found.scenarios[found.best].params
    row(
        seed,
        ", ".join(map(str, params.values())),
        f"{best - designs.throughput(**params):.3f}",
        f"{found.observations / len(found.scenarios):,.0f}",
        f"{peak / 1e9:.1f}",
        f"{statistics.mean(busy):.0%}",
        f"{time.monotonic() - began:.0f}",
    )


def main() -> None:
    parts = ["choice", "hundred", "verdicts", "known", "saving", "flow"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=parts)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--cache", type=Path, help="keep finished trials here, to carry on later")
    given = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    bench = Bench(given.cache, None)
    if "choice" in given.parts:
        choice_rows(bench, cases(10), given.trials, peer=True)
    if "hundred" in given.parts:
        choice_rows(bench, [cases(100)[0], cases(100)[3]], given.trials // 4, peer=False)
    if "verdicts" in given.parts:
        verdict_rows(bench, given.trials)
    for case in KNOWN if "known" in given.parts else ():
        row(case.label, *_tally(bench.run(case.label, known, case, case, given.trials // 10)))
    if "saving" in given.parts:
        saving_rows(bench)
    if "flow" in given.parts:
        with tempfile.TemporaryDirectory() as home:
            keep_ray_local(Path(home))
            for seed in (1, 2, 3):
                flow_lines(seed)


if __name__ == "__main__":
    main()
