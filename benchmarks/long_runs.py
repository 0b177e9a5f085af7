"""One long run, or a few: how often batch means give an interval, and how often it holds.

    python -m benchmarks.long_runs [--trials 400] [--peer-trials 200] [--only TEXT]

It prints the tables of docs/measurements.md. A trial's seed follows from the row's label and the
trial's number, so no seed is ever chosen.
"""

import argparse
import math
import multiprocessing
import os
import warnings
import zlib
from functools import partial

import numpy as np

import mrip


def waits(rng, count, load=0.9, start=0.0, service=None):
    """Those of a single server, by Lindley's recursion."""
    service = rng.exponential(1, count - 1) if service is None else service[1:]
    walk = np.append(start, service - rng.exponential(1 / load, count - 1)).cumsum()
    return walk - np.minimum(np.minimum.accumulate(walk), 0)


def noise(rng, count, mean=lambda t: 0):
    return mean(np.arange(count)) + rng.standard_normal(count)


def autoregression(rng, count):
    from scipy.signal import lfilter

    return 100 + lfilter([1], [1, -0.995], np.append(-100, rng.standard_normal(count - 1)))


SHORT, LONG = 20_000, 200_000
PEERS_ON = {"M/M/1 0.9, 20,000": SHORT, "M/M/1 0.9, 200,000": LONG}
# Each has its data, what is estimated, and the truth if there is one.
ROWS = {
    **{label: (partial(waits, count=count), "mean", 9) for label, count in PEERS_ON.items()},
    "M/M/1 0.9, 5,000": (partial(waits, count=5000), "mean", 9),
    "M/M/1 0.9 from 113, 20,000": (partial(waits, count=SHORT, start=113), "mean", 9),
    "M/M/1 0.9, 4 runs of 10,000": (lambda r: [waits(r, 10_000) for _ in range(4)], "mean", 9),
    "M/M/1 0.9, 200,000: q0.9": (partial(waits, count=LONG), "q0.9", 10 * math.log(9)),
    "M/M/1 0.9, 20,000: q0.9": (partial(waits, count=SHORT), "q0.9", 10 * math.log(9)),
    "M/M/1 0.9, 20,000: above20": (partial(waits, count=SHORT), "above20", 0.9 * math.exp(-2)),
    "AR(1) 0.995, 20,000": (partial(autoregression, count=SHORT), "mean", 100),
    "Noise, 4 runs of 1,000": (lambda r: [noise(r, 1000) for _ in range(4)], "mean", 0),
    "Noise + 5 exp(−t/1,000), 20,000": (
        partial(noise, count=SHORT, mean=lambda t: 5 * np.exp(-t / 1000)), "mean", 0,
    ),
    "Noise + 0.5 exp(−t/20,000), 200,000": (
        partial(noise, count=LONG, mean=lambda t: np.exp(-t / 20_000) / 2), "mean", 0,
    ),
    "M/G/1 0.8, Pareto 2.5 service, 200,000": (
        lambda r: waits(r, LONG, 0.8, service=0.6 * (1 + r.pareto(2.5, LONG))), "mean", 3.6,
    ),
    "Noise that drifts by 0.1, 200,000": (
        partial(noise, count=LONG, mean=lambda t: t / LONG / 10), "mean", None,
    ),
    "M/M/1 0.9 that drifts by 18, 200,000": (
        lambda r: waits(r, LONG) + np.linspace(0, 18, LONG), "mean", None,
    ),
    "Random walk, 200,000": (lambda r: noise(r, LONG).cumsum(), "mean", None),
    "M/M/1 1.02, 200,000": (partial(waits, count=LONG, load=1.02), "mean", None),
    "M/M/1 1.02, 20,000": (partial(waits, count=SHORT, load=1.02), "mean", None),
}  # fmt: skip


def with_mrip(data, estimate):
    found = mrip.analyze(data, estimate=estimate).outputs["value"].estimates.get(estimate)
    return found and (found.low, found.value, found.high)


def with_kim(data, _):
    """Its MSER-5 warm-up, and Heidelberger and Welch's interval."""
    import kim_convergence

    kept = data[kim_convergence.estimate_equilibration_length(data)[0] :]
    return around(kept.mean(), kim_convergence.heidelberger_welch_ucl(kept))


def with_pymbar(data, _):
    from pymbar import timeseries

    start, _, size = timeseries.detect_equilibration(data, nskip=len(data) // 20)
    return around(data[start:].mean(), 1.96 * data[start:].std() / math.sqrt(size))


def with_arviz(data, _):
    import arviz

    return around(data.mean(), 1.96 * float(arviz.mcse(data[None, :])))


def around(value, half_width):
    return value - half_width, value, value + half_width


PEERS = {"kim-convergence": with_kim, "pymbar": with_pymbar, "ArviZ": with_arviz}


def trial(procedure, label, number):
    make, estimate, _ = ROWS[label]
    with warnings.catch_warnings(action="ignore"):
        return procedure(
            make(np.random.default_rng([zlib.crc32(label.encode()), number])), estimate
        )


def row(pool, name, procedure, label, trials):
    found = np.array(list(filter(None, pool.map(partial(trial, procedure, label), range(trials)))))
    cells, truth = [name, trials, f"{100 * len(found) / trials:.1f}", "", ""], ROWS[label][2]
    if truth is not None and len(found):
        low, value, high = found.T
        held = np.mean((low <= truth) & (truth <= high))
        cells[3] = f"{100 * held:.1f} ± {100 * math.sqrt(held * (1 - held) / len(found)):.1f}"
        cells[4] = f"{np.maximum(high - value, value - low).mean():.3g}"
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--peer-trials", type=int, default=200)
    parser.add_argument("--only", default="", help="run the rows whose label holds this text")
    parser.add_argument("--processes", type=int)
    given = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print("| Data | Trials | Got an interval, % | Held, % | Half-width |\n|---|---|---|---|---|")
    with multiprocessing.get_context("spawn").Pool(given.processes) as pool:
        for label in (each for each in ROWS if given.only in each and given.trials):
            row(pool, label, with_mrip, label, given.trials)
        for label in (each for each in PEERS_ON if given.only in each and given.peer_trials):
            for name, procedure in PEERS.items():
                row(pool, f"{label}, by {name}", procedure, label, given.peer_trials)


if __name__ == "__main__":
    main()
