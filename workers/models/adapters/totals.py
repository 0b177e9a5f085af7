"""Rates that are read from a model's running totals.

What a total gains in an event is counted at the time of that event. A total may also grow with the
clock alone, as a server's busy time does. So it is read at the end of each stretch between events
too, and wherever the run divides that stretch, as at the end of a warm-up.
"""

import math
import numbers
import reprlib
from collections.abc import Callable
from decimal import Decimal

from mrip.workers.errors import UsageError

from .log import RecordLog
from .simulation import Simulation

# A total that is summed in two ways, such as during a service and after it, can seem to fall by
# this share of itself.
ROUNDING = 1e-9


class Totals:
    """The running totals that one replication follows."""

    def __init__(self, log: RecordLog) -> None:
        self.functions: dict[str, Callable[[], float]] = {}
        self._log = log
        self._counted: dict[str, float] = {}
        """The value up to which each total has been counted."""

    def add(self, name: str, function: Callable[[], float]) -> None:
        """Follow a total from its present value."""
        log = self._log
        log.count(name, 0, log.clock())
        if log.settings.wants(name) and not log.ended:
            self._counted[name] = _as_number(name, function())
            self.functions[name] = function

    def read(self, simulation: Simulation, stop: float) -> None:
        """Count what each total has gained, and will gain by `stop`, before which is no event."""
        now = simulation.now()
        if now == math.inf:
            return
        for name, function in self.functions.items():
            self._count_gain(name, function(), now)
            if now < stop < math.inf:
                for start, end in self._log.settings.pieces(name, now, stop):
                    self._count_gain(name, simulation.read_at(end, function), (start + end) / 2)

    def _count_gain(self, name: str, value: object, time: float) -> None:
        total = _as_number(name, value)
        counted = self._counted[name]
        if total > counted:
            self._log.count(name, total - counted, time)
            self._counted[name] = total
        elif counted - total > ROUNDING * abs(counted):
            raise UsageError(
                f"the total of {name!r} fell from {counted:.10g} to {total:.10g} at about time "
                f"{time:g}, and record.rate needs one that never falls. Do not reset it: mrip "
                "leaves the warm-up out. For a level that rises and falls, use record.watch."
            )


def _as_number(name: str, value: object) -> float:
    if isinstance(value, (int, float, numbers.Real, Decimal)) and math.isfinite(value):
        return float(value)
    raise UsageError(
        f"the total of {name!r} is {reprlib.repr(value)}. The function given to record.rate must "
        "return one finite number, as `lambda: shop.served` or `lambda: len(done)` does."
    )
