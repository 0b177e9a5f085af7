"""Runs that are killed at random moments, and runs with one slow worker.

    python -m benchmarks.faults [kills] [uneven]

It prints the figures of docs/measurements.md. It needs Linux, two idle cores and half an hour.
"""

import contextlib
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil

from benchmarks.coverage import row
from benchmarks.measuring import MRIP, ROOT, command, event_times, run
from benchmarks.offline import keep_ray_local

QUIET = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "cwd": ROOT}
# The slow worker runs for this share of each period.
SHARE, PERIOD_SECONDS = 1 / 4, 0.08


def kills(count=50):
    """Each is killed at a moment between its folder's making and its end."""
    words, rng, tally = ("scalar", "--precision", "4%", "--workers", 2), random.Random(1), Counter()
    whole = run(*words)
    while tally["killed"] < count:
        with tempfile.TemporaryDirectory() as scratch:
            out, before = Path(scratch, "run"), _processes()
            with subprocess.Popen(again := command(out, *words), **QUIET) as process:
                while not out.exists():
                    time.sleep(0.0002)
                # A fifth of the moments are in the first 5 ms, while the folder is being filled.
                time.sleep(rng.random() * rng.choices([0.005, whole.seconds], [1, 4])[0])
                if process.poll() is not None:
                    continue
                process.kill()
            tally["killed"] += 1
            tally["left a process"] += bool(psutil.wait_procs(_processes() - before, 15)[1])
            if not (begun := (out / "settings.json").exists()):
                tally["had not begun"] += 1
            done = subprocess.run([*MRIP, "resume", "--json", out] if begun else again, **QUIET)
            tally["same answer"] += json.loads(done.stdout)["outputs"] == whole.result["outputs"]
    print(dict(tally))


def _processes():
    """Run this in a PID namespace of its own, or on an idle machine."""
    return set(psutil.process_iter())


def uneven():
    """The ideal has the speed of the even run, less the share of a core that was taken away."""
    row("Run", "Even workers", "One held back", "Moves", "Share of the ideal speed")
    row(*["---"] * 5)
    for words in (("events", "--length", 100_000), ("scalar", "--precision", "0.6%")):
        even = run(*words, "--workers", 2)
        result, seconds, moves = _held_back(*words, "--workers", 2)
        assert result == even.result
        ideal = even.working * 2 / (1 + SHARE)
        times = (f"{each:.0f} s" for each in (even.working, seconds))
        row(" ".join(map(str, words)), *times, moves, f"{ideal / seconds:.2f}")


def _held_back(*words):
    with tempfile.TemporaryDirectory() as out:
        with subprocess.Popen(command(out, *words), **QUIET) as process:
            while not (workers := _workers(process)):
                time.sleep(0.02)
            with contextlib.suppress(psutil.NoSuchProcess):
                while process.poll() is None:
                    workers[0].suspend()
                    time.sleep((1 - SHARE) * PERIOD_SECONDS)
                    workers[0].resume()
                    time.sleep(SHARE * PERIOD_SECONDS)
            result = json.load(process.stdout)
        times, moves = event_times(out), Path(out, "events.jsonl").read_text().count("work_moved")
    return result, times["finished"] - times["worker_started"], moves


def _workers(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        started = psutil.Process(process.pid).children(recursive=True)
        return [each for each in started if each.name().startswith("ray::Mrip")]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        keep_ray_local(Path(home))
        for measure in (kills, uneven):
            if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
                measure()
