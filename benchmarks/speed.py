"""Speed and memory, each beside a baseline from the same run.

    python -m benchmarks.speed [ROW ...]

It needs Linux, two idle cores and about an hour.

Its tables are in docs/measurements.md.
"""

import compileall
import multiprocessing
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

if not __package__:
    sys.path[0] = str(Path(__file__).parents[1])

import mrip
from benchmarks import workloads
from benchmarks.coverage import row
from benchmarks.listing import listing_1
from benchmarks.measuring import MRIP, PYTHON, ROOT, process_seconds, run, timed
from benchmarks.offline import keep_ray_local
from benchmarks.turns import REPLICATIONS, BarePool, Mrip, race
from mrip.algorithms import KSRule, all_pairs_truncation

# A race aims at this many times its least length, since the machine may speed up.
MARGIN = 1.2
RACES = 3
RACE_SECONDS = 30
KINDS = {"events": "SimPy", "scalar": "Scalar generator", "vectorised": "Vectorised"}
# The length of a short trial, whose speed sets the length that is timed.
TRIALS = {"events": 2**13, "scalar": 2**17, "vectorised": 2**22}
TWO = ("--workers", 2)
BARE_RAY = """
import ray
ray.init(address="local", num_cpus=2, include_dashboard=False)
Actor = ray.remote(num_cpus=1)(type("Actor", (), {"ping": lambda self: None}))
actors = [Actor.remote() for _ in range(2)]
ray.get([actor.ping.remote() for actor in actors])
ray.shutdown()
"""
KIM = """
from benchmarks.problems import Problem
from benchmarks.procedures import with_kim
problem = Problem("", "mm1", 9.0, options={"precision": 0.01})
assert with_kim(problem, 1, initial_run_length=2_000_000, maximum_run_length=10**8).interval
"""


def compare(work, ours, baseline, unit, ratio=None):
    figures = (f"{x:,.0f} {unit}" if x >= 100 else f"{x:.3g} {unit}" for x in (ours, baseline))
    row(work, *figures, f"{ratio or ours / baseline:.2f}")


def median(measure, times=5):
    return statistics.median(measure() for _ in range(times))


def middle(pairs):
    """The pair of figures whose ratio is the middle one, and the range of the ratios."""
    pairs = sorted(pairs, key=lambda pair: pair[0] / pair[1])
    low, *_, high = (ours / baseline for ours, baseline in pairs)
    return pairs[len(pairs) // 2], f"({low:.2f} to {high:.2f})"


def throughput():
    for kind, name in KINDS.items():
        _raced(f"{name}, against a bare pool", kind, Mrip)


def control():
    """What the method makes of two equals."""
    _raced("Control: the bare pool with SimPy, against itself", "events", BarePool)


def _raced(work, kind, entrant):
    """The middle one of the races that were long enough, and the range of their ratios."""
    (bare,), races = race(kind, TRIALS[kind], BarePool), []
    while len(races) < RACES:
        length = int(bare.rate * RACE_SECONDS * MARGIN / REPLICATIONS)
        bare, ours = race(kind, length, BarePool, entrant)
        if min(bare.seconds, ours.seconds) >= RACE_SECONDS:
            races.append((ours.rate / 1000, bare.rate / 1000))
    rates, spread = middle(races)
    compare(f"{work} {spread}", *rates, "k/s")


def program():
    """One worker, and the C example's processes on the other core."""
    with tempfile.TemporaryDirectory() as folder:
        process_seconds("cc", "-O2", "-o", f"{folder}/sim", "examples/queue.c", "-lm")
        words = [f"{folder}/sim", "--seed", "{seed}"]
        ours = run("--workers=1", "--length", 400_000, "--", *words)
        alone = process_seconds("sh", "-c", f"{folder}/sim --seed 1 | head -n 10000000 >/dev/null")
    rate = ours.result["observations"] / ours.working
    compare("C program on one worker, against piping it to `head`", rate / 1000, 1e4 / alone, "k/s")


def process_e(steps):
    rng = np.random.default_rng(1)
    return np.sin(2 * np.pi * np.arange(1, steps + 1) / 50) + rng.standard_normal((100, steps))


def ks_rule():
    def decide(runs):
        rule = KSRule(100, seed=1)
        for start in range(0, runs.shape[1], 1000):
            rule.update(runs[:, start : start + 1000])
        return rule.truncation

    def turn():
        plain, decision = timed(listing_1, runs[:, :100_000], 0.05, 10, 1)
        cold = timed(decide, runs)[0]
        # A virtual machine hands idle memory back to its host, and is slow to get it again. The
        # short runs would be spared that, since each reuses what the last one freed.
        np.ones(3 * runs.size)
        long = timed(decide, runs)[0]
        shorts, decisions = zip(*(timed(decide, runs[:, :100_000]) for _ in range(10)), strict=True)
        assert set(decisions) == {decision}
        return plain, cold, long, statistics.mean(shorts)

    runs = process_e(1_000_000)
    plain, cold, long, short = np.median([turn() for _ in range(5)], axis=0)
    compare("KS rule, against SciPy (times faster)", short, plain, "s", plain / short)
    compare("KS rule, 10 times as long", long, short, "s")
    compare("The same, with its 800 MB fresh from the host", cold, short, "s")
    pairs = [timed(all_pairs_truncation, runs[:, :steps])[0] for steps in (30_000, 3000)]
    compare("All-pairs rule, 10 times as long", *pairs, "s")


def whole_process():
    ours = median(lambda: run("mm1", "--precision", "1%").seconds, 3)
    kim = process_seconds(*PYTHON, KIM)
    compare("M/M/1 to 1%, against kim-convergence (times faster)", ours, kim, "s", kim / ours)


def start_up():
    pairs = [(run("process-a", *TWO), process_seconds(*PYTHON, BARE_RAY)) for _ in range(3)]
    ours, printed, bare = np.median([(r.seconds, r.printed, bare) for r, bare in pairs], axis=0)
    compare(f"Trivial run (printed at {printed:.1f} s), against bare Ray", ours, bare, "s")
    bare = median(lambda: process_seconds(*PYTHON, "import numpy, typer"), 9)
    commands = {"mrip --help": [*MRIP, "--help"], "mrip runs": [*MRIP, "runs"]}
    for name, command in {**commands, "import mrip": [*PYTHON, "import mrip"]}.items():
        ours = median(lambda command=command: process_seconds(*command), 9)
        compare(f"`{name}`, against importing NumPy and Typer", ours, bare, "s")


def memory():
    cases = {
        "with a quantile": ("vectorised", "--estimate", "mean,q0.9", "--length"),
        "never stationary": ("process-e", "--length"),
    }
    for name, words in cases.items():
        _peaks(name, *(run(*words, n // 64, *TWO, weighed=True) for n in (10**9, 10**8)))
    lengths = [(f"often={n // 64}", f"seldom={n // 64_000}") for n in (10**9, 10**8)]
    runs = [run("two_rates", "--length", a, "--length", b, *TWO, weighed=True) for a, b in lengths]
    _peaks("rates 1,000-fold apart", *runs)


def _peaks(name, long, short):
    work = f"Memory at 1e9 against 1e8, {name} (coordinator {long.coordinator:.0f} MB)"
    compare(work, long.coordinator + long.workers, short.coordinator + short.workers, "MB")


def replications():
    for kind, total in (("scalar", 2**25), ("vectorised", 2**30)):
        pairs = [
            [run(kind, "-p", p, "--length", total // p, *TWO, weighed=True) for p in (4096, 64)]
            for _ in range(3)
        ]
        seconds, spread = middle((many.seconds, few.seconds) for many, few in pairs)
        peak = max(many.coordinator + many.workers for many, _ in pairs)
        work = f"{KINDS[kind]}, {total:.1e} observations, p = 4,096 ({peak:,.0f} MB) against 64"
        compare(f"{work} {spread}", *seconds, "s")


def waste():
    for kind, precision in (("events", "10%"), ("scalar", "3%"), ("vectorised", "0.5%")):
        with tempfile.TemporaryDirectory() as folder:
            settings = ("--set", f"kind={kind}", "--set", f"folder={folder}")
            used = run("tallied", *settings, "--precision", precision, *TWO).result["observations"]
            made = sum(int(np.fromfile(file, np.int64)[0]) for file in Path(folder).iterdir())
        assert made >= used, "the model's own count is broken"
        compare(
            f"{KINDS[kind]} to {precision}: simulated against used", made / 1e3, used / 1e3, "k"
        )


def short_run():
    """Where mrip loses. The serial run is as long as 15% needs, if the variance were known."""
    serial = "from benchmarks.workloads import bare; bare('scalar', 76_000, 1)"
    baseline = median(lambda: process_seconds(*PYTHON, serial), 3)
    for engine in ("ray", "inline"):
        ours = median(
            lambda e=engine: run("scalar", "--precision", "15%", "--engine", e).seconds, 3
        )
        compare(f"Scalar generator to 15%, `{engine}`, against one serial run", ours, baseline, "s")


def terminating():
    """The pool is told how many replications the run turned out to need."""
    pairs = []
    for _ in range(3):
        ours = run("one_run", "--precision", "2%", *TWO)
        count = ours.result["replications"]
        with multiprocessing.get_context("fork").Pool(2) as pool:
            seconds, _ = timed(pool.map, _one_run, range(count))
        pairs.append((count / ours.working, count / seconds))
    rates, spread = middle(pairs)
    compare(f"Replications of 10 ms, against a bare pool {spread}", *rates, "/s")
    quick = ("one_run", "--set", "seconds=0", *TWO)
    long, short = (run(*quick, "-p", count, weighed=True) for count in (10**6, 10**5))
    work = f"Memory at 1e6 replications ({long.working:.0f} s) against 1e5"
    compare(work, long.coordinator + long.workers, short.coordinator + short.workers, "MB")


def _one_run(seed):
    return workloads.one_run(np.random.default_rng(seed))


def resource():
    def rate(by_hand):
        began, options = time.process_time(), {"min_time": 4000, "max_time": 4000, "seed": 1}
        mrip.run(workloads.desk, {"by_hand": by_hand}, engine="inline", **options)
        return 64 * 4000 * 0.8 / 1000 / (time.process_time() - began)

    rates, spread = middle([(rate(False), rate(True)) for _ in range(5)])
    compare(f"`record.resource` against records placed by hand {spread}", *rates, "k/s")


ROWS = [
    throughput,
    control,
    program,
    ks_rule,
    whole_process,
    start_up,
    memory,
    replications,
    waste,
    short_run,
    terminating,
    resource,
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        keep_ray_local(Path(home))
        # An installed mrip has its bytecode. A checkout may not, where Python is told to save none.
        for folder in ("algorithms", "workers", "orchestrator", "mrip", "benchmarks"):
            compileall.compile_dir(ROOT / folder, quiet=1)
        row("Work", "mrip", "Baseline", "Ratio")
        row(*["---"] * 4)
        for measure in ROWS:
            if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
                measure()
