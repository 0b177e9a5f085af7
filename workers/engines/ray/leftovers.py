"""Ending all that the driver's process has started, even what has been orphaned."""

import contextlib
import os
import shutil
import sys
import time

import psutil

KILL_SECONDS = 5.0
LOOK_SECONDS = 0.01


def clean_up(leader: int, scratch: str | None) -> None:
    """End the others in the session of the `leader`, and remove their `scratch` folder."""
    deadline = time.monotonic() + KILL_SECONDS
    # One may start another before it is ended.
    while (members := _members(leader)) and time.monotonic() < deadline:
        for process in members:
            with contextlib.suppress(psutil.Error):
                process.kill()
        time.sleep(LOOK_SECONDS)
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)


def _members(leader: int) -> list[psutil.Process]:
    members = set(psutil.Process().children(recursive=True) if leader == os.getpid() else ())
    if sys.platform == "win32":  # it has no sessions, but Ray has its processes end with the driver
        return list(members)
    for pid in psutil.pids():
        with contextlib.suppress(OSError, psutil.Error):
            if pid != leader and os.getsid(pid) == leader:
                members.add(psutil.Process(pid))
    return [process for process in members if _is_alive(process)]


def _is_alive(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.Error):
        return process.status() != psutil.STATUS_ZOMBIE
    return False
