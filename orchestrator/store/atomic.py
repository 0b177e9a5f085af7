"""Replacing a file so that a reader sees the old one or the new, whatever happens in between."""

import contextlib
import os
import secrets
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

_T = TypeVar("_T")
TRIES = 200
PAUSE_SECONDS = 0.01


def scratch_in(folder: Path) -> Path:
    """A name that no file of the user's has."""
    return folder / f".mrip-{secrets.token_hex(8)}.part"


def replace(path: Path, data: bytes) -> None:
    """Write a file, which keeps its permissions if it exists."""
    scratch = scratch_in(path.parent)
    try:
        with scratch.open("xb") as file:
            with contextlib.suppress(OSError):
                shutil.copymode(path, scratch)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _patiently(lambda: scratch.replace(path))
    finally:
        scratch.unlink(missing_ok=True)


def read(path: Path) -> bytes:
    return _patiently(path.read_bytes)


def sweep(folder: Path) -> None:
    """Remove what a writer that was killed has left."""
    for scratch in folder.glob(".mrip-*.part"):
        with contextlib.suppress(OSError):
            scratch.unlink()


def _patiently(action: Callable[[], _T]) -> _T:
    """On Windows, a file cannot be replaced while it is read, nor read while it is replaced."""
    for _ in range(TRIES if sys.platform == "win32" else 0):
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(PAUSE_SECONDS)
    return action()
