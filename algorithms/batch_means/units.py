"""The batches of one long run, or of a few, as the estimator's units."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.tails import EXTREMES, largest
from mrip.algorithms.estimator.terms import Moments, Term, Value
from mrip.algorithms.estimator.units import LONGEST_EVENT, Average, Minimum, Trials, Units
from mrip.algorithms.intervals import carried_skewness, error_of_mean, skewness, student
from mrip.algorithms.profile import FEWEST_UNITS
from mrip.algorithms.windows.shares import MOST_VALUES
from mrip.algorithms.windows.stats import largest_steps

from .chains import Chains, Path, batches
from .checks import CHECKED_BATCHES

# More batches than the checks use would narrow the interval by under 4% (Schmeiser, 1982). With
# fewer than these, Student's t widens it by over a third.
FEWEST_BATCHES = 6
# A batch of so many correlation times understates the variance by about 3%.
BATCH_TIMES = 16
# A run that is low also understates the skewness of its average, and by more, the larger that is.
# So the term for skewness gains this many times its square, up to a limit on its enlargement.
UNDERSTATEMENT = 4
MOST_ENLARGED = 3
# In a run that is worth fewer observations, its one great excursion looks like a heavy tail.
LEAST_SIZE_FOR_TAILS = 100


class Batches(Units):
    """The windows that follow the warm-up."""

    # The interval is stretched on the side of the skewness, so it needs no least size.
    if_fixed = Minimum(size=0, events=100)

    def __init__(self, chains: Chains, confidence: float) -> None:
        self.chains = chains
        self.confidence = confidence
        self.edges = chains.edges
        self._records = sum(len(chain.values) for chain in chains.runs)
        self._averages: dict[Term, Average] = {}
        self._departures: dict[tuple[Term, float], int] = {}

    def average(self, term: Term) -> Average:
        if term not in self._averages:
            self._averages[term] = self._average(term)
        return self._averages[term]

    def departures(self, term: Term, usual: float) -> int:
        if (term, usual) not in self._departures:
            sums = self.chains.sums(lambda values: term(values) != usual)
            self._departures[term, usual] = int((sums > 0).sum())
        return self._departures[term, usual]

    def quantiles(self, levels: Floats) -> Floats:
        return self._quantile_function(levels)

    def rough_quantile(self, level: float) -> float:
        return float(self._sample[int(level * len(self._sample))])

    def whole_numbers(self) -> list[float] | None:
        seen = np.unique(np.concatenate([chain.values for chain in self.chains.runs]))
        return None if len(seen) > MOST_VALUES or (seen % 1).any() else list(seen.tolist())

    def parts(self, paths: Sequence[Path], period: float, bins: int) -> tuple[Floats, Floats]:
        """The weighted sum and the weight of each part of the period (a row) in each batch."""
        counted = paths[0].durations is None and paths[0].times is None
        if counted:
            bins = min(bins, int(period))
        periods = round(float(np.ptp(self.edges)) / period)
        edges = np.linspace(self.edges[0], self.edges[-1], periods * bins + 1)
        parts = Chains.of(paths, np.ceil(edges - 1e-9) if counted else edges)
        count = max(self.average(Value(self.origin)).batches, math.ceil(FEWEST_UNITS / len(paths)))
        starts = np.unique(np.linspace(0, periods, count, endpoint=False).astype(np.intp))

        def by_batch(by_window: Floats) -> Floats:
            by_period = by_window.reshape(len(paths), periods, bins)
            return np.add.reduceat(by_period, starts, axis=1).reshape(-1, bins).T

        return by_batch(parts.sums(Value())), by_batch(parts.masses)

    @property
    def count(self) -> int:
        return int(self.chains.masses.size)

    @property
    def trials(self) -> Trials:
        number = max(self._records / LONGEST_EVENT, 1.0)
        return Trials(number, LONGEST_EVENT, length=self._records / len(self.chains.runs))

    @property
    def usual(self) -> float:
        return self.rough_quantile(0.5)

    @cached_property
    def mean(self) -> float:
        return self.usual + float((self._sample - self.usual).mean())

    @cached_property
    def scale(self) -> float:
        distances = self._sample - self.mean
        # Dividing first keeps the squares of very large or small values in range.
        largest_distance = float(np.abs(distances).max())
        return largest_distance * float((distances / (largest_distance or 1.0)).std())

    @property
    def effective_size(self) -> float:
        """The number of independent observations that would give the mean's standard error."""
        error = self.average(Value(self.origin)).error
        return (self.scale / error) ** 2 if error and self.scale else math.inf

    @property
    def extremes(self) -> Floats:
        """The distances of each window's least and greatest value."""
        if self.effective_size <= LEAST_SIZE_FOR_TAILS:
            return np.empty(0)
        ends = [
            end.reduceat(chain.values, chain.firsts[:-1][np.diff(chain.firsts) > 0])
            for chain in self.chains.runs
            for end in (np.minimum, np.maximum)
        ]
        distances = np.abs(np.concatenate(ends) - self.usual)
        return largest(distances, min(self._records // 100, len(distances) // 16))

    @property
    def jumps(self) -> list[Floats]:
        """The largest in each window. There are none unless they lie in the tail."""
        if self._records < 100 * EXTREMES:
            return []
        runs = self.chains.runs
        steps = (
            largest_steps(run.values, run.firsts[:-1][np.diff(run.firsts) > 0]) for run in runs
        )
        return [largest(np.concatenate(side), EXTREMES) for side in zip(*steps, strict=True)]

    @property
    def correlation_time(self) -> float:
        return self._records / self.effective_size

    @cached_property
    def _sample(self) -> Floats:
        return np.sort(self.chains.sample)

    @cached_property
    def _quantile_function(self) -> Callable[[Floats], Floats]:
        return self.chains.inverse()

    def _average(self, term: Term) -> Average:
        sums = self.chains.sums(term)
        value = float(sums.sum() / self.chains.masses.sum())
        series = self.chains.residuals(term, sums, value)
        terms = series.T / series.size
        runs, windows = series.shape
        fine = batches(series, min(CHECKED_BATCHES, windows))
        rough_error = _error(fine)
        if not rough_error:
            return Average(value, 0.0, 0.0, 0.0, math.inf, terms, fine.shape[1])

        # By the windows' spread, not the observations', whose noise could hide a slow swell.
        independent = (float(series.std()) / rough_error) ** 2
        wanted = min(max(independent / BATCH_TIMES, FEWEST_BATCHES), CHECKED_BATCHES)
        means = batches(series, min(max(round(wanted / runs), 2), windows))
        error = _error(means) or rough_error
        moments = term.moments(value, self._sample, self.scale)
        stretch = self._stretch(fine, error, moments)
        critical = student(means.size - 1, self.confidence)
        below = error * (critical + max(-stretch, 0.0))
        above = error * (critical + max(stretch, 0.0))
        size = moments.effective_size(error)
        return Average(value, below, above, error, size, terms, means.shape[1])

    def _stretch(self, means: Floats, error: float, moments: Moments) -> float:
        """The standard errors to add to the interval's upper end, or if negative to its lower.

        A run that lacks the rare high values of a skewed output is low, and also looks precise. So
        the interval is stretched on that side, by the Cornish-Fisher term of the studentised mean.
        """
        z = student(math.inf, self.confidence)
        factor = (2 * z**2 + 1) / 6
        expected = factor * carried_skewness(
            moments.deviation, moments.skewness, error, self._records
        )
        enlarged = expected * min(1 + UNDERSTATEMENT * abs(expected), MOST_ENLARGED)
        # The batches' own skewness is large where they had a high excursion, so it needs no margin.
        seen = factor * skewness(means) / math.sqrt(means.size)
        return max(enlarged, seen, key=abs)


def _error(means: Floats) -> float:
    """The standard error, about the grand mean, so that any difference between runs counts."""
    return error_of_mean(means) if np.ptp(means) else 0.0
