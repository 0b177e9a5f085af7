"""Finding the function that `file.py:name`, `package.module:name` or a built-in name means."""

import difflib
import importlib
import importlib.util
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from mrip.workers.errors import UsageError
from mrip.workers.randomness import globals_for_import

from . import imports
from .tracebacks import model_error

_FORMS = "A model is file.py:name, package.module:name, or a built-in from `mrip models`."
MARK = "__mrip_model__"
"""An attribute of the functions that an adapter has made into models."""
_as_in_file: dict[tuple[str, str], object] = {}
"""Imports that once agreed with their files. A model may have filled a cache in them since."""


class Loaded(NamedTuple):
    function: Callable[..., Any]
    reference: str
    """One that holds in any working directory."""
    home: Path | None


def load(reference: str) -> Loaded:
    from .catalog import BUILTINS

    if reference in BUILTINS:
        return Loaded(BUILTINS[reference].model, reference, None)
    # The colon of a drive, as in C:\model.py, has a folder after it.
    named = re.search(r":[^/\\]*$", reference)
    place, _, name = reference.rpartition(":") if named else (reference, "", "")
    if not name and not place.endswith(".py"):
        hint = suggest(reference, BUILTINS) or f" Built in: {', '.join(BUILTINS)}."
        raise UsageError(f"there is no model {reference!r}.{hint} {_FORMS}")
    try:
        is_file = place.endswith(".py") or bool(os.path.dirname(place))
        with globals_for_import():
            file = Path(place).expanduser() if is_file else None
            module = _import_file(file, name) if file else _import_module(place)
    except UsageError:
        raise
    except (Exception, SystemExit) as error:
        raise model_error(f"{place} could not be imported", error) from error

    _refuse_stale(module)
    function: Any = module
    for part in name.split("."):
        function = getattr(function, part, None)
    if not callable(function):
        names = ", ".join(f"{place}:{candidate}" for candidate in _candidates(module)) or "none"
        problem = f"{place} has no function {name!r}" if name else f"name the model in {place}"
        raise UsageError(f"{problem}. Candidates: {names}.")
    return Loaded(
        function, f"{module.__file__ if is_file else place}:{name}", imports.home_of(module)
    )


def suggest(word: str, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(choices))
    return f" Did you mean {' or '.join(close)}?" if close else ""


def _import_file(file: Path, model: str) -> ModuleType:
    if not file.is_file():
        nearby = sorted(str(path) for path in file.parent.glob("*.py"))
        listing = f" Python files there: {', '.join(nearby[:20])}." if nearby else f" {_FORMS}"
        raise UsageError(f"there is no file {file}.{listing}")
    file = Path(os.path.abspath(file))
    if file.suffix != ".py":
        raise UsageError(f"{file} is not a Python file. {_FORMS}")
    imports.import_from(file.parent)
    name = file.stem.replace(".", "_")
    if name in sys.stdlib_module_names or (name in sys.modules and not _is_from(name, file)):
        name = f"mrip_model_{name}"
    if not _is_from(name, file):
        return _execute(name, file)
    module = sys.modules[name]
    return _callers_or_fresh(module, file, model) if imports.callers.get(name) is module else module


def _is_from(name: str, file: Path) -> bool:
    known = getattr(sys.modules.get(name), "__file__", None)
    return known is not None and os.path.isfile(known) and file.samefile(known)


def _execute(name: str, file: Path) -> ModuleType:
    loader = imports.UncachedLoader(name, str(file))
    spec = importlib.util.spec_from_file_location(name, file, loader=loader)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _callers_or_fresh(callers: ModuleType, file: Path, model: str) -> ModuleType:
    """The caller has imported this very file. If the two differ, an edit to the file is meant."""
    from . import module_state

    name = callers.__name__
    if imports.was_edited(name):
        return _execute(name, file)
    start = name, model.partition(".")[0]
    if start in _as_in_file and _as_in_file[start] is callers.__spec__:
        return callers
    before = module_state.survey(vars(callers).get(start[1]), [name], named=[start]).settings
    fresh = _execute(name, file)
    after = module_state.survey(vars(fresh).get(start[1]), [name], named=[start]).settings
    differing = [address for address in after if before.get(address) != after[address]]
    if start[1] not in vars(callers) or any(address[-1] == "__code__" for address in differing):
        return fresh
    if differing:
        raise UsageError(
            f"{'.'.join(differing[0])} is not as {file.name} sets it, so it is unclear which is "
            "meant. For the module as you have it, pass the function itself in place of its name. "
            f"For the file, call importlib.reload({name}) first."
        )
    sys.modules[name] = callers
    _as_in_file[start] = callers.__spec__
    return callers


def _import_module(name: str) -> ModuleType:
    if not all(part.isidentifier() for part in name.split(".")):
        raise UsageError(f"{name!r} is neither a Python file nor a module. {_FORMS}")
    imports.import_from(Path.cwd())
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if error.name and f"{name}.".startswith(f"{error.name}."):
            raise UsageError(f"there is no module {name!r}. {_FORMS}") from None
        raise


def _refuse_stale(module: ModuleType) -> None:
    """The caller's own modules may hold its settings, so they are not imported again."""
    for name in imports.imported_by(module):
        if imports.callers.get(name) is sys.modules[name] and imports.was_edited(name):
            raise UsageError(
                f"{sys.modules[name].__file__} has been edited since this program imported it. "
                f"Call importlib.reload({name}), or restart Python."
            )


def _candidates(module: ModuleType) -> list[str]:
    """The module's generators and marked models, or failing those, all its functions."""
    functions = {
        name: member
        for name, member in vars(module).items()
        if callable(member) and getattr(member, "__module__", None) == module.__name__
    }
    return [name for name in functions if _looks_like_a_model(functions[name])] or list(functions)


def _looks_like_a_model(function: Callable[..., Any]) -> bool:
    return hasattr(function, MARK) or inspect.isgeneratorfunction(inspect.unwrap(function))
