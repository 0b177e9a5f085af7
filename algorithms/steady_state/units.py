"""The windows of many replications in a steady state, as the estimator's units."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.estimands import Estimand
from mrip.algorithms.estimator.measurement import standard_error
from mrip.algorithms.estimator.tails import largest
from mrip.algorithms.estimator.terms import Moments, Term, Value
from mrip.algorithms.estimator.units import LONGEST_EVENT, Average, Minimum, Trials, Units
from mrip.algorithms.intervals import carried_skewness, critical_value, skewness
from mrip.algorithms.windows.shares import NO_DISTRIBUTION, all_keys, whole_numbers
from mrip.algorithms.windows.sketch import QuantileFunction, strata
from mrip.algorithms.windows.table import WindowTable

from .checks import correlation_time
from .fading import residual_bias
from .scatter import by_quarters, error_terms
from .series import WindowSeries, series_of, window_means

# Where the inputs repeat, an event that was never seen is taken to last at most so many periods.
LONGEST_EVENT_IN_PERIODS = 12


class Windows(Units):
    """The `kept` windows. Given the `whole` table too, intervals allow for a fading transient."""

    # Cochran's rule for an exponential, whose skewness is 2. Events may come in clusters.
    if_fixed = Minimum(size=100, events=100)

    def __init__(
        self, kept: WindowTable, confidence: float = 0.95, whole: WindowTable | None = None
    ) -> None:
        self.kept = kept
        self.confidence = confidence
        self.edges = kept.edges
        self._whole = whole

    def average(self, term: Term) -> Average:
        kept = self.kept
        series = kept.linear(window_means(kept, term))
        value = kept.pooled(series)
        terms = error_terms(kept, series)
        error = standard_error(by_quarters(kept, terms))
        moments = term.moments(value, self._sample, math.sqrt(kept.sample_variance))
        bias = residual_bias(self._whole, kept, term) if self._whole else 0.0
        skew = self._skewness(terms, error, moments)
        half = math.hypot(error, bias) * critical_value(kept.replications, skew, self.confidence)
        return Average(value, half, half, error, moments.effective_size(error), terms)

    def departures(self, term: Term, usual: float) -> int:
        moved = window_means(self.kept, term) != usual
        if isinstance(term, Value):
            moved |= self.kept.variances > 0
        return int((moved & (self.kept.masses > 0)).sum())

    def quantiles(self, levels: Floats) -> Floats:
        return self._quantile_function(levels)

    def rough_quantile(self, level: float) -> float:
        """That of the samples, which costs far less than the pooled one."""
        if self.kept.weights is not None:
            return super().rough_quantile(level)
        return float(np.sort(self._sample)[int(level * len(self._sample))])

    def whole_numbers(self) -> list[float] | None:
        keys = all_keys(self.kept.shares)
        return None if NO_DISTRIBUTION in keys else whole_numbers(keys)

    @property
    def count(self) -> int:
        return int(self.kept.own_means.size)

    @property
    def trials(self) -> Trials:
        periodic = bool(self.kept.profiles)
        longest = LONGEST_EVENT_IN_PERIODS if periodic else LONGEST_EVENT
        number = self.kept.replications * max(self._records / longest, 1.0)
        length = self.kept.length / self.kept.typical_duration
        return Trials(number, longest, "periods" if periodic else "records", length)

    @cached_property
    def usual(self) -> float:
        return float(np.median(self.kept.own_means))

    @property
    def origin(self) -> float:
        """The windows' means were taken with care for their digits, so none is needed."""
        return 0.0

    @property
    def mean(self) -> float:
        return self.kept.mean

    @property
    def scale(self) -> float:
        return math.sqrt(self.kept.variance)

    @property
    def extremes(self) -> Floats:
        """The roots of the windows' sums of squares."""
        sums = self.kept.squares(float(np.median(self.kept.means))) * self.kept.widths[:, None]
        return np.sqrt(largest(sums, len(sums) * self.kept.replications // 8))

    @property
    def jumps(self) -> list[Floats]:
        """The largest of each window."""
        sides = (self.kept.rises, self.kept.falls)
        return [largest(np.concatenate(side), self.count // 8) for side in sides]

    @property
    def correlation_time(self) -> float:
        return correlation_time(self.kept) / self.kept.typical_duration

    @property
    def _records(self) -> float:
        """About how many records, or periods, each replication has kept."""
        return self.kept.span / self.kept.typical_duration

    @cached_property
    def _sample(self) -> Floats:
        return np.concatenate(self.kept.samples).ravel()

    @cached_property
    def _quantile_function(self) -> Callable[[Floats], Floats]:
        weights = self.kept.masses[:, :, None] * strata(self.kept.levels)[1]
        return QuantileFunction(np.ravel(self.kept.sketches), weights.ravel())

    def _skewness(self, terms: Floats, error: float, moments: Moments) -> float:
        """That of the replications' averages, as seen or as single observations predict it."""
        own_error = error * math.sqrt(self.kept.replications)
        predicted = carried_skewness(moments.deviation, moments.skewness, own_error, self._records)
        return max(abs(skewness(terms.sum(axis=0))), abs(predicted))


def watched(estimand: Estimand, table: WindowTable, steady: WindowTable) -> WindowSeries:
    """The series in `table` with which an estimand of the `steady` data moves."""
    return series_of(estimand.term(Windows(steady)), table, steady)
