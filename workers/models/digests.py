"""Finding a value in a module, and a digest of it that is the same in every process."""

import ctypes
import enum
import functools
import hashlib
import importlib.util
import inspect
import logging
import pickle
import sys
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, TypeAlias

import cloudpickle
import numpy as np

from mrip.workers.randomness import KeepsGlobals

Address: TypeAlias = tuple[str, ...]
"""A module's name, and then attributes, as in `("config", "Clinic", "nurses")`."""
MISSING = object()


class Setting(NamedTuple):
    digest: bytes
    sendable: bool
    """Whether it can be pickled. If not, the digest is of those parts that can."""
    local: bool
    """Whether it names a path in the model's folder, which lies elsewhere on another machine."""


def setting_at(address: Address, folder: str = "") -> Setting:
    return Digester(folder).digest(lookup(address))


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


def _has_identity(item: object) -> bool:
    """Whether a copy of it would not be equal to it."""
    plain = type(item).__eq__ is vars(object)["__eq__"]
    return plain and not (is_definition(item) or isinstance(item, enum.Enum))


@functools.cache
def _names_by_id(module: str) -> dict[int, str]:
    return {id(value): name for name, value in vars(sys.modules[module]).items()}


class KeepsSingletons(KeepsGlobals):
    """A mixin for a pickler to refer to the standard library's objects, and not copy them.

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


class Digester(KeepsSingletons, cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler into a hash, alike in every process, which notes what it meets on the way."""

    def __init__(self, folder: str) -> None:
        self.definitions: list[Any] = []
        self.objects: dict[int, object] = {}
        self._folder = folder
        self._hash = hashlib.blake2b(digest_size=16)
        self._sendable = True
        self._local = False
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
            return sorted(item, key=repr)
        if type(item) is np.memmap:  # it may be larger than the memory
            self._sendable = False
            return [str(item.filename), item.shape]
        if type(item) is CodeType:
            self.definitions.append(item)
            return [item.co_code, *item.co_names, *item.co_consts]
        return None

    def reducer_override(self, item: Any) -> Any:
        # These cannot be pickled, and hold parts that differ though no setting of theirs does.
        if isinstance(item, ctypes.CDLL | logging.Handler | functools.cached_property):
            self._sendable = False
            self.definitions += [
                inner for inner in [vars(item).get("func")] if type(inner) is FunctionType
            ]
            return str, (vars(item).get("_name") or type(item).__name__,)
        if isinstance(item, type | FunctionType | ModuleType):
            self.definitions.append(item)
        elif _has_identity(item):
            self.objects[id(item)] = item
        if callable(item) and inspect.getattr_static(item, "__wrapped__", None):
            self.definitions += [
                inner for inner in [inspect.unwrap(item)] if type(inner) is FunctionType
            ]
        reduced = super().reducer_override(item)
        if reduced is not NotImplemented or isinstance(item, type | FunctionType):
            return reduced
        try:
            reducer = self.dispatch_table.get(type(item))
            return reducer(item) if reducer else item.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        except Exception:  # a lock, an open file or a generator
            self._sendable = False
            return str, (type(item).__name__,)
