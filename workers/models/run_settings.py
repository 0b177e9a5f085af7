"""The settings of the run that a model is in, for an adapter to read as it starts."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import NamedTuple


class RunSettings(NamedTuple):
    until: float | None = None
    """The simulated time at which a terminating run ends; infinite if the model is to end it."""
    only: frozenset[str] = frozenset()
    """The outputs that were named. Some are given only then."""
    edges: Callable[[str, float, float], Sequence[float] | None] = lambda *_: None
    """The times, between two, at which the run divides an output; None if it never does."""

    def wants(self, name: str) -> bool:
        """Whether the run keeps an output that is given unasked."""
        return not self.only or name in self.only

    def cuts_by_clock(self, name: str) -> bool:
        return self.edges(name, 0.0, 0.0) is not None

    def pieces(self, name: str, start: float, stop: float) -> Iterable[tuple[float, float]]:
        """The stretches into which the run divides an output between two times."""
        edges = self.edges(name, start, stop) or ()
        return itertools.pairwise([start, *edges, stop])

    def warmup(self, name: str) -> float:
        """The time before which a terminating run leaves an output out."""
        if self.until is None:
            return 0.0
        return max(self.edges(name, 0.0, math.inf) or [0.0])


RUN_SETTINGS = ContextVar("run_settings", default=RunSettings())  # noqa: B039
