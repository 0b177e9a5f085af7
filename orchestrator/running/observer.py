"""What a session tells whoever is watching it."""

import contextlib
from pathlib import Path

from mrip.orchestrator.comparison import Comparison
from mrip.orchestrator.result import Result, Sample
from mrip.orchestrator.store.folder import RunFolder
from mrip.orchestrator.study.progress import Progress


class RunObserver:
    """An observer that shows nothing, as a call of the library needs."""

    watching = False
    in_caller = True
    """Whether the process is a caller's, which a signal to terminate must still end."""

    def attending(self, log: Path | None) -> contextlib.AbstractContextManager[None]:
        """Entered for as long as the workers run. Stray printing belongs in `log`."""
        return contextlib.nullcontext()

    def show(self, progress: Progress) -> None:
        """Called from another thread, several times a second."""

    def conclude(
        self, answer: Result | Comparison | Sample, repeat: str, folder: RunFolder | None
    ) -> None:
        """Called with the answer before Ray has shut down, which takes a while."""
