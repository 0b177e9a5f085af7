"""The few things that Windows does in another way."""

import contextlib
import ctypes
import os
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path


def command_line(words: Iterable[str]) -> str:
    """The words as they would be typed in this system's shell."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(map(_quoted_for_windows, words))


def _quoted_for_windows(word: str) -> str:
    """Double quotes serve both in the command prompt and in PowerShell."""
    if re.fullmatch(r"[\w%+=:./\\-]+", word):
        return word
    # Backslashes are doubled before a quote, and so before the closing one too.
    escaped = re.sub(r'(\\*)"', r'\1\1\\"', word)
    return '"' + re.sub(r"(\\+)$", r"\1\1", escaped) + '"'


def relative(path: str | Path, start: str | Path = os.curdir) -> str:
    """A path from `start`, unless it is on another drive."""
    try:
        return os.path.relpath(path, start)
    except ValueError:
        return os.path.abspath(path)


def redirect(out: int, err: int) -> None:
    """Send this process's standard output and error, at every level, to these descriptors."""
    flush()
    os.dup2(out, 1)
    os.dup2(err, 2)
    if sys.platform == "win32":  # a stream that began on the console can write nowhere else
        for name, number in (("stdout", 1), ("stderr", 2)):
            stream = os.fdopen(number, "w", 1, "utf-8", "replace", closefd=False)
            setattr(sys, name, stream)


def flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    # What a compiled model has printed waits in the C library's own buffers.
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)


def allow_open_files(count: int) -> None:
    """The usual limit, which a process may raise, is 256 or 1,024. Windows has none."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = count if hard == resource.RLIM_INFINITY else min(hard, count)
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
