"""How often a decision, or a run that ends, converges on a wrong answer when events are rare.

    python -m benchmarks.safeguards [--trials 200] [--only TEXT] [--cache FILE]

A trial's seed follows from the row's label and the trial's number, so no seed is ever chosen.

Its figures are in docs/measurements.md.
"""

import math
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mrip
from benchmarks.coverage import Bench, parser_for, row


def cover(rng, insured: bool, chance: float = 0.01):
    """A day's cost. A fire costs 100 a day on average, and the premium is 20."""
    fire = rng.random() < chance
    return 100 + 10 * rng.standard_normal() + (20 if insured else fire * 100 / chance)


def ticket(rng, bought: bool):
    """A day's takings. A ticket costs 20, and wins 10,000 on 1 day in 100."""
    won = rng.random() < 0.01
    return 100 + 10 * rng.standard_normal() + bought * (10_000 * won - 20)


def lateness(rng, staff: int):
    """Whether each of 100 customers is late. With one on duty, all are on 1 day in 50."""
    chance = 1.0 if rng.random() < 0.02 else 0.03
    return {"late": 1.0 * (rng.random(100) < (chance if staff == 1 else 0.01))}


def damage(rng, height: int):
    """A million is lost on 1 day in 1,000, and each step of height makes that half as likely."""
    return 1e6 if rng.random() < 0.001 / 2**height else 0.0


def payroll(rng, staff: int):
    return {"cost": 1000 + 10 * staff, "wait": rng.exponential(2.0 ** (23 - staff))}


def idle_desks(rng, desks: int):
    """The mean wait of a day. With 3 desks or more nobody ever waits."""
    return {"wait": max(rng.uniform(0, 30) - 10 * desks, 0.0)}


def machine(rng, fast: bool, life: float):
    """Parts made in each minute. The fast machine stops for good after a mean `life` of minutes."""
    left = rng.exponential(life) if fast else math.inf
    while left >= 1:
        minutes = int(min(left, 64))
        yield rng.poisson(2 if fast else 1, minutes)
        left -= 64


def lognormal(rng, sigma: float, chance: float = 1.0):
    return rng.lognormal(0, sigma) if rng.random() < chance else 0.0


def pareto(rng, shape: float):
    return 1 + rng.pareto(shape)


def exponential(rng):
    return rng.exponential()


def busy_days(rng):
    """Three days in 100 have 500 long waits, and the others 5 short ones."""
    count, mean = (500, 10) if rng.random() < 0.03 else (5, 1)
    return {"value": rng.exponential(mean, count)}


HOURLY = np.array([0.0003] * 8 + [0.05] * 12 + [0.0003] * 4)


def calls(rng, size: float = 1.0):
    """An event of this size in each hour, which at night is rare."""
    while True:
        yield size * (rng.random((8, 24)) < HOURLY).ravel()


class Case(NamedTuple):
    label: str
    call: Callable[..., Any]
    model: Callable[..., Any] | str
    options: dict[str, Any]
    wrong: Callable[[Any], float]
    """How much of a converged answer is wrong: 0 or 1, or of a profile the share of its parts."""
    cost: float = 1.0
    """The row has this fraction of the trials."""


def choosing(label, model, right, cost=1.0, **options):
    def wrong(comparison):
        return (
            comparison.best is None
            or right not in comparison.scenarios[comparison.best].params.values()
        )

    return Case(label, mrip.compare, model, options, wrong, cost)


def estimating(label, model, truth, cost=1.0, **options):
    def wrong(result):
        estimate = result.outputs["value"].estimates["mean"]
        return not estimate.low <= truth <= estimate.high

    return Case(label, mrip.run, model, options, wrong, cost)


def by_hour(label, size):
    def wrong(result):
        parts = zip(result.outputs["value"].profile, size * HOURLY, strict=True)
        return statistics.mean(not part.low <= truth <= part.high for part, truth in parts)

    return Case(label, mrip.run, calls, {"params": {"size": size}, "period": 24}, wrong, 0.2)


BOTH = [False, True]
UNINSURED = {"insured": False}
CASES = [
    choosing(
        "Insure against a fire of 1 in 100", cover, True, vary={"insured": BOTH}, minimize="value"
    ),
    choosing(
        "Buy a ticket that wins 1 in 100", ticket, True, vary={"bought": BOTH}, maximize="value"
    ),
    choosing(
        "Staff for bad days of 1 in 50",
        lateness,
        2,
        vary={"staff": [1, 2]},
        minimize="staff",
        require="late:above0<=0.04",
    ),
    choosing(
        "A wall against floods of 1 in 1,000",
        damage,
        2,
        0.2,
        vary={"height": [0, 2]},
        minimize="height",
        require="value<=600",
    ),
    choosing(
        "A cost with no noise",
        payroll,
        21,
        vary={"staff": range(20, 25)},
        minimize="cost",
        require="wait<=5",
    ),
    choosing(
        "Desks at which nobody waits",
        idle_desks,
        3,
        vary={"desks": range(1, 5)},
        minimize="desks",
        require="wait<=0.5",
    ),
    *(
        choosing(
            f"A machine that stops after {life:,} minutes",
            machine,
            False,
            0.5,
            params={"life": life},
            vary={"fast": BOTH},
            maximize="value",
        )
        for life in (25_000, 50_000)
    ),
    choosing(
        "The README's clinic",
        f"{Path(__file__).parents[1] / 'examples/clinic.py'}:clinic",
        4,
        0.1,
        only="wait",
        vary={"nurses": range(3, 6)},
        minimize="nurses",
        require="wait:above5<=0.15",
    ),
    estimating("Uninsured", cover, 200, params=UNINSURED),
    estimating("Uninsured, 5%", cover, 200, 0.2, params=UNINSURED, precision=0.05),
    estimating("Lognormal, σ = 2", lognormal, math.e**2, params={"sigma": 2}),
    estimating("Lognormal, σ = 1.5", lognormal, math.e**1.125, params={"sigma": 1.5}),
    estimating(
        "Lognormal, σ = 2, -p 64", lognormal, math.e**2, params={"sigma": 2}, replications=64
    ),
    estimating("Exponential, -p 32", exponential, 1, replications=32),
    estimating("Busy days of 3 in 100", busy_days, (150 + 4.85) / (15 + 4.85)),
    estimating(
        "Lognormal 1.4 on 1 day in 10, 20%",
        lognormal,
        0.1 * math.e**0.98,
        0.5,
        params={"sigma": 1.4, "chance": 0.1},
        precision=0.2,
    ),
    estimating("Pareto 1.5", pareto, 3, params={"shape": 1.5}),
    by_hour("Rare events at night, by hour", 1),
    by_hour("The same, of size 50", 50),
]


def trial(index: int, seed: int) -> tuple[bool, float, int, int]:
    """Whether it converged, how much of that was wrong, its replications and its observations."""
    case = CASES[index]
    answer = case.call(case.model, seed=seed, engine="inline", **case.options)
    converged = answer.status == "converged"
    wrong = float(case.wrong(answer)) if converged else 0.0
    return converged, wrong, answer.replications, answer.observations


def main() -> None:
    given = parser_for(__doc__, trials=200).parse_args()
    bench = Bench(given.cache, given.processes)
    row("Case", "Trials", "Converged", "Converged and wrong", "Replications", "Size")
    row(*["---"] * 6)
    for index, case in enumerate(CASES):
        if given.only in case.label:
            count = math.ceil(given.trials * case.cost)
            trials = np.array(bench.run(f"safeguard {case.label}", trial, index, case, count))
            converged, wrong, replications, size = trials.sum(axis=0)
            sizes = (f"{replications / count:,.0f}", f"{size / count / 1000:,.1f}")
            row(case.label, count, f"{converged:.0f}", f"{wrong:.3g}", *sizes)


if __name__ == "__main__":
    main()
