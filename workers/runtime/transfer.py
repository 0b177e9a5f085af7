"""Taking a cohort to another process, with the settings that its model has in this one."""

import contextlib
import inspect
import io
import pickle
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import cloudpickle

from mrip.workers.errors import UsageError
from mrip.workers.messages import Cohort
from mrip.workers.models import imports, module_state, withheld
from mrip.workers.models.digests import (
    Address,
    KeepsSingletons,
    Setting,
    is_definition,
    lookup,
    setting_at,
)
from mrip.workers.models.loading import load
from mrip.workers.models.model import Function
from mrip.workers.models.module_state import Survey
from mrip.workers.randomness import globals_for_import

_REMEDY = "Pass it to the model as a parameter, set it in that file, or use the inline engine."


@dataclass(frozen=True)
class PickledCohort:
    cohort: bytes
    references: list[str]
    """The functions that it names, which are loaded first."""
    survey: Survey


def pickled(
    cohort: Cohort, folder: str, surveys: dict[object, Survey]
) -> tuple[PickledCohort, bytes]:
    """The cohort, and apart from it the values of its settings, which are seldom needed.

    `folder` is the one that the other process has a copy of, if it is on another machine. `surveys`
    are kept for later cohorts of the same run, whose models can reach the same settings.
    """
    key = _reach(cohort)
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    try:
        pickler.dump(cohort)
        if key not in surveys:
            needed = imports.callers or _installed_modules(cohort.model.functions())
            surveys[key] = _survey(cohort, folder) if needed else Survey()
        reached = surveys[key]
        end = buffer.tell()
        # The same pickler, so that an object which both hold stays one object.
        pickler.dump(
            {
                address: lookup(address)
                for address, setting in reached.settings.items()
                if setting.sendable
            }
        )
    except Exception as error:
        raise UsageError(
            f"the model or a parameter cannot be sent to the workers: {error}. Open files and "
            "locks inside the model, or use the inline engine."
        ) from error
    references = [function.reference for function in cohort.model.functions() if function.reference]
    data = buffer.getvalue()
    return PickledCohort(data[:end], references, reached), data[end:]


def _survey(cohort: Cohort, folder: str) -> Survey:
    """The settings that a cohort's model can reach, in the user's modules or in its own package."""
    functions = cohort.model.functions()
    modules = imports.own_modules().keys() | _installed_modules(functions)
    # A model that travels by name may hold settings itself, as a `functools.partial` does.
    names = {
        model.reference.rpartition(":")[2]: model.function for model in functions if model.reference
    }
    held = [
        (module, name.partition(".")[0])
        for name, function in names.items()
        for module in modules
        if name.partition(".")[0] in getattr(sys.modules[module], "__dict__", ())
        and ("." in name or lookup((module, name)) is function)
    ]
    return module_state.survey(
        [(model.function, model.params) for model in functions], modules, folder, held
    )


def unpickled(
    sent: PickledCohort, values: Callable[[], bytes], folder: str, loaded: dict[str, Any]
) -> Cohort:
    """The cohort, in a process whose modules now have the sender's settings.

    The functions that are `loaded` are kept for later cohorts of the same run.
    """
    settings = sent.survey.settings
    unsent = withheld.release() - {address[:2] for address in settings}
    for reference in sent.references:
        loaded[reference] = loaded.get(reference) or load(reference).function
    buffer = io.BytesIO(sent.cohort)
    unpickler = _Unpickler(buffer)
    with globals_for_import():
        cohort: Cohort = unpickler.load()
        digests = _digests(settings, folder)
        changed = {address for address in digests if digests[address] != settings[address].digest}
        if changed or sent.survey.shared:
            buffer.write(values())
            buffer.seek(len(sent.cohort))
            try:
                given = unpickler.load()
            except ImportError as error:
                raise UsageError(
                    f"a setting that the model can reach needs what the workers lack ({error}). "
                    "Put that module beside the model, or use the inline engine."
                ) from None
            _apply(given, {address: settings[address] for address in digests}, changed)
            loaded.clear()  # a setting may have replaced one
        for address, digest in _digests(sent.survey.unnamed, folder).items():
            if not digest.startswith(sent.survey.unnamed[address]):
                unsent.add(address[:2])
    for address in unsent:
        withheld.withhold(address)
    for function in cohort.model.functions():
        function.function = loaded.get(function.reference or "", function.function)
    return cohort


def _digests(addresses: Collection[Address], folder: str) -> dict[Address, bytes]:
    """The digests of what this process has at these addresses."""
    digests = {}
    for address in addresses:
        with contextlib.suppress(ImportError):  # if the model needs that module, it will say
            digests[address] = setting_at(address, folder).digest
    return digests


def _apply(
    values: Mapping[Address, Any], settings: Mapping[Address, Setting], changed: Collection[Address]
) -> None:
    """Data that did not change are replaced too, since those that did may hold the same objects."""
    for address, setting in settings.items():
        name = ".".join(part for part in address if not part.startswith("__"))
        if address in changed and not setting.sendable:
            raise UsageError(f"{name} is not as its file sets it, and cannot be pickled. {_REMEDY}")
        value = values.get(address)
        plain = setting.sendable and not (setting.local or is_definition(value))
        if (plain or address in changed) and value is not lookup(address):
            try:
                setattr(lookup(address[:-1]), address[-1], value)
            except (AttributeError, TypeError, ValueError) as error:
                raise UsageError(
                    f"{name} is not as its file has it, and the workers cannot change it "
                    f"({error}). If the file was edited, reload its module. Else: {_REMEDY}"
                ) from None


def _reach(cohort: Cohort) -> tuple[int, ...]:
    """The identities of all that could lead a model to a setting. A number or a text cannot."""
    held = (
        value
        for model in cohort.model.functions()
        for value in (model.function, *model.params.values())
    )
    return tuple(id(item) for item in held if type(item) not in (bool, int, float, str))


def _installed_modules(functions: Collection[Function]) -> set[str]:
    """The modules of the installed packages that hold these functions."""
    modules = [
        inspect.getmodule(getattr(model.function, "func", model.function)) for model in functions
    ]
    names = (module.__name__ for module in modules if module and not imports.own_file(module))
    packages = {name.partition(".")[0] for name in names} - {"mrip", "__main__"}
    packages -= sys.stdlib_module_names
    return {name for name in list(sys.modules) if name.partition(".")[0] in packages}


class _Pickler(KeepsSingletons, cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that sorts sets of strings, since the order of filling one can affect its own."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._sets: dict[int, object] = {}

    def persistent_id(self, item: Any) -> object:
        if type(item) in (set, frozenset) and item and all(type(member) is str for member in item):
            self._sets[id(item)] = item
            return id(item), type(item), sorted(item)
        return None


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._sets: dict[int, object] = {}

    def persistent_load(self, sent: Any) -> object:
        identity, kind, items = sent
        return self._sets.setdefault(identity, kind(items))
