"""Freeing the stacks of salabim components that will never run again.

A yieldless component runs in a greenlet, whose stack refers back to the component. Python's garbage
collector cannot see into a suspended greenlet, so a cancelled component would stay for ever.
"""

import dis
import functools
from types import CodeType
from typing import Any

# Looking only when the number of components has doubled costs a constant time for each.
FEWEST_COMPONENTS = 64


class Stacks:
    """The stacks of the components that have run in one environment."""

    def __init__(self, greenlet: Any) -> None:
        self._greenlet = greenlet
        self._components: dict[int, Any] = {}
        self._limit = FEWEST_COMPONENTS

    def add(self, component: Any) -> None:
        """Note a component that has just run."""
        self._components[id(component)] = component
        if len(self._components) > self._limit:
            for key in [key for key, noted in self._components.items() if noted.isdata()]:
                self._free(self._components.pop(key))
            self._limit = max(2 * len(self._components), FEWEST_COMPONENTS)

    def free_all(self) -> None:
        while self._components:
            self._free(self._components.popitem()[1])

    def _free(self, component: Any) -> None:
        frame = component._glet.gr_frame
        while frame is not None:
            # Freeing unwinds the stack, and would run a `finally` that salabim never runs.
            if any(frame.f_lasti in span for span in _guarded_spans(frame.f_code)):
                return
            frame = frame.f_back
        component._glet = self._greenlet.greenlet()


@functools.lru_cache(maxsize=1024)
def _guarded_spans(code: CodeType) -> list[range]:
    """The instructions that lie inside a `try` or a `with`."""
    bytecode: Any = dis.Bytecode(code)
    return [range(entry.start, entry.end) for entry in bytecode.exception_entries]
