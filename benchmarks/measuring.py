"""Timing whole processes, and watching their memory."""

import contextlib
import json
import select
import signal
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).parents[1]
PYTHON = [sys.executable, "-c"]
MRIP = [str(Path(sys.executable).with_name("mrip"))]
# Short enough to follow a shared machine's drift. A pause also brings a run's timers forward.
TURN_SECONDS = 1.0


class Run(NamedTuple):
    result: dict
    seconds: float
    printed: float
    """The seconds until the result was printed."""
    working: float
    """The seconds from when every worker had started to the result."""
    coordinator: float
    workers: float
    """Peak resident megabytes of the coordinator, and of the workers together."""


def timed(function, *arguments):
    began = time.perf_counter()
    value = function(*arguments)
    return time.perf_counter() - began, value


def process_seconds(*command):
    return timed(lambda: subprocess.run(command, cwd=ROOT, check=True, capture_output=True))[0]


def run(model, *options, weighed=False, in_turn=None):
    """`mrip run` in a process of its own, on a built-in model or one of workloads.py.

    If `in_turn` is given, the run is paused every moment to call it. That time does not count.
    """
    reference = model if "-" in model or model == "mm1" else f"benchmarks/workloads.py:{model}"
    with tempfile.TemporaryDirectory() as out:
        words = [*MRIP, "run", "--seed", "1", "--out", out, "--json", reference, *map(str, options)]
        began, peaks, paused = time.perf_counter(), {}, 0.0
        quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(words, cwd=ROOT, **quiet) as process:
            while weighed and process.poll() is None:
                _weigh(psutil.Process(process.pid), peaks)
                time.sleep(0.2)
            if in_turn:
                paused = _take_turns(process, Path(out, "events.jsonl"), in_turn)
            process.stdout.peek(1)
            printed = time.perf_counter() - began
            result = json.load(process.stdout)
        seconds = time.perf_counter() - began
        events = map(json.loads, Path(out, "events.jsonl").read_text().splitlines())
        times = {event["event"]: datetime.fromisoformat(event["timestamp"]) for event in events}
    working = times["finished"] - times.get("worker_started", times["started"])
    own = peaks.pop(process.pid, 0.0)
    return Run(result, seconds, printed, working.total_seconds() - paused, own, sum(peaks.values()))


def _take_turns(process, events, meanwhile):
    """Suspend a busy run now and then, with all that it started. Return for how long in all."""
    coordinator, family, paused = psutil.Process(process.pid), [], 0.0
    while not select.select([process.stdout], [], [], TURN_SECONDS)[0]:
        # A phase is logged once every worker has reported.
        if not family and events.exists() and '"event": "phase"' in events.read_text():
            family = [coordinator, *coordinator.children(recursive=True)]
        _signal(family, signal.SIGSTOP)
        if family and '"event": "finished"' not in events.read_text():
            paused += timed(meanwhile)[0]
        _signal(family, signal.SIGCONT)
    return paused


def _signal(processes, number):
    for each in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            each.send_signal(number)


def _weigh(coordinator, peaks):
    """Linux keeps each process's peak, so looking now and then misses none but the last moment."""
    with contextlib.suppress(psutil.Error, OSError, IndexError):
        for each in (coordinator, *coordinator.children(recursive=True)):
            if each is coordinator or each.name().startswith("ray::Mrip"):
                status = Path(f"/proc/{each.pid}/status").read_text()
                peaks[each.pid] = int(status.split("VmHWM:")[1].split()[0]) / 1024
