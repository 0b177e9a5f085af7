"""What mrip needs of a library's simulation, to run it one event at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Finished(Exception):
    """The simulation has ended."""


class Stage(NamedTuple):
    """How far one of the model's own calls of `run` goes."""

    time: float
    event: Any = None
    """A SimPy event that ends it instead."""


class Simulation:
    """One replication in a library. Its times count from its own start.

    The clock is the `_now` of an `env`, as in SimPy and salabim, unless a subclass has another.
    """

    env: Any
    origin: float = 0
    """What that clock showed at the start."""
    step: Callable[[], object]
    """The function that runs the next event, or raises one of `endings`."""
    endings: tuple[type[Exception], ...] = (Finished,)

    def now(self) -> float:
        return self.env._now - self.origin  # type: ignore[no-any-return]

    def next_time(self) -> float:
        """The time of the next event, or infinity."""
        raise NotImplementedError

    def has_event_before(self, time: float) -> bool:
        """Whether the library's own `run` would take another step on its way to this time."""
        return self.next_time() < time

    def read_at(self, time: float, function: Callable[[], float]) -> float:
        """What a function gives when the clock shows a time before the next event."""
        now = self.env._now
        self.env._now = self.origin + time
        try:
            return function()
        finally:
            self.env._now = now

    def stage(self, *args: Any, **options: Any) -> Stage:
        """The meaning of these arguments of the library's `run`."""
        raise NotImplementedError

    def end_stage(self, time: float) -> None:
        """Leave the simulation as the library's `run` would on returning at this time."""
        self.env._now = self.origin + time
