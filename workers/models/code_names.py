"""The names and the imports that a piece of compiled Python code mentions."""

import dis
import importlib.util
from importlib.machinery import SourceFileLoader
from types import CodeType

from . import imports

_LOOKUPS = frozenset(("getattr", "hasattr", "attrgetter", "vars", "globals", "eval"))


def names_in(code: CodeType) -> set[str]:
    inner = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def spelt_names(code: CodeType) -> set[str]:
    """The names in some code, with those in `getattr(config, "LOAD")` or `globals()["LOAD"]`.

    Other texts do not count, or `os.environ["TOKEN"]` would name `config.TOKEN`.
    """
    names = names_in(code)
    if names.isdisjoint(_LOOKUPS):
        return names
    steps = [step for step in dis.get_instructions(code) if step.opname.startswith("LOAD_")]
    for index, step in enumerate(steps):
        before = [earlier.argval for earlier in steps[max(index - 2, 0) : index]]
        looked_up = any(type(name) is str and name in _LOOKUPS for name in before)
        if looked_up and step.opname == "LOAD_CONST" and type(step.argval) is str:
            names.add(step.argval)
    return names


def imported_in(code: CodeType) -> set[str]:
    return {step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"}


def names_in_unimported(module: str) -> set[str]:
    """The names in a file of the user's that the model will import as it runs."""
    if not imports.is_yet_to_import(module):
        return set()
    spec = importlib.util.find_spec(module.partition(".")[0])
    if spec is None or not isinstance(spec.loader, SourceFileLoader):
        return set()
    try:
        code = spec.loader.get_code(spec.name)
    except SyntaxError:  # the model will meet it too, and say where
        return set()
    return names_in(code) if code else set()
