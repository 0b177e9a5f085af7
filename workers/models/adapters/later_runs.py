"""Telling from a model's code whether it may call `run` again after the present call.

The last call never returns, so that a script's own summaries and plots are not run. An earlier one
must return, since what follows it changes the system.
"""

import dis
import functools
from collections.abc import Iterator, Sequence
from types import CodeType, FrameType, FunctionType

_EXITS = ("RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "RERAISE")
_ALWAYS_JUMP = ("JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT")


def may_run_again(frames: Sequence[FrameType]) -> bool:
    """Whether the code that these frames have left names `run`, or a function that does."""
    pending = {name for frame in frames for name in _names_ahead(frame.f_code, frame.f_lasti)}
    seen: set[str] = set()
    while pending and "run" not in pending:
        seen |= pending
        functions = [function for name in pending for function in _functions_named(name, frames)]
        pending = {name for function in functions for name in _names_ahead(function.__code__, 0)}
        pending -= seen
    return bool(pending)


def _functions_named(name: str, frames: Sequence[FrameType]) -> Iterator[FunctionType]:
    """The functions, and the methods of local objects, that a name may stand for."""
    for frame in frames:
        variables = frame.f_locals
        candidates = [variables.get(name), frame.f_globals.get(name)]
        candidates += [getattr(type(value), name, None) for value in variables.values()]
        for candidate in candidates:
            function = getattr(candidate, "__func__", candidate)
            if isinstance(function, FunctionType):
                yield function


@functools.lru_cache(maxsize=1024)
def _names_ahead(code: CodeType, offset: int) -> frozenset[str]:
    """The names that are loaded by the instructions which can be reached from an offset."""
    instructions = list(dis.get_instructions(code))
    places = {instruction.offset: place for place, instruction in enumerate(instructions)}
    pending = [max(place for start, place in places.items() if start <= offset)]
    reached: set[int] = set()
    names: set[str] = set()
    while pending:
        place = pending.pop()
        if place in reached or place == len(instructions):
            continue
        reached.add(place)
        instruction = instructions[place]
        if "LOAD" in instruction.opname and instruction.opcode not in dis.hasconst:
            loaded = instruction.argval
            names.update(map(str, loaded if isinstance(loaded, tuple) else [loaded]))
        if instruction.opcode in dis.hasjrel:
            pending.append(places[instruction.argval])
        if instruction.opname not in (*_EXITS, *_ALWAYS_JUMP):
            pending.append(place + 1)
    return frozenset(names)
