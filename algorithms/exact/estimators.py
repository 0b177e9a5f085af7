"""Estimates from stationary copies, and after a stationarity time: Section 6 of the paper.

S. Asmussen, P. W. Glynn and H. Thorisson (1992). "Stationarity detection in the initial transient
problem". ACM Transactions on Modeling and Computer Simulation 2(2).

A copy is the path's value at a time that Algorithm D picks, and so an exactly stationary draw.

    Paper    Code           Meaning
    a        max_cycle      the bound on a cycle's length
    α1(t)    time_average   the average over time
    α2(t)    copies         the mean of the copies
    α3(t)    controlled     their mixture (1 - b) α1 + b α2
    b        weight         the share of the copies that gives the least variance
    α4(t)    after          the average from a stationarity time on
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mrip.algorithms.arrays import Seed, finite
from mrip.algorithms.intervals import around, mean_interval
from mrip.algorithms.regenerative.cycles import cycles_of
from mrip.algorithms.regenerative.estimators import ratio_estimate
from mrip.algorithms.results import Estimate

from .budget import Unfinished
from .times import bounded

FEWEST_COPIES = 30


class ExactEstimates(NamedTuple):
    time_average: Estimate
    """α1, over the cycles up to the last copy."""
    copies: Estimate
    """α2, the mean of independent stationary copies. Its variance is never below α1's."""
    controlled: Estimate
    """α3, the best mixture of the two."""
    after: Estimate
    """α4, the average over half the path's length from the first stationarity time. Unbiased."""


def exact_estimates(
    values: ArrayLike,
    durations: ArrayLike | None = None,
    *,
    max_cycle: float,
    state: Hashable = None,
    starts: Sequence[int] | None = None,
    confidence: float = 0.95,
    seed: Seed = 0,
) -> ExactEstimates:
    """Estimate the steady-state mean in four ways, from one path whose cycles are bounded.

    A cycle starts wherever the path starts afresh. The bound lets mrip pick times at which the
    path's value is an exact and independent draw from the steady state, called a copy. Give exactly
    one of `state` and `starts`.

    Parameters
    ----------
    values : array_like
        The path. It gives about one copy for each `max_cycle` of its length.
    durations : array_like, optional
        How long each value lasted, if time is continuous. By default each counts as 1.
    max_cycle : float
        A length that no cycle exceeds.
    state : float, optional
        A cycle starts at each observation of this value or, with `durations`, each entry to it.
    starts : sequence of int, optional
        The indices of the values at which cycles start.
    confidence : float, default 0.95
        The confidence level of the intervals.
    seed : int, Generator or None, default 0
        Seeds the choice of the times.

    Returns
    -------
    ExactEstimates
        Four of `Estimate`. `time_average` is over the cycles up to the last copy, `copies` is the
        mean of the copies, and `controlled` is the mixture of those two with the least variance.
        `after` averages half the path's length from the first copy on, and is unbiased.

    Raises
    ------
    ValueError
        If the path gives fewer than 30 copies, or a cycle is longer than `max_cycle`.

    Examples
    --------
    A part is replaced after 1, 2 or 3 days, so its mean age in whole days is 2/3.

    >>> import numpy as np
    >>> from mrip.algorithms import exact_estimates
    >>> lives = np.random.default_rng(1).integers(1, 4, size=2000)
    >>> ages = [age for life in lives for age in range(life)]
    >>> estimates = exact_estimates(ages, max_cycle=3, state=0, confidence=0.9999)
    >>> [mean.low < 2 / 3 < mean.high for mean in estimates]
    [True, True, True, True]
    """
    segment, cycle_starts = cycles_of(values, durations, state, starts)
    rng = np.random.default_rng(seed)
    edges = segment.edges()[cycle_starts]
    offsets = [bounded(max_cycle, length, 0.0, rng) for length in np.diff(edges).tolist()]
    picked = np.array([cycle for cycle, offset in enumerate(offsets) if offset is not None], int)
    times = edges[picked] + np.array([offset for offset in offsets if offset is not None])
    if len(picked) < FEWEST_COPIES or times[0] > segment.stop / 2:
        raise Unfinished(f"the path is too short: it needs {FEWEST_COPIES} stationary copies")
    copies = segment.values[segment.index_at(times)]

    # The stretches that end with each picked cycle are cycles too, with one copy apiece.
    ends = edges[np.append(0, picked + 1)]
    integrals = np.diff(segment.integral_at(ends))
    lengths = np.diff(ends)
    average = ratio_estimate(integrals, lengths, confidence=confidence)
    errors = (integrals - average.value * lengths) / lengths.mean()
    control = copies - copies.mean() - errors
    weight = -float(errors @ control) / (float(control @ control) or 1.0)
    mixed = (1 - weight) * (average.value + errors) + weight * copies

    span = segment.stop / 2
    after = float(np.diff(segment.integral_at([times[0], times[0] + span]))[0]) / span
    return ExactEstimates(
        average,
        mean_interval(copies, confidence),
        mean_interval(mixed, confidence),
        around(after, average.half_width * math.sqrt(lengths.sum() / span)),
    )


def quantile_interval(draws: ArrayLike, level: float, *, confidence: float = 0.95) -> Estimate:
    """Estimate a quantile from independent draws, with an interval that holds for any distribution.

    Parameters
    ----------
    draws : array_like
        Independent draws from one distribution. Consecutive values of a simulation are not.
    level : float
        Which quantile, between 0 and 1. The median is 0.5.
    confidence : float, default 0.95
        The least chance that the interval holds the true quantile.

    Returns
    -------
    Estimate
        The sample's quantile and its interval. All three numbers are among the draws.

    Raises
    ------
    ValueError
        If there are too few draws for an interval. The message says how many are needed.

    Examples
    --------
    >>> from mrip.algorithms import quantile_interval
    >>> quantile_interval(range(1, 101), 0.5)
    Estimate(value=50.0, low=40.0, high=61.0)
    """
    from scipy.stats import binom

    ordered = np.sort(finite(draws, "the draws", dimensions=1))
    if not (0 < level < 1 and 0 < confidence < 1):
        raise ValueError("level and confidence must lie between 0 and 1")
    count = len(ordered)
    tail = (1 - confidence) / 2
    if max(level, 1 - level) ** count >= tail:
        needed = math.floor(math.log(tail) / math.log(max(level, 1 - level))) + 1
        raise ValueError(f"an interval for q{level:g} needs {needed:,} draws or more")
    low, high = (int(binom.ppf(rank, count, level)) for rank in (tail, 1 - tail))
    return Estimate(*ordered[[math.ceil(level * count) - 1, low - 1, high]].tolist())
