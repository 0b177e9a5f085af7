"""The data of one output, in nearly independent units. Only these differ between the commands.

| Units | Of | In |
|---|---|---|
| `Windows` | Many replications in a steady state | `steady_state/units.py` |
| `Replications` | Runs that end, and each part of a profile | `terminating/units.py` |
| `Batches` | One long run, or a few | `batch_means/units.py` |
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from mrip.algorithms.arrays import Floats

from .tails import tail_index
from .terms import Term

# Nothing shows how long an event that was never seen would last. It is taken to be at most this
# many records, so that each such stretch is a trial of its own.
LONGEST_EVENT = 1024
# A run may stop on a bound that assumes so, once it is this many times as long.
CONCLUSIVE_LENGTH = 64


class Minimum(NamedTuple):
    """The data that an interval needs."""

    size: float
    """The effective sample size."""
    events: int
    """For an output that seldom leaves one value, the units in which it must have done so."""


class Trials(NamedTuple):
    """The independent chances that an event has had to show itself."""

    number: float
    longest: int | None = None
    """The most that one event is taken to last, in `steps`, where that is an assumption."""
    steps: str = "records"
    length: float = math.inf
    """The length of a replication, in `steps`."""

    @property
    def conclusive(self) -> bool:
        """Whether the runs are so long beside the `longest` event that a bound may end them."""
        return self.length >= CONCLUSIVE_LENGTH * (self.longest or 0)


class Average(NamedTuple):
    """The average of a term over the units, and how far the truth may lie from it."""

    value: float
    below: float
    above: float
    error: float
    """The standard error."""
    size: float
    """The effective sample size."""
    terms: Floats
    """What each window (a row) of each replication (a column) adds to its error, to first order."""
    batches: int = 1
    """The independent stretches into which each replication is cut."""
    margin: float = 1.0
    """The factor by which the interval would widen, were the variance a standard error more."""
    lopsided: bool = False
    """Whether the units are so skewed that it needs as much data if fixed as it would to stop."""


class Units(ABC):
    """The kept data of one output, with a way to take a standard error from them."""

    if_fixed: ClassVar[Minimum]
    """What an interval needs where the data did not choose when to stop."""

    confidence: float
    edges: Floats
    """The positions between which the windows lie."""

    @abstractmethod
    def average(self, term: Term) -> Average:
        """The term's average, which is a ratio of totals."""

    @abstractmethod
    def departures(self, term: Term, usual: float) -> int:
        """The number of units in which the term was ever other than `usual`."""

    @abstractmethod
    def quantiles(self, levels: Floats) -> Floats:
        """The inverse of the pooled distribution function."""

    @abstractmethod
    def whole_numbers(self) -> list[float] | None:
        """The values that were seen; None unless they are whole numbers, and not too many."""

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of units."""

    @property
    @abstractmethod
    def trials(self) -> Trials: ...

    @property
    @abstractmethod
    def usual(self) -> float:
        """A middle value, which for an output that seldom moves is the one that it keeps."""

    @property
    @abstractmethod
    def mean(self) -> float:
        """The mean of the observations, or a value near it."""

    @property
    @abstractmethod
    def scale(self) -> float:
        """The standard deviation of one observation, or a value near it. It may be 0."""

    @property
    @abstractmethod
    def extremes(self) -> Floats:
        """The largest distances from the usual, in rising order, with each cluster counted once."""

    @property
    def jumps(self) -> Sequence[Floats]:
        """The largest rises, and the largest falls, from one record to the next."""
        return ()

    @property
    def correlation_time(self) -> float:
        """The number of records that are worth one independent observation."""
        return 1.0

    @property
    def origin(self) -> float:
        """The value from which observations are summed."""
        return self.usual

    def rough_quantile(self, level: float) -> float:
        """A quantile that is near enough for the checks to watch."""
        return float(self.quantiles(np.array([level]))[0])

    def evenly_weighted(self) -> "Units":
        """The same data, with every replication's own mean counting alike."""
        raise NotImplementedError("only replications that end have means of their own")

    def shows_normality(self, size: float) -> bool:
        """Whether an average of this effective size is near normal, however its tail looks."""
        return False

    @cached_property
    def tail_index(self) -> float:
        return tail_index(self.extremes, self.jumps, self.correlation_time)
