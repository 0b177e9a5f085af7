"""The time and memory of `mrip analyze` on a large file, beside those of only reading it.

    python -m benchmarks.reading

Each is a whole process, and the middle of five turns. Its table is in docs/measurements.md.
"""

import multiprocessing
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.long_runs import waits
from benchmarks.measuring import MRIP, PYTHON

TURNS = 5


def one_run(rng, count):
    return {"wait": waits(rng, count, 0.5) + rng.exponential(size=count)}


def long_table(rng, count):
    return {"run": np.arange(count) * 64 // count, **one_run(rng, count)}


def write(path, make, count):
    pl.DataFrame(make(np.random.default_rng(1), count)).write_csv(path)


def cost(*command):
    """The seconds and the peak megabytes of a process."""
    began = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, command
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def main():
    print("| File | Values | Polars alone | `mrip analyze` | Ratio | Memory |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "output.csv"))
        for label, make in (("One run", one_run), ("64 runs in a long table", long_table)):
            for count in (10**6, 10**7):
                # In a process of its own, since a child's peak memory includes its parent's.
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    pool.apply(write, (path, make, count))
                bare = [*PYTHON, f"import polars; polars.read_csv({path!r})"]
                turns = [(cost(*bare), cost(*MRIP, "analyze", path)) for _ in range(TURNS)]
                reading = statistics.median(theirs[0] for theirs, _ in turns)
                seconds, memory = np.median([ours for _, ours in turns], axis=0)
                cells = (f"{reading:.2f} s", f"{seconds:.2f} s", f"{seconds / reading:.1f}")
                print(f"| {label} | {count:,} | {' | '.join(cells)} | {memory:,.0f} MB |")


if __name__ == "__main__":
    main()
