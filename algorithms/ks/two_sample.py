"""The two-sample Kolmogorov-Smirnov test, which the paper cited in rule.py writes as ≈.

The statistic D is the largest difference between two empirical distribution functions, and is
computed exactly even with ties. For two samples of the same `size`, which is the paper's p, it is a
multiple of 1 / p. So the code works with the whole number p D, and calls it the `gap`.
"""

import bisect
import itertools
import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrip.algorithms.arrays import Floats, Ints, finite


def ks_distance(first: ArrayLike, second: ArrayLike) -> float:
    """Measure how far apart two samples are, by the Kolmogorov-Smirnov statistic.

    Parameters
    ----------
    first, second : array_like
        The samples, each of one dimension and not empty. Their sizes may differ, and values may
        repeat.

    Returns
    -------
    float
        The largest difference between their empirical distribution functions, from 0 to 1.

    Examples
    --------
    >>> from mrip.algorithms import ks_distance
    >>> ks_distance([1, 2, 3, 4], [3, 4, 5, 6])
    0.5
    """
    a, b = (np.sort(finite(sample, "a sample", dimensions=1)) for sample in (first, second))
    if not len(a) or not len(b):
        raise ValueError("a sample is empty")
    points = np.concatenate((a, b))
    below_a, below_b = (x.searchsorted(points, side="right") / len(x) for x in (a, b))
    return float(np.abs(below_a - below_b).max())


@lru_cache
def critical_gap(size: int, alpha: float) -> int:
    """The least c for which P(D >= c / size) <= alpha, by Gnedenko and Korolyuk's formula."""
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, not {alpha}")

    def term(shift: int) -> float:
        logs = 2 * math.lgamma(size + 1) - math.lgamma(size + 1 - shift)
        return math.exp(logs - math.lgamma(size + 1 + shift))

    def rejects(gap: int) -> bool:
        terms = itertools.takewhile(bool, map(term, range(gap, size + 1, gap)))
        return 2 * sum((-1) ** j * chance for j, chance in enumerate(terms)) <= alpha

    gap = bisect.bisect_left(range(size + 1), True, 1, key=rejects)
    if gap <= size:
        return gap
    raise ValueError(f"with {size} replications no KS test can reject at alpha = {alpha}")


def differ(a: Floats, b: Floats, gap: int) -> NDArray[np.bool_]:
    """Whether sorted rows are `gap` or more observations apart, in time linear in their size.

    One distribution function leads by `gap` exactly when one of its order statistics is strictly
    below the other's order statistic `gap` - 1 places earlier. No merge is needed.
    """
    rest = a.shape[-1] - gap + 1
    ahead = (a[..., gap - 1 :] < b[..., :rest]) | (b[..., gap - 1 :] < a[..., :rest])
    return np.asarray(ahead.any(axis=-1))


def gaps(row: Floats, others: Floats) -> Ints:
    """The KS distance, in observations, from one sorted row to each of several."""
    ranks = np.arange(1, len(row) + 1)
    ahead = ranks - row.searchsorted(others, side="right")
    behind = row.searchsorted(others, side="left") - (ranks - 1)
    return np.asarray(np.maximum(ahead, behind).max(axis=-1))
