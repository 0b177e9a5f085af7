"""The settings that a model reads from the user's modules, which the caller may have changed.

Another process imports those modules from their files, and so would miss `config.LOAD = 0.2`.
A survey follows the model's code to every attribute that it can reach. Comparing digests of them
in two processes shows which differ. A module's values that no code names may be secrets, so they
are kept apart.
"""

import contextlib
import ctypes
import dis
import enum
import functools
import hashlib
import importlib.util
import inspect
import logging
import pickle
import sys
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from importlib.machinery import SourceFileLoader
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, TypeAlias

import cloudpickle
import numpy as np

from mrip.workers.randomness import KeepsGlobals

from . import imports

Address: TypeAlias = tuple[str, ...]
"""A module's name, and then attributes, as in `("config", "Clinic", "nurses")`."""
MISSING = object()
_FUNCTION_PARTS = ("__code__", "__defaults__", "__kwdefaults__")
# So short a digest shows that a value differs, and is no way to confirm a guess at a password.
UNNAMED_DIGEST_BYTES = 2
_LOOKUPS = frozenset(("getattr", "hasattr", "attrgetter", "vars", "globals", "eval"))


class Setting(NamedTuple):
    digest: bytes
    sendable: bool
    """Whether it can be pickled. If not, the digest is of those parts that can."""
    local: bool
    """Whether it names a path in the model's folder, which lies elsewhere on another machine."""


@dataclass
class Survey:
    settings: dict[Address, Setting] = field(default_factory=dict)
    unnamed: dict[Address, bytes] = field(default_factory=dict)
    """Short digests of what the model could reach only by a name that it computes."""
    shared: bool = False
    """Whether a parameter, or the like, is the very object that a setting holds."""
    uses_sets: bool = False


def survey(
    root: object, modules: Collection[str], folder: str = "", named: Collection[Address] = ()
) -> Survey:
    """The settings in `modules` that `root` reaches, and those `named`. `folder` is the model's."""
    walk = _Walk(root, modules, folder)
    result = Survey({address: setting_at(address, folder) for address in named})
    result.settings |= walk.named_settings()
    result.shared = walk.shared
    for address, setting in walk.other_settings().items():
        if address[:2] in result.settings:
            result.settings[address] = setting
        elif len(address) > 1:
            result.unnamed[address] = setting.digest[:UNNAMED_DIGEST_BYTES]
    result.uses_sets = walk.uses_sets
    return result


class _Walk:
    """A walk from a model through the code and the values that it refers to."""

    def __init__(self, root: object, modules: Collection[str], folder: str) -> None:
        self._modules = modules
        self._folder = folder
        self._root = _Digester(folder)
        self._root.digest(root)
        self._pending = self._root.definitions
        self._visited: dict[int, object] = {}
        self._seen: set[Address] = set()
        self._names: set[str] = set()
        self._top_level: list[Address] = []
        """The values of whole modules, which wait for some code to name them."""
        self.shared = False
        self.uses_sets = self._root.saw_sets

    def named_settings(self) -> dict[Address, Setting]:
        return self._settings(lambda name: name in self._names)

    def other_settings(self) -> dict[Address, Setting]:
        """Those that are left after `named_settings`, which only a computed name could reach."""
        return self._settings(lambda name: True)

    def _settings(self, follows: Callable[[str], bool]) -> dict[Address, Setting]:
        settings: dict[Address, Setting] = {}
        while True:
            addresses = [at for at in self._top_level if at not in self._seen and follows(at[1])]
            if not addresses and not self._pending:
                return settings
            while self._pending:
                addresses += self._visit(self._pending.pop())
            for address in addresses:
                for part in (address, *_cells(address)):
                    if part not in self._seen and (value := lookup(part)) is not MISSING:
                        settings[part] = self._digest(value)
                    self._seen.add(part)

    def _visit(self, definition: Any) -> list[Address]:
        if id(definition) in self._visited:
            return []
        self._visited[id(definition)] = definition
        addresses = list(_addresses(definition, self._modules))
        if isinstance(definition, ModuleType):
            self._top_level += addresses
            return []
        if isinstance(definition, type):
            self._pending += definition.__bases__
        elif isinstance(definition, CodeType):
            self._names |= _spelt_names(definition)
            for module in _imports(definition):
                self._names |= _names_in_unimported(module)
        elif definition.__globals__.get("__name__") in self._modules:
            self._names |= _spelt_names(definition.__code__)
        return addresses

    def _digest(self, value: object) -> Setting:
        digester = _Digester(self._folder)
        setting = digester.digest(value)
        self._pending += digester.definitions
        self.shared |= not self._root.objects.keys().isdisjoint(digester.objects)
        self.uses_sets |= digester.saw_sets
        return setting


def setting_at(address: Address, folder: str = "") -> Setting:
    return _Digester(folder).digest(lookup(address))


def lookup(address: Address) -> Any:
    """What is at an address, or MISSING. A class's methods are given as they are stored."""
    module, *names = address
    owner: Any = sys.modules.get(module) or importlib.import_module(module)
    for name in names:
        if isinstance(owner, type | ModuleType):
            owner = vars(owner).get(name, MISSING)
        elif name.isdigit():  # a cell of a closure
            owner = dict(enumerate(owner if type(owner) is tuple else ())).get(int(name), MISSING)
        else:
            owner = getattr(owner, name, MISSING)
    return owner


def is_definition(value: object) -> bool:
    """Whether it is code, or the like, and not data."""
    return isinstance(value, type | ModuleType | CodeType) or hasattr(type(value), "__get__")


def _addresses(definition: Any, modules: Collection[str]) -> Iterator[Address]:
    """What a module, class or function holds or refers to."""
    if isinstance(definition, ModuleType):
        if definition.__name__ in modules:
            for name, value in list(vars(definition).items()):
                submodule = getattr(value, "__name__", "") if type(value) is ModuleType else ""
                if not name.startswith("__") and submodule != f"{definition.__name__}.{name}":
                    yield definition.__name__, name
        return
    if isinstance(definition, CodeType):  # it may import a module as it runs, or name a submodule
        imported = _imports(definition)
        unknown = any(map(imports.is_yet_to_import, imported))  # which may read any of them
        for module in modules:
            package, _, name = module.rpartition(".")
            if unknown or module in imported or (package and name in definition.co_names):
                yield (module,)
        return
    home = _home(definition, modules)
    if isinstance(definition, type):
        if home:
            for name, value in vars(definition).items():
                if not name.startswith(("__", "_abc_")) or isinstance(value, FunctionType):
                    yield (*home, name)
        return
    if home:
        yield from ((*home, part) for part in _FUNCTION_PARTS)
        data = (name for name, value in vars(definition).items() if not callable(value))
        yield from ((*home, name) for name in data if name[:2] != "__")
    if (module := definition.__globals__.get("__name__")) in modules:
        names = _names(definition.__code__)
        yield from ((module, name) for name in names if name[:2] != "__")
        yield from [(module,)] * bool(names & {"globals", "eval"})


def _cells(address: Address, outer: tuple[object, ...] = ()) -> Iterator[Address]:
    """The data in the closure of the function at an address, and in those of what it wraps."""
    if type(function := lookup(address)) is FunctionType and function not in outer:
        for index in range(len(function.__closure__ or ())):
            cell = (*address, "__closure__", str(index), "cell_contents")
            with contextlib.suppress(ValueError):  # a cell that is yet to be filled
                yield from [cell] * (not is_definition(lookup(cell)))
                yield from _cells(cell, (*outer, function))


def _home(definition: Any, modules: Collection[str]) -> Address | None:
    """The address of a class or function, looking inside decorators and properties."""
    if definition.__module__ not in modules or "<" in definition.__qualname__:
        return None
    addresses = [(definition.__module__, *definition.__qualname__.split("."))]
    for address in addresses:
        if (value := lookup(address)) is definition:
            return address
        inner = (name for name in ("__wrapped__", "fget", "fset", "func") if hasattr(value, name))
        addresses += [(*address, name) for name in inner if len(address) < 16]
    return None


def _has_identity(item: object) -> bool:
    """Whether a copy of it would not be equal to it."""
    plain = type(item).__eq__ is vars(object)["__eq__"]
    return plain and not (is_definition(item) or isinstance(item, enum.Enum))


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _spelt_names(code: CodeType) -> set[str]:
    """The names in some code, with those in `getattr(config, "LOAD")` or `globals()["LOAD"]`.

    Other texts do not count, or `os.environ["TOKEN"]` would name `config.TOKEN`.
    """
    names = _names(code)
    if names.isdisjoint(_LOOKUPS):
        return names
    steps = [step for step in dis.get_instructions(code) if step.opname.startswith("LOAD_")]
    for index, step in enumerate(steps):
        before = [earlier.argval for earlier in steps[max(index - 2, 0) : index]]
        looked_up = any(type(name) is str and name in _LOOKUPS for name in before)
        if looked_up and step.opname == "LOAD_CONST" and type(step.argval) is str:
            names.add(step.argval)
    return names


def _imports(code: CodeType) -> set[str]:
    return {step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"}


def _names_in_unimported(module: str) -> set[str]:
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
    return _names(code) if code else set()


def _makes_sets(code: CodeType) -> bool:
    """Calling `event.set()` makes none, but the union or difference of two dicts' keys does."""
    return any(
        step.opname == "BUILD_SET"
        or (step.opname == "LOAD_GLOBAL" and step.argval in ("set", "frozenset"))
        or (step.argrepr in ("|", "&", "-", "^") and "keys" in code.co_names)
        for step in dis.get_instructions(code)
    )


@functools.cache
def _names_by_id(module: str) -> dict[int, str]:
    return {id(value): name for name, value in vars(sys.modules[module]).items()}


class KeepsSingletons(KeepsGlobals):
    """Makes a pickler refer to the standard library's own objects, where it would copy them.

    A dataclass knows its marker for `default_factory` by identity, and `os.environ` must stay here.
    """

    def reducer_override(self, item: object) -> Any:
        if isinstance(item, enum.Enum) and type(item.value) is object:
            return getattr, (type(item), item.name)
        module = type(item).__module__
        if module != "builtins" and module in sys.stdlib_module_names and module in sys.modules:
            name = _names_by_id(module).get(id(item))
            if name and lookup((module, name)) is item:
                return lookup, ((module, name),)
        return super().reducer_override(item)


class _Digester(KeepsSingletons, cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles into a hash, alike in every process, and notes what it meets on the way."""

    def __init__(self, folder: str) -> None:
        self.definitions: list[Any] = []
        self.objects: dict[int, object] = {}
        self.saw_sets = False
        self._folder, self._hash = folder, hashlib.blake2b(digest_size=16)
        self._sendable, self._local = True, False
        super().__init__(self, pickle.HIGHEST_PROTOCOL)

    def write(self, data: Any) -> None:
        self._hash.update(data.raw() if isinstance(data, pickle.PickleBuffer) else data)

    def digest(self, value: object) -> Setting:
        try:
            self.dump(None if value is MISSING else [value])
        except Exception:  # a user's object may raise anything
            return Setting(b"", sendable=False, local=False)
        return Setting(self._hash.digest(), self._sendable, self._local)

    def persistent_id(self, item: Any) -> object:
        """Stands in for what would pickle differently in another process."""
        if type(item) is str:
            text = item.replace(self._folder, ".") if self._folder else item
            self._local |= text != item
            return ascii(text).encode()
        if isinstance(item, PurePath):
            return [str(item)]
        if type(item) in (set, frozenset):
            self.saw_sets = True
            return sorted(item, key=repr)
        if type(item) is np.memmap:  # it may be larger than the memory
            self._sendable = False
            return [str(item.filename), item.shape]
        if type(item) is CodeType:
            self.definitions.append(item)
            self.saw_sets |= _makes_sets(item)
            return [item.co_code, *item.co_names, *item.co_consts]
        return None

    def reducer_override(self, item: Any) -> Any:
        # These cannot be pickled, and hold parts that differ though no setting of theirs does.
        if isinstance(item, ctypes.CDLL | logging.Handler | functools.cached_property):
            self._sendable = False
            self.definitions += [f for f in [vars(item).get("func")] if type(f) is FunctionType]
            return str, (vars(item).get("_name") or type(item).__name__,)
        if isinstance(item, type | FunctionType | ModuleType):
            self.definitions.append(item)
        elif _has_identity(item):
            self.objects[id(item)] = item
        if callable(item) and inspect.getattr_static(item, "__wrapped__", None):
            self.definitions += [f for f in [inspect.unwrap(item)] if type(f) is FunctionType]
        if (reduced := super().reducer_override(item)) is not NotImplemented:
            return reduced
        if isinstance(item, type | FunctionType):
            return NotImplemented
        try:
            reducer = self.dispatch_table.get(type(item))
            return reducer(item) if reducer else item.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        except Exception:  # a lock, an open file or a generator
            self._sendable = False
            return str, (type(item).__name__,)
