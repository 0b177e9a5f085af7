"""The run folder, which is the record of a run (docs/reference.md). Reading it needs only JSON."""

import contextlib
import errno
import itertools
import json
import os
import shutil
import socket
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from mrip.orchestrator.comparison import Comparison
from mrip.orchestrator.result import FORMAT, Result
from mrip.workers.errors import UsageError

from . import atomic

HOME = Path("mrip-runs")
REPORT = "report.html"
EARLIER = "earlier"
SETTLED = "settled"
NAMES = frozenset(
    [f"{name}.json" for name in ("settings", "result", "progress", "traces", "checkpoints")]
    + ["replications.json", "events.jsonl", "output.log", "ray.log", "snapshot.pickle"]
    + ["lock", "stop", REPORT, EARLIER, SETTLED]
)
"""All that mrip may write in a run folder. A new run takes a folder only if these are free."""
_FIRST = ("lock", "events.jsonl")
"""Those that are made, empty, before the settings."""
# A coordinator writes its progress every second. On shared storage a lock may not be visible
# from another machine, so there a heartbeat this recent counts as life.
STALE_SECONDS = 15
_DAMAGED = (OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError)


class RunFolder:
    """The files of one run. A document is named without its `.json`, as in `read("result")`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.place = path.absolute()
        """The path that still holds if a model changes the working directory."""

    @classmethod
    @contextlib.contextmanager
    def claimed(cls, path: Path, *, numbered: bool = False) -> Iterator["RunFolder"]:
        """Hold a folder for a new run. If it is taken, a `numbered` name gets the next number.

        One that has no settings, and whose lock is free, is of a run that never began.
        """
        for count in itertools.count(1):
            folder = cls(path if count == 1 else path.with_name(f"{path.name}-{count}"))
            if numbered and os.path.lexists(folder.path):
                continue
            folder._refuse_if_taken()
            try:
                folder.path.mkdir(parents=True, exist_ok=not numbered)
                break
            except OSError as error:
                if not (numbered and isinstance(error, FileExistsError) and folder.path.is_dir()):
                    raise UsageError(
                        f"cannot make the run folder {folder.path}: {error.strerror}. "
                        "Choose another with --out."
                    ) from None
        with folder.held():
            folder._refuse_if_taken()
            with contextlib.suppress(OSError):  # the settings will fail too, and say why
                (folder.place / "events.jsonl").touch()
            yield folder

    def _refuse_if_taken(self) -> None:
        there = (name for name in NAMES if os.path.lexists(self.place / name))
        taken = sorted(n for n in there if n not in _FIRST or not _is_empty(self.place / n))
        if taken and self.holds_a_run():
            raise UsageError(
                f"{self.path} holds another run. Choose a new --out, or carry that run on with "
                f"`mrip resume {self.path}`."
            )
        if taken:
            raise UsageError(
                f"{self.path} holds {', '.join(taken)}, which a run would write over. "
                "Choose another --out."
            )

    def holds_a_run(self) -> bool:
        return self.salvage("settings") is not None

    @classmethod
    def open(cls, path: Path | None) -> "RunFolder":
        """The run at `path`, or the latest."""
        if path is None:
            folders = cls.all()
            if not folders:
                raise UsageError(f"there is no run here or in {HOME}/. Name a run folder.")
            return folders[-1]
        for folder in (cls(path), cls(HOME / path)):
            if (folder.path / "settings.json").is_file():
                folder.require("settings")
                return folder
        if _is_empty(path / "lock"):
            raise UsageError(f"the run in {path} ended before it had begun. Repeat its command.")
        raise UsageError(f"{path} is not a run folder. `mrip runs` lists those that are here.")

    @classmethod
    def all(cls, *places: Path) -> list["RunFolder"]:
        """The runs directly inside some folders, oldest first."""
        files = (
            file for place in places or (HOME, Path()) for file in place.glob("*/settings.json")
        )
        folders = [cls(file.parent) for file in files if (file.parent / "events.jsonl").exists()]
        return sorted(folders, key=lambda folder: (folder._started(), folder.path))

    def read(self, name: str) -> dict[str, Any] | None:
        """A JSON document, or None if it has not been written."""
        from . import schema  # `mrip --help` reads no folder

        file = self.path / f"{name}.json"
        try:
            document = schema.decode(name, atomic.read(self.place / file.name))
        except FileNotFoundError:
            return None
        except _DAMAGED as error:
            cause = f"is damaged or is not mrip's ({error})"
            raise UsageError(f"{file} {cause}. Restore it, or repeat the run.") from None
        version = int(document["format"])
        if version > FORMAT:
            raise UsageError(f"{file} has format {version}, from a newer mrip. Upgrade to read it.")
        return document

    def result(self, document: dict[str, Any] | None = None) -> Result | Comparison:
        """The latest result, or that of its `document`, with what its figures need."""
        import msgspec

        result = document or self.require("result")
        if "scenarios" in result:
            asked = self.require("settings")["options"]
            return msgspec.convert(result | {"_asked": asked}, Comparison)
        traces = (self.salvage("traces") or {}).get("outputs", {})
        return msgspec.convert(result | {"_traces": traces}, Result)

    def salvage(self, name: str) -> dict[str, Any] | None:
        """A document that one can do without, or None if it is missing or damaged."""
        with contextlib.suppress(UsageError):
            return self.read(name)
        return None

    def require(self, name: str) -> dict[str, Any]:
        """A document that must be there, and sound."""
        document = self.read(name)
        if document is None:
            raise UsageError(f"{self.path} has no {name}.json; its run never got under way.")
        return document

    def write(self, name: str, document: dict[str, Any], *, indent: int | None = 2) -> None:
        text = json.dumps({"format": FORMAT, **document}, indent=indent, allow_nan=False)
        self.write_bytes(f"{name}.json", f"{text}\n".encode())

    def write_bytes(self, name: str, data: bytes) -> None:
        atomic.replace(self.place / name, data)

    def earlier(self) -> list["RunFolder"]:
        """The results that the run had before it was resumed, oldest first."""
        files = self.place.glob(f"{EARLIER}/*/settings.json")
        paths = (self.path / EARLIER / file.parent.name for file in files)
        numbered = (path for path in paths if path.name.isdecimal())
        return [RunFolder(path) for path in sorted(numbered, key=lambda path: int(path.name))]

    def keep_earlier(self) -> "RunFolder":
        """Copy the present result, and what a report of it needs, to a run folder of its own."""
        result = self.require("result")
        kept = self.earlier()
        if kept and kept[-1].salvage("result") == result:
            return kept[-1]
        places = (self.place / EARLIER / str(count) for count in itertools.count(len(kept) + 1))
        place = next(candidate for candidate in places if not os.path.lexists(candidate))
        copy = RunFolder(atomic.scratch_in(place.parent))
        copy.path.mkdir(parents=True)
        try:
            settings = self.require("settings")
            directory = os.path.normpath(os.path.join(os.pardir, os.pardir, settings["directory"]))
            copy.write("settings", settings | {"directory": directory})
            copy.write("result", result)
            for name in ("traces", "replications"):
                if document := self.salvage(name):
                    copy.write(name, document, indent=None)
            return RunFolder(copy.path.rename(place))
        finally:
            shutil.rmtree(copy.path, ignore_errors=True)

    def append(self, name: str, text: str) -> None:
        """Add all of the text or none of it."""
        data = text.encode(errors="replace")
        with (self.place / name).open("ab", buffering=0) as file:
            size = file.tell()
            if file.write(data) < len(data):
                file.truncate(size)
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Be the run's one coordinator. The system lets go of the lock if this process dies."""
        try:
            file = (self.place / "lock").open("a")
        except OSError as error:
            raise UsageError(f"cannot write to {self.path}: {error.strerror}.") from None
        with file:
            # A watcher takes the lock for an instant, and a run that has ended shuts Ray down.
            for _ in range(200):
                if _lock(file, shared=False) is not False:
                    break
                time.sleep(0.05)
            else:
                raise UsageError(f"{self.path} is still running. Use `mrip watch` or `mrip stop`.")
            if self.asked_to_stop():
                (self.place / "stop").unlink()
            atomic.sweep(self.place)
            yield

    def is_alive(self) -> bool:
        """Whether a coordinator holds the lock or, where that cannot be seen, has a heartbeat."""
        free = None
        with contextlib.suppress(OSError), (self.place / "lock").open() as file:
            free = _lock(file, shared=True)
        if free is False:
            return True
        progress = self.salvage("progress") or {}
        seen_free = free and progress.get("host") == socket.gethostname()
        if seen_free or progress.get("status") != "running":
            return False
        return bool(time.time() - progress["heartbeat"] < STALE_SECONDS)

    def status(self) -> str:
        """The result's status; or `running`; or `died`, if it never got to write its ending."""
        # It may end, or be resumed, between any two looks.
        for _ in range(2):
            status = str((self.read("result") or {}).get("status", "running"))
            if status != "running" or self.is_alive():
                return status
        return "died"

    def ask_to_stop(self) -> None:
        (self.place / "stop").touch()

    def asked_to_stop(self) -> bool:
        """A request to stop is an empty file. Anything else named `stop` is the user's."""
        return _is_empty(self.place / "stop")

    def _started(self) -> float:
        return float((self.salvage("settings") or {}).get("started", 0))


def _is_empty(file: Path) -> bool:
    with contextlib.suppress(OSError):
        return file.is_file() and not file.is_symlink() and not file.stat().st_size
    return False


def _lock(file: IO[str], *, shared: bool) -> bool | None:
    """Whether the lock was free, or None where the file system has no locks."""
    import portalocker

    kind = portalocker.LockFlags.SHARED if shared else portalocker.LockFlags.EXCLUSIVE
    try:
        portalocker.lock(file, kind | portalocker.LockFlags.NON_BLOCKING)
    except portalocker.AlreadyLocked:
        return False
    except portalocker.LockException:
        return None
    return True
