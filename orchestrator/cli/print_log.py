"""Sending all that the command's process prints to a log of limited size.

The text goes straight to the file, whose size a thread checks. A pipe would lose the last words
before a crash, and would block for ever on compiled code that prints while it holds the GIL.
"""

import contextlib
import os
import threading
from collections.abc import Iterator
from pathlib import Path

from mrip.orchestrator.store.logs import cut_off, is_full
from mrip.workers.system import redirect

CHECK_SECONDS = 0.1


@contextlib.contextmanager
def printing_to(log: Path, afterwards: int) -> Iterator[None]:
    """Send standard output and error to `log`, and on leaving to the descriptor `afterwards`."""
    leaving = threading.Event()
    checker = threading.Thread(target=_keep_to_limit, args=(log, leaving), daemon=True)
    with log.open("ab") as file:
        redirect(file.fileno(), file.fileno())
    checker.start()
    try:
        yield
    finally:
        leaving.set()
        checker.join()
        redirect(afterwards, afterwards)
        with contextlib.suppress(OSError):
            if is_full(log):
                cut_off(log)


def _keep_to_limit(log: Path, leaving: threading.Event) -> None:
    # The checks go on after a cut, since a process that the model started may still have the file.
    while not leaving.wait(CHECK_SECONDS):
        with contextlib.suppress(OSError):
            if is_full(log):
                _discard_printing()
                cut_off(log)


def _discard_printing() -> None:
    # Not `redirect`, which flushes streams that the model's thread is using.
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
