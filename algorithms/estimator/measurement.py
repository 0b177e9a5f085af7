"""One estimate, with all that stopping and pairing need to know of it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.intervals import student
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.results import Estimate

from .units import Average, Minimum, Units

# A run that stops when its interval looks narrow favours samples that ran low. At this effective
# size the average of a skewed output, such as a queue, is normal enough for that to do little harm.
# With 100 events the count's skewness is 0.1.
TO_STOP = Minimum(size=800, events=100)
# Quarters triple the degrees of freedom, and are still longer than the correlation time.
QUARTERS = 4


@dataclass(frozen=True, eq=False)
class Measurement:
    estimate: Estimate
    confidence: float
    size: float
    """The effective sample size behind it."""
    terms: Floats
    """What each window (a row) of each replication (a column) adds to its error, to first order."""
    edges: Floats
    """The positions between which the windows lie."""
    if_fixed: Minimum = TO_STOP
    """What it needs where the data did not choose when to stop."""
    batches: int = 1
    """The independent stretches into which each replication is cut."""
    margin: float = 1.0
    """The factor by which the interval would widen, were the variance a standard error more."""
    deviation: float = 0.0
    """For a mean, the standard deviation of one observation."""
    events: int | None = None
    """For a rare event, the number of units in which it was seen."""
    conclusive: bool = False
    """Whether the interval of a rare event may stand in for the count that it lacks."""
    obstacle: Note | None = None
    withheld: bool = False
    """Whether the obstacle leaves the estimate with no warrant at all."""
    leeway: tuple[float, float] | None = None
    """For data that have not passed the checks, how far a transient may yet lower and raise it."""

    @classmethod
    def of(cls, estimate: Estimate, average: Average, units: Units, slope: float) -> "Measurement":
        """The measurement of something that moves with an average, at this slope."""
        return cls(
            estimate,
            units.confidence,
            average.size,
            slope * average.terms,
            units.edges,
            units.if_fixed._replace(size=TO_STOP.size) if average.lopsided else units.if_fixed,
            average.batches,
            average.margin,
        )

    @property
    def rare(self) -> bool:
        return self.events is not None

    @property
    def unsized(self) -> bool:
        """Whether its interval only bounds the chance of an event, whose size is unknown."""
        return self.withheld and self.events == 0

    @property
    def exact(self) -> bool:
        return not self.estimate.half_width

    @property
    def provisional(self) -> bool:
        """Whether it is unchecked, or too small to rest on. It can then lose, but never win."""
        return self.leeway is not None

    @property
    def count(self) -> int:
        """The number of independent units."""
        return int(self.terms.shape[1]) * self.batches

    @property
    def errors(self) -> tuple[float, float]:
        """The standard errors, downward and upward, that its interval stands for."""
        critical = student(self.count - 1, self.confidence)
        estimate = self.estimate
        return (estimate.value - estimate.low) / critical, (
            estimate.high - estimate.value
        ) / critical

    @cached_property
    def excess(self) -> float:
        """The variance that its interval adds to the units' scatter. No pairing helps it."""
        own_error = standard_error(self.by_unit(self.edges[0], self.edges[-1], self.batches))
        return max(max(self.errors) ** 2 - own_error**2, 0.0)

    def sufficiency(self, *, chosen: bool) -> float:
        """The fraction that there is of the data which its interval needs.

        More is needed if the data have `chosen` when to stop.
        """
        required = TO_STOP if chosen else self.if_fixed
        if self.events is not None:
            return self.events / required.events
        return self.size / required.size if required.size else math.inf

    def with_interval(self, low: float, high: float) -> "Measurement":
        return replace(self, estimate=Estimate(self.estimate.value, float(low), float(high)))

    def with_event_size(self, size: float) -> "Measurement":
        """An unsized measurement, if the event that was never seen would move it by `size`."""
        value = self.estimate.value
        low, high = sorted((value, value + size * self.estimate.half_width))
        obstacle = self.obstacle
        if obstacle and obstacle.code is Obstacle.UNSIZED:
            obstacle = Note(Obstacle.UNSEEN, obstacle.facts)
        return replace(self, estimate=Estimate(value, low, high), obstacle=obstacle, withheld=False)

    def sized_like(self, other: "Measurement") -> "Measurement":
        """An unsized measurement, with events as large as those in a like output."""
        shift = other.estimate.value - self.estimate.value
        return self.with_event_size(event_size(shift, other.deviation))

    def by_unit(self, start: float, stop: float, batches: int) -> Floats:
        """The terms of its estimate from this stretch alone, with a column for each unit.

        A replication that is one unit has a row for each of its quarters.
        """
        sums = self.between(np.linspace(start, stop, (QUARTERS if batches == 1 else batches) + 1))
        return sums if batches == 1 else sums.T.reshape(1, -1)

    def between(self, wanted: Floats) -> Floats:
        """The same terms, in rows between the edges that are nearest to those that are wanted."""
        places = np.abs(self.edges - wanted[:, None]).argmin(axis=1)
        running = np.vstack([np.zeros(self.terms.shape[1]), self.terms.cumsum(axis=0)])
        sums: Floats = np.diff(running[places], axis=0)
        sums *= np.ptp(self.edges) / np.ptp(self.edges[places])
        return sums


def event_size(shift: float, deviation: float) -> float:
    """The size of an output's departures from a value, from which its mean lies at this `shift`.

    Each departure is weighted by its own size, so large ones are not hidden by many small ones.
    """
    return shift + deviation**2 / shift if shift and deviation else deviation


def variances(terms: Floats) -> tuple[float, float]:
    """Two estimates of the variance of the terms' total, given a column for each unit.

    That from whole units is unbiased whatever the correlation between rows, but noisy. That from
    the rows, taken as independent, is steadier, but too low if they are not.
    """
    count = terms.shape[1]
    between = terms.sum(axis=0).var(ddof=1)
    by_rows = terms.var(axis=1, ddof=1).sum()
    return float(between * count), float(by_rows * count)


def standard_error(terms: Floats) -> float:
    """The standard error of the terms' total.

    A run stops when its variance looks small, which favours estimates that are low by chance. Two
    estimates are seldom both low, so the larger is used.
    """
    return math.sqrt(max(variances(terms)))
