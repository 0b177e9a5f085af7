"""Noticing that a model on a cluster looks for a file which stayed behind.

A model may carry on without a file, on a default, and so give the answer of another model. A worker
therefore notes what the model fails to find. Only the coordinator knows what stayed behind, so not
even the names of those files leave its machine.
"""

import glob
import os
import re
import sys
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mrip.workers.errors import UsageError
from mrip.workers.system import command_line, relative

MOST_NOTED = 10_000
MOST_NAMED = 5


class Searches:
    """The paths and patterns in a worker's copy of the folder that this process has looked for."""

    def __init__(self, root: str) -> None:
        self._root = os.path.join(root, "")
        self._seen: set[str] = set()
        self._fresh: list[str] = []
        self._stat = os.stat
        sys.addaudithook(self._audit)

        def stat(path: Any, **options: Any) -> os.stat_result:  # no audit event tells of it
            try:
                return self._stat(path, **options)
            except FileNotFoundError:
                self._note(path, glob.escape)
                raise

        for functions in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
            if os.stat in functions:
                functions.add(stat)
        os.stat = stat

    def take(self) -> list[str]:
        """Glob patterns, relative to the copy, that have not been taken before.

        What the model has made since, such as a folder for its output, was not missed.
        """
        fresh, self._fresh = self._fresh, []
        return [pattern for pattern in fresh if not os.access(self._root + pattern, os.F_OK)]

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            if not arguments[2] & os.O_CREAT and isinstance(arguments[0], str | os.PathLike):
                self._note_if_absent(arguments[0])
        elif event in ("os.listdir", "os.scandir"):
            self._note_if_absent(arguments[0])
        elif event == "glob.glob":
            self._note(arguments[0], str)
        elif event in ("pathlib.Path.glob", "pathlib.Path.rglob"):
            between = "**" if event.endswith("rglob") else ""
            self._note(os.path.join(arguments[0], between, arguments[1]), str)

    def _note_if_absent(self, path: Any) -> None:
        if isinstance(path, str | os.PathLike) and not os.access(path, os.F_OK):
            self._note(path, glob.escape)

    def _note(self, path: Any, as_pattern: Any) -> None:
        if isinstance(path, int) or len(self._seen) >= MOST_NOTED:
            return
        whole = os.path.abspath(os.fsdecode(path))
        if whole.startswith(self._root) and whole not in self._seen:
            self._seen.add(whole)
            self._fresh.append(as_pattern(whole.removeprefix(self._root)))


@dataclass(frozen=True)
class Sent:
    """What the nodes have of the folder `root`."""

    root: Path
    directory: Path
    """The folder in it that the workers run in."""
    files: Collection[Path]

    def check(self, patterns: Iterable[str]) -> None:
        """Refuse to go on if a worker has looked for a file that stayed behind.

        Hidden files are passed over, since libraries look for such files of their own accord.
        """
        for pattern in patterns:
            if not any(part.startswith((".", "__pycache__")) for part in Path(pattern).parts):
                matches = glob.glob(pattern, root_dir=self.root, recursive=True)
                if behind := self._behind(self.root / name for name in matches):
                    raise UsageError(f"the model looked for a file. {advice(behind)}")

    def explain(self, failure: str, directory: Path) -> str:
        """What to add to the message of a failure, in case a file that stayed behind caused it."""
        words = set(re.findall(r"[\w.][\w./-]*", failure))
        words |= {word.rstrip(".") for word in words} | set(re.findall(r"'([^'\n]+)'", failure))
        # A path into a worker's copy names its file after the copy's own folder.
        paths = {directory / word for word in words if len(word) < 250}
        paths |= {
            self.root / name for name in re.findall(r"/mrip-[0-9a-f]{16}/([^'\"\n:]+)", failure)
        }
        for module in re.findall(r"No module named '([\w.]+)'", failure):
            for folder in {file.parent for file in self.files}:
                place = folder.joinpath(*module.split("."))
                paths |= {place, place.with_suffix(".py")}
        inside = (Path(os.path.normpath(path)) for path in paths)
        behind = self._behind(path for path in inside if path.is_relative_to(self.root))
        return advice(behind) if behind else ""

    def _behind(self, paths: Iterable[Path]) -> list[Path]:
        def stayed(path: Path) -> bool:
            if os.path.isdir(path):
                was_sent = any(file.is_relative_to(path) for file in self.files)
                return not was_sent and bool(os.listdir(path))
            return os.path.isfile(path) and path not in self.files

        return sorted(filter(stayed, paths))


def advice(paths: Collection[Path]) -> str:
    names = [relative(path) for path in paths][:MOST_NAMED]
    more = " and more" if len(paths) > MOST_NAMED else ""
    flags = " ".join(command_line(["--send", name]) for name in names)
    return (
        f"{', '.join(names)}{more} stayed on this machine, as "
        "does all that Git ignores, that is hidden, or that a link leads out to. If the model "
        f"needs it, and the cluster may have it, add {flags}."
    )
