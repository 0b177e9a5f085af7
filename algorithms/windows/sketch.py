"""A fixed-size sketch of a distribution, sharpest at the quantiles that were asked for.

The ranks from 0 to 1 are cut into strata that narrow geometrically toward each such quantile, and
the sketch holds the observation at one random rank in each. So its distribution function is
unbiased everywhere, atoms stay exact, and its error at the quantile is a small fraction of the
sample's own, however long the sample. That error is independent between replications, so an
interval built from their spread includes it.
"""

from functools import lru_cache

import numpy as np

from mrip.algorithms.arrays import Floats

# A stratum is a quarter as wide as its distance from the quantile, which adds 1% to the variance.
WIDENING = 1.25
# The narrowest stratum resolves the sampling error of 1e8 independent observations in one window.
FINEST = 1e-4


@lru_cache(maxsize=64)
def strata(levels: tuple[float, ...]) -> tuple[Floats, Floats]:
    """The lower edge and the width of each stratum of ranks."""
    edges = [np.array([0.0, 1.0, *levels])]
    for level in levels:
        steps = FINEST * np.sqrt(level * (1 - level)) * WIDENING ** np.arange(120)
        around = np.concatenate((level - steps, level + steps))
        nearest = np.abs(around[:, None] - np.array(levels)).min(axis=1)
        edges.append(around[np.abs(around - level) <= nearest])
    ranks = np.unique(np.clip(np.concatenate(edges), 0.0, 1.0))
    return ranks[:-1], np.diff(ranks)


def sketch(
    values: Floats, weights: Floats | None, levels: tuple[float, ...], jitter: float
) -> Floats:
    """Sketch a sample. `jitter` is a uniform draw; the result's weights are the strata's widths."""
    lows, widths = strata(levels)
    ranks = lows + jitter * widths
    if weights is None:
        return np.sort(values).take((ranks * len(values)).astype(np.intp), mode="clip")
    return QuantileFunction(values, weights)(ranks)


class QuantileFunction:
    """The inverse of a weighted sample's distribution function."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        order = np.argsort(values)
        self._values = values[order]
        self._running = np.cumsum(weights[order])

    def __call__(self, levels: Floats) -> Floats:
        places = self._running.searchsorted(levels * self._running[-1])
        return np.asarray(self._values.take(places, mode="clip"))
