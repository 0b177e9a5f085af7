"""Whole replications that end, as the estimator's units."""

import math
from functools import cached_property

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.measurement import TO_STOP
from mrip.algorithms.estimator.tails import EXTREMES, unseen_total
from mrip.algorithms.estimator.terms import Below, Inside, Square, Term, Value
from mrip.algorithms.estimator.units import Average, Minimum, Trials, Units
from mrip.algorithms.intervals import critical_value, l_skewness, skewness
from mrip.algorithms.windows.shares import NO_DISTRIBUTION, whole_numbers
from mrip.algorithms.windows.sketch import QuantileFunction

from .totals import GROUPS, Totals, groups_of

# A run stops by choice only on so many replications.
FEWEST = 32
# It also needs Cochran's 25 times the square of their skewness.
COCHRAN = 25
# So does any interval, if the results are plainly skewed. A sample that lacks its rare large values
# hides its skewness, but not its L-skewness. An exponential's is 1/3, and 32 of them are over this
# about once in 300 times.
PLAINLY_SKEWED = 0.56
# Such results pass Cochran's rule mostly when they lack their largest values, so their interval is
# widened for this many times the skewness that they show. Events of one size need no more than
# the interval of their count.
HIDDEN_SKEWNESS = 2.0


class Replications(Units):
    """The totals of the first `made` replications, some of which may have had no record.

    Each is one trial of a rare event, unless they are known to hold more `trials` in all.
    """

    # Replications are independent, so a count of few events has an exact interval.
    if_fixed = Minimum(size=0, events=10)
    edges = np.array([0.0, 1.0])

    def __init__(self, totals: Totals, made: int, confidence: float, trials: float = 0.0) -> None:
        self.totals = totals
        self.confidence = confidence
        self._made = made
        self._trials = trials

    def average(self, term: Term) -> Average:
        sums, weights = self._sums(term)
        value = float(sums.sum() / weights.sum())
        terms = (sums - value * weights) / weights.sum()
        used = terms[weights > 0]
        count = len(used)
        error = math.sqrt(count) * float(used.std(ddof=1))
        skew = skewness(used)
        lopsided = isinstance(term, Value | Square) and abs(l_skewness(used)) > PLAINLY_SKEWED
        feared = HIDDEN_SKEWNESS * skew if lopsided and len(np.unique(used)) > 2 else skew
        half = error * critical_value(count, feared, self.confidence)
        size = TO_STOP.size * count / max(FEWEST, COCHRAN * skew**2)
        squares = (used / (np.abs(used).max() or 1.0)) ** 2
        variance_error = float(squares.std() / (squares.mean() or 1.0)) / math.sqrt(count)
        margin = math.sqrt(1 + variance_error)
        far = max(half, self._unseen(term)) if self.shows_normality(size) else half
        below, above = (half, far) if skew > 0 else (far, half)
        return Average(
            value, below, above, error, size, terms[None, : self._made], 1, margin, lopsided
        )

    def departures(self, term: Term, usual: float) -> int:
        totals = self.totals
        if isinstance(term, Inside):
            some, wholly = totals.departures.get(term.key, np.zeros(2))
            return int(totals.replications - wholly if usual else some)
        if isinstance(term, Below):
            numbers, values, _ = totals.points.T
            return len(np.unique(numbers[term(values) != usual]))
        return totals.moved

    def quantiles(self, levels: Floats) -> Floats:
        return self._quantile_function(levels)

    def whole_numbers(self) -> list[float] | None:
        shares = self.totals.shares
        return None if NO_DISTRIBUTION in shares else whole_numbers(shares)

    def evenly_weighted(self) -> "Replications":
        return Replications(self.totals.evenly_weighted(), self._made, self.confidence)

    def shows_normality(self, size: float) -> bool:
        """Whether Cochran's rule is met, which results with no variance hardly ever manage."""
        return size >= TO_STOP.size

    @property
    def count(self) -> int:
        in_one_group = np.count_nonzero(self.totals.weights) == 1
        return 1 if in_one_group else self.totals.replications

    @property
    def trials(self) -> Trials:
        return Trials(max(self.totals.replications, self._trials))

    @property
    def usual(self) -> float:
        return self.totals.origin or 0.0

    @property
    def mean(self) -> float:
        return self.usual + float(self.totals.sums.sum() / self.totals.weights.sum())

    @property
    def scale(self) -> float:
        sums, weights = self._sums(Square(self.mean, 1.0))
        return math.sqrt(max(float(sums.sum() / weights.sum()), 0.0))

    @property
    def extremes(self) -> Floats:
        """None, until they lie in the tail: in the largest hundredth."""
        return self.totals.extremes if self.totals.moved > 100 * EXTREMES else np.empty(0)

    @cached_property
    def _quantile_function(self) -> QuantileFunction:
        _, values, weights = self.totals.points.T
        return QuantileFunction(values, weights)

    def _unseen(self, term: Term) -> float:
        """What results beyond the largest may add to the average.

        A sample with a heavy tail meets Cochran's rule just when it lacks those. The extremes show
        the tail once they lie in the largest tenth.
        """
        totals = self.totals
        if totals.moved < 10 * EXTREMES or not isinstance(term, Value | Square):
            return 0.0
        distances = totals.extremes_of_means
        if isinstance(term, Square):
            distances = (distances / term.scale) ** 2
        return unseen_total(distances, self.confidence) / totals.replications

    def _sums(self, term: Term) -> tuple[Floats, Floats]:
        """The term's weighted sum in each group of replications, and the group's weight."""
        totals = self.totals
        match term:
            case Value(origin):
                return totals.sums + (self.usual - origin) * totals.weights, totals.weights
            case Square(centre, scale):
                offset = centre - self.usual
                squares = totals.squares - 2 * offset * totals.sums + offset**2 * totals.weights
                return squares / (scale * scale), totals.weights
            case Inside(key):
                return totals.shares.get(key, np.zeros(GROUPS)), totals.weights
            case Below():
                numbers, values, weights = totals.points.T
                groups = groups_of(numbers)
                below = np.bincount(groups, weights * term(values), GROUPS)
                return below.astype(float), np.bincount(groups, weights, GROUPS).astype(float)
