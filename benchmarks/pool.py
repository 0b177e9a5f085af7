"""The baseline of throughput: replications in a bare pool of two processes, with no analysis.

    python -m benchmarks.pool KIND REPLICATIONS LENGTH

It prints the time when both processes have started, and then the time and count when they finish.
"""

import multiprocessing
import sys
import time

from benchmarks.workloads import bare

if __name__ == "__main__":
    kind, replications, length = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    with multiprocessing.get_context("fork").Pool(2) as pool:
        pool.map(time.sleep, [0.1, 0.1], 1)
        print(time.time(), flush=True)
        made = pool.starmap(bare, [(kind, length, seed) for seed in range(replications)], 1)
        print(time.time(), sum(made), flush=True)
