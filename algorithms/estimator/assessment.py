"""All that one output shows so far: its estimates, or the reason why it has none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from mrip.algorithms.notes import Caveat, Note, Obstacle
from mrip.algorithms.results import Estimate

from .estimands import Estimand, Mean, Share
from .measurement import Measurement
from .safeguards import measure
from .terms import Value
from .units import Units


@dataclass(frozen=True, eq=False)
class Assessment:
    units: Units | None = None
    """The kept data, or None if they did not pass their checks."""
    measurements: Mapping[str, Measurement] = field(default_factory=dict)
    warmup: float | None = None
    trouble: Note | None = None
    """What is wrong with the output as a whole, whichever estimate is asked for."""
    notes: tuple[Note, ...] = ()
    hopeless: bool = False
    """Whether more data could not remove the trouble."""
    unasked: bool = False
    """Whether the mean was measured only to judge the data, since no estimand was asked for."""

    @property
    def passed(self) -> bool:
        return self.units is not None

    @property
    def scale(self) -> float:
        """The standard deviation of one observation, or a value near it."""
        return self.units.scale if self.units else 0.0

    @property
    def shown(self) -> dict[str, Measurement]:
        """The measurements that were asked for, and have a warrant."""
        if self.unasked:
            return {}
        return {name: kept for name, kept in self.measurements.items() if not kept.withheld}

    @property
    def estimates(self) -> dict[str, Estimate]:
        return {name: measurement.estimate for name, measurement in self.shown.items()}

    @property
    def obstacle(self) -> Note | None:
        """The first reason why it has no estimates, or why one of them has too little behind it."""
        obstacles = (measurement.obstacle for measurement in self.measurements.values())
        return self.trouble or next(filter(None, obstacles), None)

    def sufficiency(self, *, chosen: bool) -> float:
        """The fraction that there is of the data which all its intervals need."""
        measurements = self.measurements.values()
        return min((one.sufficiency(chosen=chosen) for one in measurements), default=0.0)

    def of_a_share(self) -> "Assessment":
        """The assessment of an output that lies between 0 and 1, so that no event is larger."""
        measurements = {
            name: one.with_event_size(-1 if one.estimate.value else 1) if one.unsized else one
            for name, one in self.measurements.items()
        }
        return replace(self, measurements=measurements)

    def with_size_at_most(self, size: float) -> "Assessment":
        measurements = {
            name: replace(measurement, size=min(measurement.size, size))
            for name, measurement in self.measurements.items()
        }
        return replace(self, measurements=measurements)


def assess(units: Units, estimands: Sequence[Estimand], warmup: float = 0.0) -> Assessment:
    """The estimates from data that have passed their checks."""
    if units.count < 2:
        return Assessment(units, {}, warmup, Note(Obstacle.TOO_SHORT))
    measurements = {wanted.name: measure(wanted, units) for wanted in estimands or [Mean()]}
    return Assessment(units, measurements, warmup, notes=caveats(units), unasked=not estimands)


def caveats(units: Units) -> tuple[Note, ...]:
    """A note of a constant output, unless its value of 0 or 1 may hide a rare event."""
    if units.usual in (0, 1) or units.departures(Value(), units.usual):
        return ()
    return (Note(Caveat.CONSTANT, {"value": units.usual}),)


def distribution(units: Units) -> dict[str, Estimate] | None:
    """The share at each value seen; None unless the values are whole numbers, and not too many."""
    values = units.whole_numbers()
    if values is None:
        return None
    shares = [Share(f"at{int(value)}", value) for value in sorted(values)]
    return assess(units, shares).estimates
