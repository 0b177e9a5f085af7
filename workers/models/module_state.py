"""The settings that a model reads from the user's modules, which the caller may have changed.

Another process imports those modules from their files, and so would miss `config.LOAD = 0.2`.
A survey follows the model's code to every attribute that it can reach. Comparing digests of them
in two processes shows which differ. A module's values that no code names may be secrets, so they
are kept apart.
"""

import contextlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from types import CodeType, FunctionType, ModuleType
from typing import Any

from . import imports
from .code_names import imported_in, names_in, names_in_unimported, spelt_names
from .digests import MISSING, Address, Digester, Setting, is_definition, lookup, setting_at

_FUNCTION_PARTS = ("__code__", "__defaults__", "__kwdefaults__")
# So short a digest shows that a value differs, and is no way to confirm a guess at a password.
UNNAMED_DIGEST_BYTES = 2


@dataclass
class Survey:
    settings: dict[Address, Setting] = field(default_factory=dict)
    unnamed: dict[Address, bytes] = field(default_factory=dict)
    """Short digests of what the model could reach only by a name that it computes."""
    shared: bool = False
    """Whether a parameter, or the like, is the very object that a setting holds."""


def survey(
    root: object, modules: Collection[str], folder: str = "", named: Collection[Address] = ()
) -> Survey:
    """The settings in `modules` that `root` reaches, and those `named`. `folder` is the model's."""
    walk = _Walk(root, modules, folder)
    result = Survey({address: setting_at(address, folder) for address in named})
    result.settings |= walk.settings(only_named=True)
    result.shared = walk.shared
    for address, setting in walk.settings(only_named=False).items():
        if address[:2] in result.settings:
            result.settings[address] = setting
        elif len(address) > 1:
            result.unnamed[address] = setting.digest[:UNNAMED_DIGEST_BYTES]
    return result


class _Walk:
    """A walk from a model through the code and the values that it refers to."""

    def __init__(self, root: object, modules: Collection[str], folder: str) -> None:
        self._modules = modules
        self._folder = folder
        self._root = Digester(folder)
        self._root.digest(root)
        self._pending = self._root.definitions
        self._visited: dict[int, object] = {}
        self._seen: set[Address] = set()
        self._names: set[str] = set()
        self._top_level: list[Address] = []
        """The values of whole modules, which wait for some code to name them."""
        self.shared = False

    def settings(self, *, only_named: bool) -> dict[Address, Setting]:
        """Those not given before. Beyond the named ones lie those that a computed name reaches."""
        settings: dict[Address, Setting] = {}
        while True:
            unseen = (at for at in self._top_level if at not in self._seen)
            addresses = [at for at in unseen if not only_named or at[1] in self._names]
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
            self._names |= spelt_names(definition)
            for module in imported_in(definition):
                self._names |= names_in_unimported(module)
        elif definition.__globals__.get("__name__") in self._modules:
            self._names |= spelt_names(definition.__code__)
        return addresses

    def _digest(self, value: object) -> Setting:
        digester = Digester(self._folder)
        setting = digester.digest(value)
        self._pending += digester.definitions
        self.shared |= not self._root.objects.keys().isdisjoint(digester.objects)
        return setting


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
        imported = imported_in(definition)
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
    module = definition.__globals__.get("__name__")
    if module in modules:
        names = names_in(definition.__code__)
        yield from ((module, name) for name in names if name[:2] != "__")
        if names & {"globals", "eval"}:
            yield (module,)


def _cells(address: Address, outer: tuple[object, ...] = ()) -> Iterator[Address]:
    """The data in the closure of the function at an address, and in those of what it wraps."""
    function = lookup(address)
    if type(function) is FunctionType and function not in outer:
        for index in range(len(function.__closure__ or ())):
            cell = (*address, "__closure__", str(index), "cell_contents")
            with contextlib.suppress(ValueError):  # a cell that is yet to be filled
                if not is_definition(lookup(cell)):
                    yield cell
                yield from _cells(cell, (*outer, function))


def _home(definition: Any, modules: Collection[str]) -> Address | None:
    """The address of a class or function, looking inside decorators and properties."""
    if definition.__module__ not in modules or "<" in definition.__qualname__:
        return None
    addresses = [(definition.__module__, *definition.__qualname__.split("."))]
    for address in addresses:
        value = lookup(address)
        if value is definition:
            return address
        inner = (name for name in ("__wrapped__", "fget", "fset", "func") if hasattr(value, name))
        addresses += [(*address, name) for name in inner if len(address) < 16]
    return None
