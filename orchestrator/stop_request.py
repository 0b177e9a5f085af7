"""Ending a run from outside: by Ctrl-C, SIGTERM, `mrip stop` or the clock."""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from .study.outcome import Ending

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
GRACE_SECONDS = 0.5


class StopRequest:
    """A request to end. It interrupts the model or the wait for it, but never the analysis."""

    def __init__(self, *, passes_on: bool = False) -> None:
        """If it `passes_on`, a signal other than Ctrl-C reaches its own handler at the end."""
        self.reason: Ending | None = None
        self._since = 0.0
        self._open = False
        self._previous: dict[int, Any] = {}
        self._passes_on = passes_on
        self._received: list[int] = []

    def __enter__(self) -> "StopRequest":
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                # Under nohup a hang-up is ignored, and must stay so.
                if number == signal.SIGINT or signal.getsignal(number) is not signal.SIG_IGN:
                    self._previous[number] = signal.signal(number, self._on_signal)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        for number in dict.fromkeys(self._received) if self._passes_on else ():
            if number != signal.SIGINT:
                signal.raise_signal(number)

    def request(self, reason: Ending) -> None:
        if self.reason is None:
            self._since = time.monotonic()
            self.reason = reason

    def requested(self) -> bool:
        return self.reason is not None

    def insist(self) -> None:
        """From another thread: break into a model that has not returned since the request."""
        overdue = self.reason and time.monotonic() - self._since > GRACE_SECONDS
        if overdue and self._open and self._previous:
            if sys.platform == "win32":
                signal.raise_signal(signal.SIGINT)
            else:
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    @contextlib.contextmanager
    def interruptible(self) -> Iterator[None]:
        self._open = True
        try:
            yield
        finally:
            self._open = False

    def _on_signal(self, number: int, _: object) -> None:
        self._received.append(number)
        self.request(Ending.STOPPED)
        if self._open:
            raise KeyboardInterrupt
