"""Waiting for a program's pipes."""

import contextlib
import sys
import time
from collections.abc import Collection

if sys.platform == "win32":
    import msvcrt

    import win32pipe

    def ready(pipes: Collection[int], seconds: float) -> list[int]:
        """Those that can be read, or have ended. Windows cannot wait for a pipe, only look."""
        deadline = time.monotonic() + seconds
        while (
            not (readable := [*filter(_is_ready, pipes)]) and pipes and time.monotonic() < deadline
        ):
            time.sleep(0.001)
        return readable

    def _is_ready(pipe: int) -> bool:
        with contextlib.suppress(win32pipe.error):
            return bool(win32pipe.PeekNamedPipe(msvcrt.get_osfhandle(pipe), 0)[1])
        return True

else:
    import select

    def ready(pipes: Collection[int], seconds: float) -> list[int]:
        """Those that can be read, or have ended."""
        poll = select.poll()
        for pipe in pipes:
            poll.register(pipe, select.POLLIN)
        return [pipe for pipe, _ in poll.poll(seconds * 1000)] if pipes else []


def resize(pipe: int, size: int) -> None:
    """Only Linux can."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, size)
