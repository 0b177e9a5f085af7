"""Letting this machine's workers take turns on each other's cores.

Cores differ in speed, by design or because of what else runs on them. A replication cannot leave
its worker, so without turns the slowest core would set the pace.
"""

import contextlib
import os
import sys
import time
from collections.abc import Iterable
from pathlib import Path

TURN_SECONDS = 0.5
_SECOND_MEMORY_NODE = Path("/sys/devices/system/node/node1")


class Rota:
    def __init__(self) -> None:
        # Where memory belongs to some of the cores, a worker must stay beside its own.
        self._possible = sys.platform == "linux" and not _SECOND_MEMORY_NODE.exists()
        self._due = 0.0

    def tend(self, pids: Iterable[int]) -> None:
        """Move each busy process to the next one's core, if it is time."""
        if not self._possible or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + TURN_SECONDS
        # A worker may die at any moment, and a sandbox may forbid all this.
        with contextlib.suppress(OSError):
            busy = {core: pid for pid in pids if (core := _busy_core(pid)) is not None}
            cores = sorted(busy)
            for core, following in zip(cores, cores[1:] + cores[:1], strict=True):
                if core != following:
                    _move(busy[core], following)


def _busy_core(pid: int) -> int | None:
    """The core on which a process is running or waits to run."""
    fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
    return int(fields[36]) if fields[0] == b"R" else None


def _move(pid: int, core: int) -> None:
    """It is not pinned there: the system can still move it out of another program's way."""
    if core in (allowed := os.sched_getaffinity(pid)):
        try:
            os.sched_setaffinity(pid, {core})
        finally:
            os.sched_setaffinity(pid, allowed)
