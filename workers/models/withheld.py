"""Keeping a model from reading its file's value of a setting, when the caller's stayed behind.

Only the settings that a model's code names are sent to a worker. It may still reach another, as
with `getattr(config, f"RATE_{day}")`. If the caller's differs, that must not pass in silence.
"""

import sys
from types import ModuleType
from typing import Any, NoReturn

from mrip.workers.errors import UsageError

from .digests import MISSING, Address

_OPERATORS = "add sub mul matmul truediv floordiv mod divmod pow lshift rshift and or xor"
_USES = (
    "getattr bool int float index round neg pos abs invert lt le gt ge hash str repr format "
    "fspath len iter contains getitem setitem call reduce_ex"
)
_stand_ins: dict[Address, "_StandIn"] = {}


def withhold(address: Address) -> None:
    """Make the use of a module's top-level value an error."""
    module = sys.modules[address[0]]
    name = address[1]
    stand_in = _stand_ins[address] = _StandIn(address, vars(module).get(name, MISSING))
    vars(module)[name] = stand_in
    if type(module) is ModuleType:
        module.__class__ = type("GuardedModule", (_GuardedModule,), {})
    if isinstance(module, _GuardedModule):
        setattr(type(module), name, property(stand_in.refuse))


def release() -> set[Address]:
    """Put back all that was withheld, and return its addresses."""
    for (module_name, name), stand_in in _stand_ins.items():
        module = sys.modules.get(module_name)
        if isinstance(module, _GuardedModule):
            module.__class__ = ModuleType  # type: ignore[assignment]
        if module and vars(module).get(name) is stand_in:
            vars(module)[name] = stand_in.original
            if stand_in.original is MISSING:
                del vars(module)[name]
    addresses = set(_stand_ins)
    _stand_ins.clear()
    return addresses


class _GuardedModule(ModuleType):
    """A module whose withheld attributes are properties that refuse to be read."""


class _StandIn:
    """What a module's dictionary holds in place of a withheld value."""

    def __init__(self, address: Address, original: object) -> None:
        self.address = address
        self.original = original

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        """The type of the value, so that code which picks values by type does not skip it."""
        return type(self.original)

    def __eq__(self, other: object) -> bool:
        """A search through the whole module finds no match. Code that names it is refused."""
        if self.address[1] in sys._getframe(1).f_code.co_names:
            self.refuse()
        return self is other

    def refuse(self, *_: object, **__: object) -> NoReturn:
        name = ".".join(self.address)
        raise UsageError(
            f"{name} is not as its file sets it on the workers, and was not sent to them, since "
            f"the model's code does not name it. Write {name} in the model, pass it as a "
            "parameter, or use the inline engine."
        )


for _method in [*_USES.split(), *_OPERATORS.split(), *(f"r{name}" for name in _OPERATORS.split())]:
    setattr(_StandIn, f"__{_method}__", _StandIn.refuse)
