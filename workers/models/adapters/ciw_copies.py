"""Giving each replication its own copy of a Ciw network, with random numbers of its own.

Ciw keeps a simulation's state in the network's routers and schedules, so replications cannot share
a network. It also deep-copies each distribution, and copies of one generator draw the same numbers.
"""

import contextlib
import copy
import gc
import itertools
import random
import sys
from collections.abc import Callable, Iterable, Iterator
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np


@contextlib.contextmanager
def independent_simulations(
    ciw: Any, rng: np.random.Generator, build: Callable[..., Any]
) -> Iterator[list[Any]]:
    """Make each `ciw.Simulation` created meanwhile independent of all others, and list them."""
    initialise = ciw.Simulation.__init__
    made = []

    def independent_copy(original: Any, kept: Iterable[object] = ()) -> Any:
        copied, parts = _copy_with_parts(original, kept)
        for part in parts:
            _draw_afresh(ciw, part, rng)
        return copied

    def initialise_with_copy(simulation: Any, network: Any, *args: Any, **options: Any) -> None:
        kept = _enclosed(_copy_with_parts(network)[1], build)
        initialise(simulation, independent_copy(network, kept), *args, **options)
        made.append(simulation)

    ciw.Simulation.__init__ = initialise_with_copy
    ciw.simulation.copy = SimpleNamespace(deepcopy=independent_copy)
    try:
        with _copyable_cycles(ciw):
            yield made
    finally:
        ciw.Simulation.__init__ = initialise
        ciw.simulation.copy = copy


@contextlib.contextmanager
def _copyable_cycles(ciw: Any) -> Iterator[None]:
    """From Python 3.14 an `itertools.cycle` cannot be copied, so those of Ciw start again."""

    def state(part: Any) -> dict[str, Any]:
        fields: dict[str, Any] = vars(part)
        if not isinstance(fields.get("generator"), itertools.cycle):
            return fields
        return fields | {"generator": _NewCycle(fields.get("sequence", fields.get("cycle")))}

    kinds = (ciw.dists.Sequential, ciw.routing.Cycle) if sys.version_info >= (3, 14) else ()
    with contextlib.ExitStack() as stack:
        for kind in kinds:
            kind.__getstate__ = state
            stack.callback(delattr, kind, "__getstate__")
        yield


class _NewCycle:
    def __init__(self, items: Any) -> None:
        self._items = items

    def __deepcopy__(self, memo: object) -> Iterator[Any]:
        return itertools.cycle(self._items)


def _copy_with_parts(original: Any, kept: Iterable[object] = ()) -> tuple[Any, list[Any]]:
    """A deep copy that shares the `kept` objects with the original, and every new object in it."""
    shared = {id(part): part for part in kept}
    memo = dict(shared)
    copied = copy.deepcopy(original, memo)
    # Under its own id, the memo lists the originals.
    return copied, [part for key, part in memo.items() if key not in shared and key != id(memo)]


def _draw_afresh(ciw: Any, part: Any, rng: np.random.Generator) -> None:
    if isinstance(part, np.random.BitGenerator):  # inside every NumPy and SciPy generator
        part.state = type(part)(int.from_bytes(rng.bytes(16))).state
    elif isinstance(part, random.Random):
        part.seed(rng.bytes(16))
    elif isinstance(part, ciw.dists.PoissonIntervals):  # it draws all its dates when it is made
        ciw.dists.PoissonIntervals.__init__(part, part.rates, part.endpoints, part.max_sample_date)


def _enclosed(parts: Iterable[object], build: Callable[..., Any]) -> Iterator[object]:
    """The local variables of `build` that functions in the network use.

    A function is never copied, so a router that shares an object with one must keep that object.
    """
    scope = f"{getattr(build, '__qualname__', '')}.<locals>."
    outer = {id(cell) for cell in getattr(build, "__closure__", None) or ()}
    for part in parts:
        for member in (*gc.get_referents(part), *vars(type(part)).values()):
            if isinstance(member, FunctionType) and member.__qualname__.startswith(scope):
                for cell in member.__closure__ or ():
                    if id(cell) not in outer:
                        with contextlib.suppress(ValueError):  # it has no value yet
                            yield cell.cell_contents
