"""Writing a report to a file, where it may replace an earlier report and nothing else."""

import contextlib
from pathlib import Path

from mrip.orchestrator.store import outside
from mrip.orchestrator.store.folder import RunFolder

from .page import OPENING, page


def save(folder: RunFolder, file: Path) -> None:
    """Write the report of a run to `file`, or to what it links to."""
    outside.write(file, page(folder).encode(), "a report", is_report)


def is_report(file: Path) -> bool:
    with contextlib.suppress(OSError), file.open("rb") as opened:
        return opened.read(len(OPENING)) == OPENING.encode()
    return False
