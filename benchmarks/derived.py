"""How often the interval of a derived ratio of shares, and of its paired difference, holds.

    python -m benchmarks.derived [--trials 200] [--only TEXT] [--cache FILE]

A trial's seed follows from the row's label and the trial's number, so no seed is ever chosen.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import signal, stats

import mrip
from benchmarks.coverage import Bench, parser_for, row

MEMORY = 0.8
BLOCK = 512
RATIO = {"ratio": "{value:above2}/{value:above1}"}


def level(rng, mean: float = 0.0):
    """An AR(1) process that starts low, and settles to a normal law of variance 1."""
    state = np.array([-3.0])
    while True:
        noise = rng.standard_normal(BLOCK) * math.sqrt(1 - MEMORY**2)
        block, state = signal.lfilter([1], [1, -MEMORY], noise, zi=state)
        yield mean + block


def day(rng, mean: float = 0.0):
    """Twenty values of the same law, which share half of their variance."""
    return {"value": mean + (rng.standard_normal() + rng.standard_normal(20)) / math.sqrt(2)}


def ratio(mean: float) -> float:
    return float(stats.norm.sf(2 - mean) / stats.norm.sf(1 - mean))


class Case(NamedTuple):
    label: str
    model: Callable[..., Any]
    options: dict[str, Any]


CASES = [
    Case("Steady state", level, {}),
    Case("Steady state, 7%", level, {"precision": {"ratio": 0.07}}),
    Case("Runs that end", day, {}),
    Case("Runs that end, 15%", day, {"precision": {"ratio": 0.15}}),
]


def trial(index: int, seed: int) -> tuple[bool, bool]:
    """Whether a run's ratio held, and a comparison's difference. No answer counts as a miss."""
    case = CASES[index]
    options = {"derive": RATIO, "seed": seed, "engine": "inline", **case.options}
    result = mrip.run(case.model, **options)
    comparison = mrip.compare(case.model, vary={"mean": [0.0, 0.2]}, **options)
    if not result.status == comparison.status == "converged":
        return False, False
    alone = result.outputs["ratio"].estimates["mean"]
    paired = comparison.scenarios[1].differences["ratio"]["mean"]
    return alone.low <= ratio(0) <= alone.high, paired.low <= ratio(0.2) - ratio(0) <= paired.high


def main() -> None:
    given = parser_for(__doc__, trials=200).parse_args()
    bench = Bench(given.cache, given.processes)
    row("Case", "Trials", "The ratio held, %", "Its difference held, %")
    row(*["---"] * 4)
    for index, case in enumerate(CASES):
        if given.only not in case.label:
            continue
        trials = bench.run(f"derived {case.label}", trial, index, case, given.trials)
        shares = np.mean(trials, axis=0)
        errors = np.sqrt(shares * (1 - shares) / given.trials)
        cells = (f"{100 * s:.1f} ± {100 * e:.1f}" for s, e in zip(shares, errors, strict=True))
        row(case.label, given.trials, *cells)


if __name__ == "__main__":
    main()
