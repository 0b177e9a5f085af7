"""The driver in a process of its own, since Ray ends a driver whose raylet or GCS has died.

That also keeps Ray's settings, signal handlers and hooks out of the caller's process. Each of the
two processes ends all that was started for the run, if the other is killed.
"""

import contextlib
import os
import queue
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import IO, Any

from mrip.workers.errors import EngineError

from .driver import Driver
from .leftovers import clean_up
from .serving import GONE, GREETING, LEAVE_SECONDS, UNANSWERED, in_a_thread, received, send

LOOK_SECONDS = 0.05
# The standard library comes first, since a file of the user's may have the name of a part of it.
_SERVE = """
import os, pickle, sys
pipe = os.fdopen(os.dup(0), "rb")
sys.path[:] = [os.path.dirname(pickle.__file__), *pickle.load(pipe)]
from mrip.workers.engines.ray.serving import serve
serve(pipe)
"""
_NO_START = "the process that drives Ray did not start (`--engine inline` runs without it)."
Connect = Callable[[], Driver]


class DriverProcess:
    """A proxy for the `Driver` that `connect` makes in the other process.

    A call raises `KeyboardInterrupt` if it is `cancelled` while it waits. The `scratch` folder is
    removed at the end.
    """

    def __init__(
        self,
        connect: Connect,
        variables: Mapping[str, str],
        scratch: str | None,
        cancelled: Callable[[], bool],
    ) -> None:
        self.cancelled = cancelled
        self._scratch = scratch
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            env=os.environ | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Ctrl-C is the coordinator's to handle.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._calls = 0
        # Threads move the bytes, so that an interrupt cannot come in the middle of a message.
        in_a_thread(_read, self._process.stdout, self._replies)
        in_a_thread(_write, self._process.stdin, self._requests)
        self._requests.put([*map(os.path.abspath, sys.path)])
        self._requests.put((connect, scratch, os.getpid()))

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def call(*arguments: object) -> Any:
            self._calls += 1
            self._requests.put((self._calls, name, arguments))
            return None if name in UNANSWERED else self._reply()

        return call

    def close(self) -> None:
        self._requests.put(None)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(LEAVE_SECONDS)
        clean_up(self._process.pid, self._scratch)
        self._process.kill()
        self._process.wait()

    def _reply(self) -> Any:
        while True:
            try:
                reply = self._replies.get(timeout=LOOK_SECONDS)
            except queue.Empty:
                if self.cancelled():
                    raise KeyboardInterrupt from None
                continue
            if reply is None or isinstance(reply, EngineError):
                self._replies.put(reply)
                raise reply or EngineError(GONE)
            if reply[0] == self._calls:
                return reply[1]


def _read(pipe: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    with pipe:
        # Python's start-up may have printed something first.
        if not any(line.endswith(GREETING) for line in pipe):
            messages.put(EngineError(_NO_START))
        for message in received(pipe):
            messages.put(message)
    messages.put(None)


def _write(pipe: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    with contextlib.suppress(OSError), pipe:
        for message in iter(messages.get, None):
            send(pipe, message)
        send(pipe, None)  # a process that the caller has forked may hold the pipe open
