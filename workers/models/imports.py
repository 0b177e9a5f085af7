"""Importing the user's own modules for one run, apart from those of any other run.

Python remembers a module by its name alone, for the life of the process. Left to that, a second
run would get the first one's `config`, even from another folder or after an edit.
"""

import contextlib
import functools
import importlib.util
import re
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

callers: dict[str, ModuleType] = {}
"""During a run, the user's modules that had been imported before it began."""
_IMPORT = re.compile(rb"^[ \t]*(?:from|import)\b[^(\n#]*(?:\([^)]*)?", re.MULTILINE)
_SITE = re.compile(r"\b(site|dist)-packages\b")
_first_seen: dict[str, tuple[ModuleSpec | None, bytes]] = {}
_installed: dict[int, object] = {}
"""The modules found to be installed, by their ids. A run looks through thousands, several times."""


@contextlib.contextmanager
def own_imports() -> Iterator[None]:
    """Afterwards, forget the user's modules that were imported meanwhile."""
    before = dict(sys.modules)
    outer = dict(callers)
    path = list(sys.path)
    finders = list(sys.meta_path)
    callers.update(own_modules())
    _note_sources()
    try:
        yield
    finally:
        packages = {_package(name) for name in own_modules() if _package(name) not in before}
        # Compiled code cannot be imported twice.
        packages -= {_package(key) for key, module in own_modules().items() if _is_compiled(module)}
        _forget(packages)
        hidden = {
            name for name in map(_package, callers) if sys.modules.get(name) is not before.get(name)
        }
        _forget(hidden)
        sys.modules.update(
            {key: module for key, module in before.items() if _package(key) in hidden}
        )
        sys.path[:] = [entry for entry in sys.path if entry in path or not _is_own_folder(entry)]
        sys.meta_path[:] = [
            finder
            for finder in sys.meta_path
            if finder in finders or type(finder) is not _FolderFirst
        ]
        callers.clear()
        callers.update(outer)
        _note_sources()  # of those that stay, as a module of the caller's package does


def import_from(folder: Path) -> None:
    """From now on a module in this folder comes before any other of the user's with its name."""
    finder = _FolderFirst(folder)
    importlib.invalidate_caches()
    for name, module in own_modules().items():
        spec = None if "." in name else finder.find_spec(name)
        if spec and not Path(str(spec.origin)).samefile(str(module.__file__)):
            _forget({name})
    sys.meta_path.insert(0, finder)
    add_to_path(folder)


def add_to_path(folder: Path) -> None:
    """After the standard library, so that a model in `queue.py` cannot break it."""
    if str(folder) not in sys.path:
        library = sysconfig.get_path("stdlib")
        after = [i for i, entry in enumerate(sys.path) if entry.startswith(library)]
        after = [i for i in after if not _SITE.search(sys.path[i])]
        sys.path.insert(max(after, default=-1) + 1, str(folder))
        importlib.invalidate_caches()


def was_edited(name: str) -> bool:
    """Whether the file of one of the caller's modules has changed since a run first met it."""
    return _first_seen[name][1] != _source(callers[name])


def is_yet_to_import(name: str) -> bool:
    """Whether it is a module of the user's that has not been imported."""
    if not name or name in sys.modules:
        return False
    package = _package(name)
    if package in sys.modules:
        return own_file(sys.modules[package]) is not None
    spec = importlib.util.find_spec(package)
    return bool(spec and spec.has_location and not _is_installed(str(spec.origin), package))


def imported_by(module: ModuleType) -> list[str]:
    """The user's modules that this one imports, also through others, and itself if it is one."""
    modules = own_modules()
    names = [module.__name__] if module.__name__ in modules else []
    for name in names:
        statements = b" ".join(_IMPORT.findall(_source(modules[name]))).decode(errors="replace")
        words = set(re.findall(r"\w+", statements))
        names += [
            other for other in modules if other not in names and other.rpartition(".")[2] in words
        ]
    return names


def own_modules() -> dict[str, ModuleType]:
    """The user's modules that are imported, by name, without the main script."""
    main = sys.modules.get("__main__")
    return {
        name: module
        for name, module in list(sys.modules.items())
        if id(module) not in _installed and module is not main and own_file(module)
    }


def own_file(module: ModuleType | None) -> Path | None:
    """The module's file, if it is the user's own and not part of an installation."""
    # A lazy module would be woken by asking for its attributes.
    known = (
        object.__getattribute__(module, "__dict__") if issubclass(type(module), ModuleType) else {}
    )
    file = known.get("__file__")
    name = str(known.get("__name__"))
    if not isinstance(file, str):
        return None
    if _package(name) == "mrip" or _is_installed(file, name):
        _installed[id(module)] = module
        return None
    return Path(file).absolute() if Path(file).is_file() else None


def home_of(module: ModuleType | None) -> Path | None:
    """The folder from which one of the user's own modules is imported."""
    file = own_file(module)
    return _root(file, module.__name__) if module and file else None


class UncachedLoader(SourceFileLoader):
    """Compiles afresh, since cached bytecode misses an edit made within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _FolderFirst:
    """A finder, in the sense of `sys.meta_path`, of the modules in one folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = str(folder)

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        places = [place for place in path or [self._folder] if place.startswith(self._folder)]
        if not places or _package(name) in sys.stdlib_module_names:
            return None
        spec = PathFinder.find_spec(name, places)
        if spec is None or spec.origin is None or _is_installed(spec.origin, name):
            return None
        if type(spec.loader) is SourceFileLoader:
            spec.loader = UncachedLoader(name, spec.origin)
        return spec


def _note_sources() -> None:
    for name, module in own_modules().items():
        if name not in _first_seen or _first_seen[name][0] is not module.__spec__:
            _first_seen[name] = module.__spec__, _source(module)


@functools.cache
def _is_installed(file: str, name: str) -> bool:
    if _SITE.search(file) or file.startswith(sysconfig.get_path("stdlib")):
        return True
    return not _is_own_folder(str(_root(Path(file).absolute(), name)))


def _is_own_folder(folder: str) -> bool:
    """Whether nothing is installed in it, as `pip install --target` would do."""
    return not _SITE.search(folder) and not any(Path(folder).glob("*.dist-info"))


def _root(file: Path, name: str) -> Path:
    return file.parents[min(name.count(".") + (file.stem == "__init__"), len(file.parents) - 1)]


def _is_compiled(module: ModuleType) -> bool:
    return not str(module.__file__).endswith(".py")


def _source(module: ModuleType) -> bytes:
    file = own_file(module)
    return file.read_bytes() if file and not _is_compiled(module) else b""


def _package(name: str) -> str:
    return name.partition(".")[0]


def _forget(packages: set[str]) -> None:
    for name in [name for name in list(sys.modules) if _package(name) in packages]:
        del sys.modules[name]
