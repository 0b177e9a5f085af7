"""The throughput of two programs that take equal turns, so that a machine's drift hits both alike.

While one runs, the other is suspended with all that it started. Start-up is not counted.
"""

import contextlib
import json
import select
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.measuring import ROOT, command, event_times

# Short enough to follow the drift. Each pause costs a program its caches and fires its timers.
TURN_SECONDS = 1.0
REPLICATIONS = 64


class Contender:
    """A program whose output is ready to be read once it has finished."""

    def __init__(self, words):
        quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self.process = subprocess.Popen(words, cwd=ROOT, **quiet)
        self.await_start()
        leader = psutil.Process(self.process.pid)
        self._family = [leader, *leader.children(recursive=True)]
        self._signal(signal.SIGSTOP)
        self._turns = [(0.0, time.time())]
        self.finished = False

    def await_start(self):
        raise NotImplementedError

    def outcome(self):
        """The times at which its work began and ended, and the observations that it made."""
        raise NotImplementedError

    def take_turn(self):
        began = time.time()
        self._signal(signal.SIGCONT)
        self.finished = bool(select.select([self.process.stdout], [], [], TURN_SECONDS)[0])
        if not self.finished:
            self._signal(signal.SIGSTOP)
        self._turns.append((began, time.time()))
        if self.finished:
            with self.process:
                first, last, self.made = self.outcome()
            self.seconds = sum(max(min(b, last) - max(a, first), 0) for a, b in self._turns)
            self.rate = self.made / self.seconds

    def abandon(self):
        self._signal(signal.SIGKILL)

    def _signal(self, number):
        for each in self._family:
            with contextlib.suppress(psutil.NoSuchProcess):
                each.send_signal(number)


class BarePool(Contender):
    def __init__(self, kind, length):
        words = ("-m", "benchmarks.pool", kind, REPLICATIONS, length)
        super().__init__([sys.executable, *map(str, words)])

    def await_start(self):
        self._began = float(self.process.stdout.readline())

    def outcome(self):
        ended, made = self.process.stdout.readline().split()
        return self._began, float(ended), int(made)


class Mrip(Contender):
    def __init__(self, kind, length):
        self._folder = tempfile.TemporaryDirectory()
        options = ("-p", REPLICATIONS, "--length", length, "--workers", 2)
        super().__init__(command(self._folder.name, kind, *options))

    def await_start(self):
        # A phase is logged once every worker has reported.
        events = Path(self._folder.name, "events.jsonl")
        while not events.exists() or '"event": "phase"' not in events.read_text():
            if self.process.poll() is not None:
                raise RuntimeError(f"{self.process.args} failed")
            time.sleep(0.05)

    def outcome(self):
        made = json.load(self.process.stdout)["observations"]
        self.process.wait()
        with self._folder as folder:
            times = event_times(folder)
        return times["worker_started"], times["finished"], made


def race(kind, length, *entrants):
    """Each entrant, once it has done the same work."""
    contenders = []
    try:
        for entrant in entrants:
            contenders.append(entrant(kind, length))
        while running := [each for each in contenders if not each.finished]:
            for each in running:
                each.take_turn()
    finally:
        for each in contenders:
            each.abandon()
    return contenders
