"""Bounds on a measure, and on the difference of two, that allow for repeated looks.

Deciding by such bounds is successive elimination, as in E. Even-Dar, S. Mannor and Y. Mansour
(2006), "Action elimination and stopping conditions for the multi-armed bandit and reinforcement
learning problems", Journal of Machine Learning Research 7.
"""

import math
from typing import NamedTuple

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.measurement import Measurement, standard_error
from mrip.algorithms.intervals import critical_value, skewness, student
from mrip.algorithms.results import Estimate

# A run grows by √2 from one look to the next, so this many take it past any limit.
MOST_LOOKS = 48
# Far out in the tail, the skewness of an average stretches a bound by about z / 3 times itself.
# That of a queue's average is up to this over the root of the effective sample size.
SKEWNESS, MOST_CAUTION = 6.0, 2.0
# Pairing is trusted if so many replications, or an eighth of all, carry the differences' scatter.
FEWEST_UNLIKE = 25


class ValueWithError(NamedTuple):
    """A value, with what its bounds at any level follow from."""

    value: float
    errors: tuple[float, float]
    """Standard errors, downward and upward."""
    replications: int
    size: float
    skew: float = 0.0
    may_fall: float = 0.0
    may_rise: float = 0.0
    paired: bool = False

    def interval(self, risk: float) -> Estimate:
        """Each end fails with this chance, at one look."""
        z = student(math.inf, 1 - 2 * risk)
        caution = min(1 + z / 3 * SKEWNESS / math.sqrt(max(self.size, 1.0)), MOST_CAUTION)
        down, up = (
            error * caution * critical_value(self.replications, self.skew, 1 - 2 * risk)
            for error in self.errors
        )
        low, high = self.value - down - self.may_fall, self.value + up + self.may_rise
        return Estimate(self.value, float(low), float(high))

    def sequential(self, risk: float, tolerance: float) -> Estimate:
        """Each end fails with this chance in all the looks up to the one that meets the tolerance.

        With m looks still to come, this one takes 1 / ((m + 1)(m + 2)) of it. Those shares sum to
        1, and the most goes to the last looks, which cost the most.
        """
        reach = student(math.inf, 1 - 2 * risk) * max(self.errors)
        excess = reach / tolerance if tolerance else math.inf
        # The error halves in four looks.
        looks = int(min(4 * math.log2(max(excess, 1.0)), MOST_LOOKS))
        return self.interval(risk / ((looks + 1) * (looks + 2)))


def alone(one: Measurement) -> ValueWithError:
    may_fall, may_rise = one.leeway or (0.0, 0.0)
    return ValueWithError(
        one.estimate.value, one.errors, one.count, one.size, 0.0, may_fall, may_rise
    )


def unpaired_difference(one: Measurement, other: Measurement) -> ValueWithError:
    """The first less the second, if they are independent."""
    first = alone(one)
    second = alone(other)
    down = math.hypot(first.errors[0], second.errors[1])
    up = math.hypot(first.errors[1], second.errors[0])
    return ValueWithError(
        first.value - second.value,
        (down, up),
        min(first.replications, second.replications),
        min(first.size, second.size),
        may_fall=first.may_fall + second.may_rise,
        may_rise=first.may_rise + second.may_fall,
    )


def difference(one: Measurement, other: Measurement) -> ValueWithError:
    """The first less the second, paired by replication, and on the stretch that they share."""
    unpaired = unpaired_difference(one, other)
    terms = _paired_terms(one, other)
    by_unit = terms.sum(axis=0)
    if not _tells_apart(by_unit, 1e-9 * max(unpaired.errors)):
        return unpaired
    error = math.hypot(standard_error(terms), math.sqrt(one.excess + other.excess))
    return unpaired._replace(
        value=unpaired.value + float(by_unit.sum()),
        errors=(error, error),
        skew=skewness(by_unit),
        paired=True,
    )


def constant_difference(one: Measurement, other: Measurement) -> float | None:
    """The first less the second, if that is the same in every replication that both have."""
    first, second = (terms.sum(axis=0) * terms.shape[1] for terms in _aligned_terms(one, other))
    common = min(len(first), len(second))
    differences = one.estimate.value - other.estimate.value + first[:common] - second[:common]
    spreads = (float(np.ptp(first)), float(np.ptp(second)))
    rounding = 1e-9 * max(spreads) + 1e-14 * (abs(one.estimate.value) + abs(other.estimate.value))
    if not np.ptp(differences) <= rounding or (any(spreads) and not all(spreads)):
        return None
    constant = float(differences.mean())
    return 0.0 if abs(constant) <= rounding else float(f"{constant:.12g}")


def _paired_terms(one: Measurement, other: Measurement) -> Floats:
    first, second = _aligned_terms(one, other)
    terms = np.zeros((len(first), max(first.shape[1], second.shape[1])))
    terms[:, : first.shape[1]] += first
    terms[:, : second.shape[1]] -= second
    return terms


def _aligned_terms(one: Measurement, other: Measurement) -> list[Floats]:
    """The terms of both, from the stretch that they share if that is half of each."""
    start = max(one.edges[0], other.edges[0])
    stop = min(one.edges[-1], other.edges[-1])
    batches = min(one.batches, other.batches)
    if stop - start >= max(np.ptp(one.edges), np.ptp(other.edges)) / 2:
        return [side.by_unit(start, stop, batches) for side in (one, other)]
    return [side.by_unit(side.edges[0], side.edges[-1], batches) for side in (one, other)]


def _tells_apart(terms: Floats, rounding: float) -> bool:
    """Whether enough replications differ. Two scenarios may agree exactly until a rare event."""
    distances = np.abs(terms - np.median(terms))
    if (largest := distances.max()) <= rounding:
        return False
    squares = (distances / largest) ** 2
    return bool(squares.sum() ** 2 / (squares**2).sum() >= min(len(terms) / 8, FEWEST_UNLIKE))
