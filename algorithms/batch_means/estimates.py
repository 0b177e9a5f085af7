"""The mean, the variance, quantiles and shares of the kept windows, with their intervals."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.intervals import by_count, never_seen, ratio_interval, skewness
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.results import Bin, Estimate
from mrip.algorithms.steady_state.estimands import Estimand, Mean, Quantile, Share, as_share
from mrip.algorithms.steady_state.stillness import ENOUGH_EVENTS
from mrip.algorithms.steady_state.tails import EXTREMES, hill
from mrip.algorithms.steady_state.verdict import LONGEST_EVENT
from mrip.algorithms.terminating.estimates import FEWEST_EVENTS

from .chains import Chains, Term, batches
from .intervals import FEWEST_BATCHES, Margins, margins

# At this tail index the variance ceases to exist.
HEAVY = 2.0


class Measured(NamedTuple):
    estimate: Estimate | None
    size: float = math.inf
    """The effective sample size."""
    terms: Floats | None = None
    """What each window adds to the estimate's error, to first order, if that is known."""
    obstacle: Note | None = None
    batches: int = 0


class Kept:
    """The windows that follow the warm-up."""

    def __init__(self, chains: Chains, confidence: float) -> None:
        self.chains, self._confidence = chains, confidence
        self.sample = chains.sample
        self.usual = float(np.sort(self.sample)[len(self.sample) // 2])
        self.records = sum(len(chain.values) for chain in chains.each)
        self._weight = float(chains.masses.sum())

    @cached_property
    def inverse(self) -> Callable[[Floats], Floats]:
        return self.chains.inverse()

    @cached_property
    def _scale(self) -> float:
        """Values are measured in this unit, so that their squares stay normal floats."""
        return float(np.abs(self.sample - self.usual).mean()) or 1.0

    def term(self, estimand: Estimand) -> Term:
        """The function of a value on whose average the estimand depends."""
        if isinstance(estimand, Mean):
            return lambda values: values - self.usual
        if isinstance(estimand, Share):
            low, high = estimand.key if isinstance(estimand.key, tuple) else (estimand.key,) * 2
            return lambda values: (low <= values) & (values <= high)
        if isinstance(estimand, Quantile):
            rough = np.sort(self.sample)[int(estimand.level * len(self.sample))]
            return lambda values: values <= rough
        centre = float(self.sample.mean())
        return partial(_squares, centre=centre, scale=self._scale)

    def measure(self, estimand: Estimand) -> Measured:
        if isinstance(estimand, Quantile):
            return self._quantile(estimand)
        if isinstance(estimand, Share):
            return self._share(estimand)
        if isinstance(estimand, Mean):
            found = self._average(self.term(estimand), self.usual)
        else:
            found = self._variance()
        events = int((self.chains.sums(lambda values: values != self.usual) > 0).sum())
        if not events and self.usual not in (0, 1):
            return found
        order = 1 if isinstance(estimand, Mean) else 2
        found = self._if_rare(found, self.usual * (order == 1), events, {})
        # In a run that is worth few observations, its one great excursion looks like a heavy tail.
        if not found.obstacle and found.size > ENOUGH_EVENTS and self._tail_index < order * HEAVY:
            return Measured(None, obstacle=Note(Obstacle.HEAVY_TAILS, {"estimate": estimand.name}))
        return found

    @cached_property
    def _tail_index(self) -> float:
        """Hill's estimate, from each window's extreme, so that a cluster of them counts once."""
        extremes = [
            reduce.reduceat(chain.values, chain.firsts[:-1][np.diff(chain.firsts) > 0])
            for chain in self.chains.each
            for reduce in (np.minimum, np.maximum)
        ]
        distances = np.sort(np.abs(np.concatenate(extremes) - self.usual))
        return hill(distances[-min(EXTREMES, self.records // 100, len(distances) // 16) - 1 :])

    def _variance(self) -> Measured:
        mean = self._average(self.term(Mean()), self.usual)
        assert mean.estimate is not None
        centre, scale = mean.estimate.value, self._scale
        found = self._average(partial(_squares, centre=centre, scale=scale))
        assert found.estimate is not None
        assert found.terms is not None
        # Squares about the sample's own mean fall short by the variance of that mean.
        factor = scale**2 * (1 + 1 / mean.size)
        value, low, high = (max(factor * x, 0.0) for x in vars(found.estimate).values())
        return found._replace(estimate=Estimate(value, low, high), terms=factor * found.terms)

    def _share(self, share: Share) -> Measured:
        inside = self.term(share)
        found = self._average(inside)
        assert found.estimate is not None
        usual = float(found.estimate.value > 0.5)
        events = int((self.chains.sums(lambda values: inside(values) != usual) > 0).sum())
        found = self._if_rare(found, usual, events, {"share": share.name})
        return found._replace(estimate=found.estimate and as_share(found.estimate))

    def _quantile(self, quantile: Quantile) -> Measured:
        """Its interval is that for the share below it, read back through the distribution."""
        level = quantile.level
        value = float(self.inverse(np.array(level)))
        # On an atom the shares up to it and below it differ, and either may be the noisier.
        sides = [self._scatter(term) for term in (lambda x: x <= value, lambda x: x < value)]
        _, terms, spread, size = max(sides, key=lambda side: side[2].error)
        # The truth is higher if fewer values than seem to are below it.
        ranks = np.array([level - spread.above, level + spread.below])
        beyond = self.chains.sums(lambda x: x >= value if level > 0.5 else x <= value) > 0
        if beyond.sum() < FEWEST_EVENTS or not 0 < ranks[0] <= ranks[1] < 1:
            return Measured(None, obstacle=Note(Obstacle.THIN_RUN, {"estimate": quantile.name}))
        low, high = self.inverse(ranks).tolist()
        slope = (high - low) / (float(np.ptp(ranks)) or 1.0)
        return Measured(Estimate(value, low, high), size, -slope * terms, None, spread.batches)

    def _average(self, term: Term, origin: float = 0.0) -> Measured:
        average, terms, spread, size = self._scatter(term)
        value = origin + average
        estimate = Estimate(value, value - spread.below, value + spread.above)
        return Measured(estimate, size, terms, None, spread.batches)

    def _scatter(self, term: Term) -> tuple[float, Floats, Margins, float]:
        sums = self.chains.sums(term)
        average = float(sums.sum()) / self._weight
        terms = self.chains.residuals(term, sums, average)
        some = term(self.sample).astype(float)
        deviation, skew = float(some.std()), skewness(some)
        spread = margins(terms, deviation, skew, self.records, self._confidence)
        size = (deviation / spread.error) ** 2 if spread.error and deviation else math.inf
        return average, terms, spread, size

    def _if_rare(
        self, found: Measured, usual: float, events: int, facts: dict[str, object]
    ) -> Measured:
        """Allow for an output that left its `usual` value in only so many windows."""
        if found.estimate is None or events >= min(ENOUGH_EVENTS, self.chains.masses.size / 2):
            return found
        if not events:
            bound = never_seen(usual, max(self.records / LONGEST_EVENT, 1.0), 1 - self._confidence)
            facts |= {"value": usual, "longest": LONGEST_EVENT, "steps": "records"}
            return Measured(bound, 0.0, None, Note(Obstacle.UNSEEN, facts))
        counted = by_count(found.estimate, usual, events, self._confidence)
        rare = Note(Obstacle.RARE, facts | {"events": events, "needed": ENOUGH_EVENTS})
        return Measured(counted, min(found.size, events), None, rare, found.batches)


def profile(
    parts: Chains, period: float, bins: int, count: int, confidence: float
) -> tuple[Bin, ...]:
    """The mean in each part of the period, from a window for each, in `count` batches in all."""
    rows, found = len(parts.each), []
    sums, masses = (a.reshape(rows, -1, bins) for a in (parts.sums(lambda x: x), parts.masses))
    each = min(max(max(count, FEWEST_BATCHES) // rows, 2), sums.shape[1])
    edges = [period * i / bins for i in range(bins + 1)]
    for i in range(bins):
        totals, weights = (batches(a[:, :, i], each).ravel() for a in (sums, masses))
        value = low = high = None
        if np.count_nonzero(masses[:, :, i]) >= FEWEST_EVENTS:
            value, low, high = vars(ratio_interval(totals, weights, confidence)).values()
        found.append(Bin(edges[i], edges[i + 1], value, low, high))
    return tuple(found)


def _squares(values: Floats, centre: float, scale: float) -> Floats:
    """The arrays are long, so only one more is made."""
    distances = values - centre
    distances /= scale
    return np.square(distances, out=distances)
