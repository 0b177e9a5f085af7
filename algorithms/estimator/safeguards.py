"""What stands in the way of an interval. Each safeguard holds for every estimand and command."""

import math
from collections.abc import Callable
from dataclasses import replace

from mrip.algorithms.intervals import by_count, never_seen
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.results import Estimate

from .estimands import Estimand, Share
from .measurement import TO_STOP, Measurement
from .units import Units

# A mean has no variance at a tail index of 2, which nine times in ten shows as under 2.4. The
# output's variance has none at an index of 4.
LEAST_TAIL_INDEX = {1: 2.4, 2: 4.0}

Safeguard = Callable[[Measurement, Estimand, Units], Measurement]


def measure(estimand: Estimand, units: Units) -> Measurement:
    """The estimate from these units, under every safeguard."""
    return guarded(estimand.measure(units), estimand, units)


def guarded(measurement: Measurement, estimand: Estimand, units: Units) -> Measurement:
    for safeguard in SAFEGUARDS:
        if not measurement.withheld:
            measurement = safeguard(measurement, estimand, units)
    return measurement


def overflow(measurement: Measurement, estimand: Estimand, units: Units) -> Measurement:
    if math.isfinite(measurement.estimate.half_width):
        return measurement
    return replace(measurement, obstacle=Note(Obstacle.OVERFLOW), withheld=True)


def rare_events(measurement: Measurement, estimand: Estimand, units: Units) -> Measurement:
    """The interval of a count, for an output that seldom leaves one value, or a bound if never."""
    departures = estimand.departures(units)
    if departures is None:
        return measurement
    usual, events = departures
    if events >= min(TO_STOP.events, units.count / 2):
        return measurement
    about = {"share": estimand.name} if isinstance(estimand, Share) else {}

    trials = units.trials
    obstacle = None
    if events:
        estimate = by_count(measurement.estimate, usual, events, units.confidence)
        if events < units.if_fixed.events:
            facts = {"events": events, "needed": units.if_fixed.events}
            obstacle = Note(Obstacle.RARE, about | facts)
    elif about or units.usual in (0, 1):
        estimate = never_seen(usual, trials.number, units.confidence)
        assumption = {"longest": trials.longest, "steps": trials.steps} if trials.longest else {}
        value = usual if about else units.usual
        obstacle = Note(Obstacle.UNSEEN, {**about, **assumption, "value": value})
    else:
        return measurement
    size = min(measurement.size, events)
    return replace(
        measurement,
        estimate=estimate,
        size=size,
        margin=1.0,
        events=events,
        conclusive=trials.conclusive,
        obstacle=obstacle,
    )


def heavy_tails(measurement: Measurement, estimand: Estimand, units: Units) -> Measurement:
    """No estimate of a moment whose average may have no variance."""
    if not estimand.moment or measurement.rare or units.shows_normality(measurement.size):
        return measurement
    if units.tail_index >= LEAST_TAIL_INDEX[estimand.moment]:
        return measurement
    obstacle = Note(Obstacle.HEAVY_TAILS, {"estimate": estimand.name})
    return replace(measurement, obstacle=obstacle, withheld=True)


def clipped(measurement: Measurement, estimand: Estimand, units: Units) -> Measurement:
    """No share outside 0 to 1, and no negative variance."""
    least, most = estimand.limits
    estimate = measurement.estimate
    ends = (min(max(end, least), most) for end in (estimate.value, estimate.low, estimate.high))
    return replace(measurement, estimate=Estimate(*ends))


SAFEGUARDS: tuple[Safeguard, ...] = (overflow, rare_events, heavy_tails, clipped)
