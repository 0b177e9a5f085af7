"""How much is simulated for a loose question, and before a hopeless one is given up.

    python -m benchmarks.economy [--trials 200] [--only TEXT] [--cache FILE]

A trial's seed follows from the row's label and the trial's number, so no seed is ever chosen.

Its figures are in docs/measurements.md.
"""

import math
import statistics
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import mrip
from benchmarks.coverage import Bench, parser_for, row
from benchmarks.long_runs import waits

# The models yield small blocks, so that they run no further than they are asked to.
BLOCK = 32


def queue(rng, load: float = 0.5):
    """The waits in an M/M/1 queue that starts empty."""
    wait = 0.0
    while True:
        *block, wait = waits(rng, BLOCK + 1, load, wait)
        yield np.array(block)


def sampled(rng):
    """The same queue, in which one job in 30 is also tested. That takes 2 on average."""
    for block in queue(rng):
        yield {"value": block, "test": rng.gamma(4, 0.5, rng.binomial(BLOCK, 1 / 30))}


def faint(rng):
    for start in range(0, 2**62, BLOCK):
        ages = start + np.arange(BLOCK)
        yield 10 + np.exp(-ages / 1000) / 2 + rng.standard_normal(BLOCK)


@mrip.simpy_model
def leaking(env, rng, record):
    """A ward of 12 beds. The bed that is offered to one who has given up is never free again."""
    import simpy

    beds = simpy.Resource(env, 12)
    record.watch("occupied", lambda: beds.count)

    def stay():
        arrived = env.now
        bed = beds.request()
        yield bed | env.timeout(1)
        record("left", not bed.triggered)
        if bed.triggered:
            record("wait", env.now - arrived)
            yield env.timeout(rng.exponential())
            beds.release(bed)

    while True:
        yield env.timeout(rng.exponential(1 / 8))
        env.process(stay())


class Case(NamedTuple):
    label: str
    model: Callable[..., Any]
    options: dict[str, Any]
    truths: dict[str, float]
    cost: float = 1.0
    """The row has this fraction of the trials."""


CASES = [
    Case("M/M/1 0.5, 10%", queue, {"precision": 0.1}, {"value": 1}),
    Case("M/M/1 0.9, 15%", queue, {"params": {"load": 0.9}, "precision": 0.15}, {"value": 9}),
    Case("10 + 0.5 exp(−t/1,000), 5%", faint, {"precision": 0.05}, {"value": 10}),
    Case(
        "M/M/1 0.5 and an output of 1 in 30, 10%",
        sampled,
        {"precision": 0.1},
        {"value": 1, "test": 2},
    ),
    Case("M/M/1 1.1", queue, {"params": {"load": 1.1}}, {}, 0.2),
    Case("A ward that loses its beds", leaking, {}, {}, 0.02),
]


def trial(index: int, seed: int) -> tuple[bool, float, int]:
    """Whether it converged, the share of its intervals that then held, and its size."""
    case = CASES[index]
    result = mrip.run(case.model, seed=seed, engine="inline", **case.options)
    if result.status != "converged":
        return False, 0.0, result.observations
    means = ((result.outputs[name].estimates["mean"], truth) for name, truth in case.truths.items())
    held = statistics.mean(mean.low <= truth <= mean.high for mean, truth in means)
    return True, float(held), result.observations


def main() -> None:
    given = parser_for(__doc__, trials=200).parse_args()
    bench = Bench(given.cache, given.processes)
    row("Case", "Trials", "Converged", "Held, %", "Mean size", "Median size")
    row(*["---"] * 6)
    for index, case in enumerate(CASES):
        if given.only in case.label:
            count = math.ceil(given.trials * case.cost)
            trials = bench.run(f"economy {case.label}", trial, index, case, count)
            converged, held, sizes = np.array(trials).T
            share = f"{100 * held.mean():.1f}" if case.truths else ""
            thousands = (f"{size / 1000:,.0f}" for size in (sizes.mean(), np.median(sizes)))
            row(case.label, count, f"{converged.sum():.0f}", share, *thousands)


if __name__ == "__main__":
    main()
