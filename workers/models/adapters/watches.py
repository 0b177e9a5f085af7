"""Levels that are read from a function.

A function may change with the clock alone, as unfinished work drains. So it is read at an instant
drawn uniformly between two events, and that value is held from the one to the other. The time
average of the level, and of any function of it, is then unbiased.
"""

import functools
import math
import random
from collections.abc import Callable

import numpy as np

from .log import RecordLog
from .simulation import Simulation


class Watches:
    """The functions that one replication watches."""

    def __init__(self, log: RecordLog, rng: np.random.Generator) -> None:
        self.functions: dict[str, Callable[[], float]] = {}
        self._log = log
        self._rng = rng

    def read(self, simulation: Simulation, stop: float) -> None:
        """Set each level from now until `stop`, before which there is no event."""
        log = self._log
        now = simulation.now()
        if not now < stop < math.inf:
            return
        share = self._instants.random()
        for name, function in self.functions.items():
            for start, end in log.settings.pieces(name, now, stop):
                value = simulation.read_at(start + share * (end - start), function)
                if name not in log.levels or value != log.levels[name][0]:
                    log.set_level(name, value, start)

    @functools.cached_property
    def _instants(self) -> random.Random:
        """A stream of the replication's own, which takes no number from the model's."""
        return random.Random(str(self._rng.bit_generator.state))
