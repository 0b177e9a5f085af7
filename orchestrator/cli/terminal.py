"""The command's own standard output and error, which nothing else can write to."""

import contextlib
import functools
import json
import os
import re
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Self, TextIO

from mrip.orchestrator.result import Document
from mrip.orchestrator.study.progress import Progress
from mrip.workers.errors import EngineError
from mrip.workers.system import redirect

from .print_log import printing_to

if TYPE_CHECKING:
    from rich.live import Live

# In a log, lines come this far apart at first, and further apart as the run goes on.
FIRST_LINE_SECONDS = 2.0
LAST_LINE_SECONDS = 60.0


class Terminal:
    """While it is open, whatever a model or Ray prints goes to standard error, or to a log."""

    def __init__(self, *, as_json: bool) -> None:
        self.as_json = as_json
        self._live: Live | None = None
        self._began = time.monotonic()
        self._next_line = self._began + FIRST_LINE_SECONDS
        self._last_notes: tuple[str, bool, bool, bool] | None = None
        self._debugging = False

    def __enter__(self) -> Self:
        self._out = _own(sys.stdout)
        self._err = _own(sys.stderr)
        redirect(self._err.fileno(), self._err.fileno())
        return self

    def __exit__(self, *_: object) -> None:
        # At exit a model may still print, so with --json standard output stays out of its reach.
        redirect((self._err if self.as_json else self._out).fileno(), self._err.fileno())
        for stream in (self._out, self._err):
            with contextlib.suppress(OSError):
                stream.close()

    def release(self) -> None:
        """Give standard output back to the process, for a command that runs no model."""
        redirect(self._out.fileno(), self._err.fileno())

    def result(self, document: Document, lines: Iterable[str]) -> None:
        """Print the document if JSON was asked for, and else the lines."""
        text = json.dumps(document, indent=2) if self.as_json else "\n".join(lines)
        with _writing_out():
            print(text, file=self._out, flush=True)

    def write(self, data: bytes) -> None:
        """Put bytes on standard output, whatever its encoding."""
        with _writing_out():
            self._out.buffer.write(data)
            self._out.flush()

    def say(self, text: str) -> None:
        """Print a remark on standard error."""
        with contextlib.suppress(OSError):
            print(text, file=self._err, flush=True)

    @contextlib.contextmanager
    def viewing(self, log: Path | None = None) -> Iterator[None]:
        """Show progress, and meanwhile send all other printing to `log`."""
        if sys.gettrace() and "bdb" in sys.modules:  # a debugger needs the terminal
            yield
            return
        with contextlib.ExitStack() as stack:
            if log is not None:
                stack.enter_context(printing_to(log, afterwards=self._err.fileno()))
            if self._err.isatty() and os.environ.get("TERM") != "dumb":
                stack.enter_context(self._drawing())
            stack.callback(setattr, sys, "breakpointhook", sys.breakpointhook)
            sys.breakpointhook = functools.partial(self._break, stack)
            yield

    def show(self, progress: Progress, alert: str = "") -> None:
        """Redraw the live view, or else print a line if one is due or there is something new."""
        from mrip.orchestrator.views import live

        if self._debugging:
            return
        notes = _news(progress, alert)
        changed = any(notes) and notes != self._last_notes and (progress["workers"] or alert)
        screen = self._live
        now = time.monotonic()
        if screen is not None:
            with contextlib.suppress(OSError):
                screen.update(live.frame(progress, *screen.console.size, alert), refresh=True)
        elif now > self._next_line or changed:
            self.say(live.line(progress, alert))
            self._last_notes = notes
            pause = min(max((now - self._began) / 4, FIRST_LINE_SECONDS), LAST_LINE_SECONDS)
            self._next_line = now + pause

    @contextlib.contextmanager
    def _drawing(self) -> Iterator[None]:
        from rich.console import Console
        from rich.live import Live

        self._live = Live(
            console=Console(file=self._err),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        try:
            self._live.start()
            yield
        finally:
            screen = self._live
            self._live = None
            with contextlib.suppress(OSError):
                screen.stop()

    def _break(self, view: contextlib.ExitStack) -> None:
        """`breakpoint()` in an inline model: give up the view, and hand over the terminal."""
        import pdb

        self._debugging = True
        view.close()
        pdb.Pdb().set_trace(sys._getframe(1))

    def wrapped(self, line: str) -> str:
        """A line of prose, wrapped on a terminal. Not for a command, which must be copied whole."""
        try:
            width = min(os.get_terminal_size(self._out.fileno()).columns or 80, 100)
        except (OSError, ValueError):  # `isatty` would not do: on Windows, NUL is one
            return line
        indent = " " * (len(line) - len(line.lstrip()) + 2)
        return textwrap.fill(line, width, subsequent_indent=indent, break_on_hyphens=False)


def _news(progress: Progress, alert: str) -> tuple[str, bool, bool, bool]:
    """The things whose change is worth a line at once. A change in a figure is not."""
    wording = re.split(r"\d", progress["activity"])[0]
    estimated = any(output["estimates"] for output in progress["outputs"].values())
    long_run = progress["elapsed"] > FIRST_LINE_SECONDS
    return wording, bool(alert), bool(progress["waiting"]), estimated and long_run


@contextlib.contextmanager
def _writing_out() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        pass
    except OSError as error:
        raise EngineError(f"cannot write to standard output: {error.strerror}.") from None


def _own(stream: TextIO) -> TextIO:
    """A private copy of a stream, which stays where it is when the stream is redirected."""
    stream.flush()
    return os.fdopen(os.dup(stream.fileno()), "w", encoding=stream.encoding, errors="replace")
