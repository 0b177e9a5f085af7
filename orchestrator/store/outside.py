"""Writing a file that the user names, which may replace one of its own kind and nothing else."""

from collections.abc import Callable
from pathlib import Path

from mrip.workers.errors import UsageError

from . import atomic
from .folder import NAMES, REPORT, RunFolder


def write(file: Path, data: bytes, kind: str, is_of_kind: Callable[[Path], bool]) -> None:
    """Write to `file`, or to what it links to. Its `kind` is such as "a report"."""
    try:
        if file.exists() and not file.is_file():  # a pipe or a device, which holds nothing to lose
            file.write_bytes(data)
            return
        target = file.resolve()
        if target.name in NAMES - {REPORT} and RunFolder(target.parent).holds_a_run():
            raise UsageError(f"{file} is part of a run's record. Choose another --out.")
        if target.exists() and target.stat().st_size and not is_of_kind(target):
            raise UsageError(
                f"{file} exists and is not {kind} of mrip's, so it is left as it is. "
                "Name another file with --out."
            )
        atomic.replace(target, data)
    except (OSError, RuntimeError) as error:  # Python reports a loop of links as the second
        cause = getattr(error, "strerror", error)
        raise UsageError(f"cannot write {file}: {cause}. Name another file with --out.") from None
