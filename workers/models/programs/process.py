"""One running program, whose output is read only as fast as it is needed."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence

from mrip.workers.errors import ModelError
from mrip.workers.system import allow_open_files

from . import pipes
from .guard import Guard

WAIT_SECONDS = 0.05
LONGEST_LINE = 2**20
KEPT_ERRORS = 2000
# A program that is failing has ended within this much more time and output.
ENDING_SECONDS = 2.0
ENDING_BYTES = 2**17
# A program runs ahead until its pipe is full, so the pipe stays a small fraction of what was read.
SMALLEST_PIPE = 4096
LARGEST_PIPE = 65_536
# Each program takes two.
OPEN_FILES = 65_536


class Process:
    def __init__(self, words: Sequence[str], environment: Mapping[str, str]) -> None:
        self.lines: list[bytes] = []
        self.code: int | None = None
        """The exit code, once all of the output has been read."""
        self.rest = b""
        """What it has printed since its last line break."""
        self._errors = b""
        self._read = self._pipe_size = 0
        allow_open_files(OPEN_FILES)
        self._guard = Guard()
        try:
            self._child = self._guard.start(
                words,
                # Python otherwise orders a set of text differently at each start.
                env={"PYTHONHASHSEED": "0", **os.environ, **environment},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
            )
        except OSError as error:
            self._guard.kill()
            raise ModelError(
                f"{words[0]} could not be started: {error.strerror}. It must be built for this "
                "machine, or be a script that begins with #!."
            ) from None
        assert self._child.stdout is not None
        assert self._child.stderr is not None
        self._out = self._child.stdout.fileno()
        self._open = {self._out, self._child.stderr.fileno()}
        self._pace()

    def read(self) -> bool:
        """Wait a moment for more `lines`, and say whether any came."""
        before = len(self.lines)
        ready = pipes.ready(self._open, WAIT_SECONDS)
        for descriptor in ready:
            data = os.read(descriptor, LARGEST_PIPE)
            if not data:
                self._open.remove(descriptor)
            elif descriptor == self._out:
                self._take(data)
            else:
                self._errors = (self._errors + data)[-KEPT_ERRORS:]
                sys.stderr.write(data.decode(errors="replace"))
        # Something that it started may keep the pipes open after it has gone.
        if not ready:
            with contextlib.suppress(subprocess.TimeoutExpired):
                code = self._child.wait(0 if self._open else WAIT_SECONDS)
                if not pipes.ready(self._open, 0) and (code or self._out not in self._open):
                    self.code = code
                    if self.rest and not code:
                        self.lines.append(self.rest)
                        self.rest = b""
        return len(self.lines) > before

    def await_end(self) -> Iterator[None]:
        """Read on for a moment, in case it is about to end. This yields between reads."""
        deadline = time.monotonic() + ENDING_SECONDS
        most = self._read + ENDING_BYTES
        while self.code is None and time.monotonic() < deadline and self._read < most:
            self.read()
            yield

    def ending(self) -> str:
        """How it ended, and the last that it wrote to standard error."""
        code = self.code or 0
        errors = self._errors.decode(errors="replace").strip()
        how = f"ended with exit code {code}"
        if code < 0:
            how = f"was killed by signal {-code} ({signal.strsignal(-code)})"
        stderr = f" Its standard error ended:\n\n{errors}" if errors else ""
        return f"the program {how}.{stderr}"

    def close(self) -> None:
        self._guard.kill()
        with self._child:
            self._child.kill()  # it may have left the group

    def _take(self, data: bytes) -> None:
        *lines, self.rest = (self.rest + data).split(b"\n")
        self.lines += lines
        self._read += len(data)
        self._pace()
        if len(self.rest) > LONGEST_LINE:
            raise ModelError(
                f"the program printed over {LONGEST_LINE:,} bytes with no line break, starting "
                f"{self.rest[:40]!r}. Print each observation as text, on a line of its own."
            )

    def _pace(self) -> None:
        size = min(max(1 << (self._read // 32).bit_length(), SMALLEST_PIPE), LARGEST_PIPE)
        if size > self._pipe_size:
            self._pipe_size = size
            pipes.resize(self._out, size)
