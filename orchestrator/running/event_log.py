"""Where a run's events, passing warnings and printed text go."""

import contextlib
import sys
from collections.abc import Iterator

from mrip.algorithms.notes import Note
from mrip.orchestrator.result import FORMAT
from mrip.orchestrator.store.folder import RunFolder
from mrip.orchestrator.views import messages

MOST_PRINTED = 5_000_000


class EventLog:
    def __init__(self, folder: RunFolder | None) -> None:
        self.warnings: list[Note] = []
        self.trouble: OSError | None = None
        """The first failure to write to the folder, which ends the run."""
        self._folder = folder
        self._room = MOST_PRINTED
        if folder:
            import structlog

            stamp = structlog.processors.TimeStamper(fmt="iso")
            steps = [structlog.processors.add_log_level, stamp, structlog.processors.JSONRenderer()]
            self._log = structlog.BoundLogger(self, steps, {"format": FORMAT})  # type: ignore[arg-type]

    def event(self, name: str, /, **facts: object) -> None:
        if self._folder:
            self._log.info(name, **facts)

    def warn(self, note: Note) -> None:
        self.warnings.append(note)
        warning = messages.warning(note)
        self.event("warning", code=warning.code, message=warning.message)

    def printed(self, text: str) -> None:
        if not text or self._room <= 0:
            return
        if len(text) >= self._room:
            kept = text[: text.rfind("\n", 0, self._room) + 1]
            text = f"{kept}[the rest of what the model printed is left out]\n"
            self._room = 0
        self._room -= len(text)
        if self._folder:
            with self.writing():
                self._folder.append("output.log", text)
        else:
            sys.stderr.write(text)

    def info(self, line: str) -> None:
        """What structlog calls with a finished line."""
        if self._folder:
            with self.writing():
                self._folder.append("events.jsonl", f"{line}\n")

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.trouble = self.trouble or error
