"""How little 16 workers wait: for a scout in a loose run, and for each other in one with none.

    python -m benchmarks.idle

The model sleeps, so two cores are enough. Its table is in docs/measurements.md.
"""

import itertools
import json
import statistics
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np

import mrip
from benchmarks.measuring import timed
from benchmarks.offline import keep_ray_local
from mrip.orchestrator.study.steady.scouting import REACH

WORKERS = 16
SEEDS = (1, 2, 3)
BLOCK = 32
BLOCKS_TIMED = 100


def sleepy(rng):
    """The wait in an M/M/1 queue at load 0.5, at a millisecond for each customer."""
    wait = 0.0
    while True:
        waits = []
        for step in rng.exponential(1, BLOCK) - rng.exponential(2, BLOCK):
            waits.append(wait)
            wait = max(wait + step, 0.0)
        time.sleep(BLOCK / 1000)
        yield np.array(waits)


def observation_seconds():
    """What one observation takes with no mrip."""
    blocks = itertools.islice(sleepy(np.random.default_rng(0)), BLOCKS_TIMED)
    seconds, _ = timed(list, blocks)
    return seconds / (BLOCKS_TIMED * BLOCK)


def trial(seed, **options):
    """A run's observations, and the seconds from each worker's start to the result."""
    with tempfile.TemporaryDirectory() as out:
        result = mrip.run("benchmarks.idle:sleepy", workers=WORKERS, seed=seed, out=out, **options)
        lines = Path(out, "events.jsonl").read_text().splitlines()
    assert result.status == "converged", result.message
    events = [json.loads(line) for line in lines]
    starts = [event for event in events if event["event"] == "worker_started"]
    return result.observations, [_time(events[-1]) - _time(start) for start in starts]


def _time(event):
    return datetime.fromisoformat(event["timestamp"]).timestamp()


def main():
    observation = observation_seconds()
    print(f"The scout's own time is {REACH * observation:.1f} s.\n")
    print("| Run | Measure | Mean | Range |\n|---|---|---|---|")
    loose = [trial(seed, precision="10%") for seed in SEEDS]
    times = [max(lives) / (REACH * observation) for _, lives in loose]
    _row("To 10%", "Time from the first worker's start ÷ the scout's own", times, ".2f")

    # A worker counts as busy only with observations that the answer uses.
    scoutless = [trial(seed, precision="2%", min_length=1024) for seed in SEEDS]
    works = [(observations * observation, lives) for observations, lives in scoutless]
    shares = [work / (WORKERS * min(lives)) for work, lives in works]
    _row("To 2%, with no scout", "Workers busy, once all have started", shares, ".0%")
    shares = [work / sum(lives) for work, lives in works]
    _row("The same", "Workers busy, each from its own start", shares, ".0%")


def _row(run, measure, values, form):
    span = f"{min(values):{form}} to {max(values):{form}}"
    print(f"| {run} | {measure} | {statistics.mean(values):{form}} | {span} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        keep_ray_local(Path(home))
        main()
