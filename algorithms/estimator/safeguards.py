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
    """The interval of a count, for an output that seldom leaves one value.

    If it never does, the chance that it would has a bound. That bounds a share, but not a mean.
    """
    departures = estimand.departures(units)
    if departures is None:
        return measurement
    usual, events = departures
    if events >= min(TO_STOP.events, units.count / 2):
        return measurement
    is_share = isinstance(estimand, Share)
    # A constant is taken for what it is, unless it is the 0 or 1 of something that may happen.
    if not events and not is_share and units.usual not in (0, 1):
        return measurement

    trials = units.trials
    about = {"share": estimand.name} if is_share else {}
    size = min(measurement.size, events)
    rare = replace(measurement, size=size, margin=1.0, events=events, conclusive=trials.conclusive)
    if events:
        needed = units.if_fixed.events
        too_few = Note(Obstacle.RARE, {**about, "events": events, "needed": needed})
        estimate = by_count(measurement.estimate, usual, events, units.confidence)
        return replace(rare, estimate=estimate, obstacle=too_few if events < needed else None)

    bound = never_seen(usual, trials.number, units.confidence)
    facts: dict[str, object] = {
        **about,
        "value": usual if is_share else units.usual,
        "chance": bound.half_width,
    }
    if trials.longest:
        facts |= {"longest": trials.longest, "steps": trials.steps}
    obstacle = Note(Obstacle.UNSEEN if is_share else Obstacle.UNSIZED, facts)
    return replace(rare, estimate=bound, obstacle=obstacle, withheld=not is_share)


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
