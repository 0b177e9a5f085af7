"""The measurement of a function of several measurements from the same replications."""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.intervals import student
from mrip.algorithms.results import Estimate

from .measurement import Measurement, standard_error

KeyT = TypeVar("KeyT", bound=Hashable)

# The slopes are taken over this fraction of each half-width.
STEP = 1e-3
MOST_GROUPS = 128


def function_of(
    function: Callable[[Mapping[KeyT, float]], float],
    sources: Mapping[KeyT, Measurement],
    confidence: float,
) -> Measurement | None:
    """The function at the sources' values, or None if it has no value somewhere in their intervals.

    Its error is that of the delta method, taken replication by replication, so it allows for
    sources that rise and fall together. Where the function bends away from its tangent within a
    source's interval, as a ratio or a maximum does, the interval is stretched by as much.
    """
    values = {key: source.estimate.value for key, source in sources.items()}
    value = function(values)
    slopes = {}
    bends = []
    for key, source in sources.items():
        if source.exact:
            continue
        estimate = source.estimate
        step = STEP * estimate.half_width
        places = (estimate.low, estimate.value - step, estimate.value + step, estimate.high)
        low, below, above, high = (function({**values, key: place}) for place in places)
        slope = slopes[key] = (above - below) / (2 * step)
        at_low = low - value - slope * (estimate.low - estimate.value)
        at_high = high - value - slope * (estimate.high - estimate.value)
        bends.append((at_low, at_high, 0.0))
    if not np.isfinite([value, *np.ravel(bends)]).all():
        return None
    if not slopes:
        return exactly(value, confidence)

    noisy = [(slope, sources[key]) for key, slope in slopes.items()]
    linear = _combined(value, noisy, confidence)
    error = standard_error(linear.by_unit(linear.edges[0], linear.edges[-1], linear.batches))
    excess = sum(slope**2 * source.excess for slope, source in noisy)
    half = student(linear.count - 1, confidence) * math.sqrt(error**2 + excess)
    down = half - sum(map(min, bends))
    up = half + sum(map(max, bends))
    return linear.with_interval(value - down, value + up)


def exactly(value: float, confidence: float) -> Measurement:
    """The measurement of a value with no noise."""
    estimate = Estimate(value, value, value)
    return Measurement(estimate, confidence, math.inf, np.zeros((1, 2)), np.array([0.0, 1.0]))


def _combined(
    value: float, noisy: list[tuple[float, Measurement]], confidence: float
) -> Measurement:
    """The weighted sum of some measurements. It needs as much data as the neediest of them."""
    sources = [source for _, source in noisy]
    # Outputs may differ in their unit and their warm-up, so each is cut as the first is.
    edges = sources[0].edges
    terms = np.zeros((len(edges) - 1, max(source.terms.shape[1] for source in sources)))
    for slope, source in noisy:
        part = source.between(np.interp(edges, edges[[0, -1]], source.edges[[0, -1]]))
        terms[:, : part.shape[1]] += slope * part
    rare = [source for source in sources if source.rare]
    return Measurement(
        Estimate(value, value, value),
        confidence,
        min(source.size for source in sources),
        terms,
        edges,
        max(source.if_fixed for source in sources),
        min(source.batches for source in sources),
        max(source.margin for source in sources),
        events=min((source.events or 0 for source in rare), default=None),
        conclusive=bool(rare) and all(source.conclusive for source in rare),
        leeway=_leeway(noisy),
    )


def _leeway(noisy: list[tuple[float, Measurement]]) -> tuple[float, float] | None:
    """How far the sum may yet fall and rise, if any of the sources is provisional."""
    if not any(source.provisional for _, source in noisy):
        return None
    may_fall = may_rise = 0.0
    for slope, source in noisy:
        down, up = source.leeway or (0.0, 0.0)
        if slope:
            may_fall += abs(slope) * (down if slope > 0 else up)
            may_rise += abs(slope) * (up if slope > 0 else down)
    return may_fall, may_rise


class Groups(NamedTuple):
    """A measurement as a run folder keeps it."""

    mean: float
    changes: list[float]
    """How much it changes when each group of replications is left out."""

    @classmethod
    def of(cls, measurement: Measurement) -> "Groups":
        terms: Floats = measurement.terms.sum(axis=0)
        sums = np.bincount(np.arange(len(terms)) % MOST_GROUPS, terms)
        count = len(sums)
        return cls(measurement.estimate.value, (-sums * count / max(count - 1, 1)).tolist())

    def measurement(self, confidence: float, shown: Estimate | None) -> Measurement:
        """The measurement again, with the interval that the run has `shown` for it, if any."""
        count = len(self.changes)
        terms = -np.array([self.changes]) * (count - 1) / count
        half = student(count - 1, confidence) * standard_error(terms)
        estimate = shown or Estimate(self.mean, self.mean - half, self.mean + half)
        return Measurement(estimate, confidence, math.inf, terms, np.array([0.0, 1.0]))
