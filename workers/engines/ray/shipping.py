"""Getting mrip and the user's folder to nodes that share no disk with the user.

Ray's own `working_dir` is not used: it cannot add a file that `.gitignore` names, and it cannot be
set inside a Ray job or on a Ray that the caller has started.
"""

import io
import itertools
import os
import re
import sys
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import cloudpickle

from mrip.workers.errors import UsageError
from mrip.workers.models.model import Model

from .contents import files_in
from .missing import Sent

MOST_BYTES = 256 * 2**20
MOST_FILES = 20_000
_READS_VARIABLE = re.compile(rb"""(?:environ\[|environ\.get\(|getenv\()\s*['"](\w+)['"]""")


class CodeBundle(NamedTuple):
    """How a worker's process finds the code: in archives, or else where the coordinator does."""

    package: bytes | None
    folder: bytes | None
    paths: list[str]
    directory: str
    """The working directory; within the `folder`, if there is one."""
    environment: dict[str, str | None]
    """Variables to set; and with no value, those that the node must have itself."""


def on_this_machine() -> CodeBundle:
    """A Ray that the caller started has the environment as it was then."""
    paths = [os.path.abspath(entry) for entry in sys.path]
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("RAY_", "CUDA_"))
    }
    return CodeBundle(None, None, paths, os.getcwd(), dict(environment))


def pack(model: Model, send: Sequence[str] = ()) -> tuple[CodeBundle, Sent]:
    """The archives, and what they hold of the user's."""
    # A node needs nothing but Ray and NumPy, and the two ends must pickle alike.
    sources = Path(cloudpickle.__file__).parent.glob("*.py")
    pickler = {f"cloudpickle/{file.name}": file for file in sources}
    package = _archive(package_files() | pickler)
    named = [Path(os.path.abspath(path)) for path in [*map(Path, send), *model.sources()]]
    folders = model.folders()
    if send and not folders:
        folders = [Path.cwd()]
    if not folders:
        return CodeBundle(package, None, [], ".", {}), Sent(Path.cwd(), Path.cwd(), ())
    for folder in folders:
        # What the user adds from outside keeps its place relative to the folder.
        root = Path(os.path.commonpath([folder, *(path.parent for path in named[: len(send)])]))
        added = (files_in(path, ignoring=False) if path.is_dir() else [path] for path in named)
        wanted = itertools.chain(files_in(folder) if model.folders() else [], *added)
        files = _within_limits(file for file in wanted if file.is_relative_to(root))
        if files is not None:
            paths = [
                str(path.relative_to(folder)) for path in folders if path.is_relative_to(folder)
            ]
            archive = _archive({str(file.relative_to(root)): file for file in files})
            variables = dict.fromkeys(_variables(model, files))
            bundle = CodeBundle(package, archive, paths, str(folder.relative_to(root)), variables)
            return bundle, Sent(root, folder, frozenset(files))
    raise UsageError(
        f"{folders[-1]} holds over {MOST_BYTES >> 20} MiB or {MOST_FILES:,} files, with those of "
        "--send, too much to send to the cluster. Give the model a folder of its own, and keep "
        "large data on storage that every node can read."
    )


def package_files() -> dict[str, Path]:
    """The source of mrip, by its path in an installation."""
    files = {"mrip/__init__.py": Path(str(sys.modules["mrip"].__file__))}
    for part in ("algorithms", "workers", "orchestrator"):
        root = Path(__file__).parents[3] / part
        files |= {
            f"mrip/{part}/{file.relative_to(root)}": file for file in sorted(root.rglob("*.py"))
        }
    return files


def _within_limits(files: Iterable[Path]) -> list[Path] | None:
    sizes: dict[Path, int] = {}
    total = 0
    for file in files:
        if file not in sizes:
            total += sizes.setdefault(file, file.stat().st_size)
        if total > MOST_BYTES or len(sizes) > MOST_FILES:
            return None
    return list(sizes)


def _variables(model: Model, files: Sequence[Path]) -> list[str]:
    """The environment variables that are set here, and that the model's modules read by name."""
    modules = {path.absolute() for function in model.functions() for path in function.modules()}
    texts = (file.read_bytes() for file in files if file in modules)
    names = {name.decode() for text in texts for name in _READS_VARIABLE.findall(text)}
    return sorted(names & os.environ.keys())


def _archive(files: dict[str, Path]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", strict_timestamps=False) as archive:
        for name, file in files.items():
            archive.write(file, name)
    return buffer.getvalue()
