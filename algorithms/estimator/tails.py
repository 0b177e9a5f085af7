"""The tail index, by the estimator of B. M. Hill (1975), "A simple general approach to inference
about the tail of a distribution", Annals of Statistics 3(5).
"""

import math
from collections.abc import Sequence

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.intervals import student

# Hill's estimate from 50 extremes has a standard error of 14%, and from under 10 it says nothing.
EXTREMES = 50
FEWEST_EXTREMES = 10
# An output that adds up its jumps, as a queue does, has a tail index of one less than theirs. It is
# taken to do so if its correlation time is this many records or more.
LONG_MEMORY = 8
# Its variance then ceases to exist when their index is under this.
HEAVY_JUMPS = 3.0
# Its average has a variance when their index is over 4. This is that by over a standard error.
LIGHT_JUMPS = 4.7
# A power law has no mean at an index of 1. One is followed beyond the data at no less than this.
LEAST_INDEX_TO_FOLLOW = 1.1


def largest(distances: Floats, most: int) -> Floats:
    """The extremes among some distances, in rising order, after the one that they exceed."""
    return np.sort(distances, axis=None)[-min(EXTREMES, most) - 1 :]


def hill(extremes: Floats) -> float:
    """The tail index, from the largest values in rising order. For light tails it is large."""
    if len(extremes) < FEWEST_EXTREMES or not 0 < extremes[0] < extremes[-1]:
        return math.inf
    return 1 / float(np.log(extremes[1:] / extremes[0]).mean())


def unseen_total(extremes: Floats, confidence: float) -> float:
    """How much more the extremes may add up to, on average, than they did in this sample.

    That is what the heaviest power law which fits them would give. See L. Peng (2001), "Estimating
    the mean of a heavy tailed distribution", Statistics & Probability Letters 52(3).
    """
    threshold, beyond = extremes[0], extremes[1:]
    relative_error = student(math.inf, confidence) / math.sqrt(len(beyond))
    index = max(hill(extremes) / (1 + relative_error), LEAST_INDEX_TO_FOLLOW)
    mean = threshold / (1 - 1 / index)
    return max(float(len(beyond) * mean - beyond.sum()), 0.0)


def tail_index(extremes: Floats, jumps: Sequence[Floats], correlation_time: float) -> float:
    """The tail index of an output, from its extremes and from its largest rises and falls.

    The extremes alone mislead both ways. The long excursions of a busy queue look like heavy
    tails, and the one great excursion of a heavy-tailed queue does not.
    """
    index = hill(extremes)
    # Jumps that take few values, such as the steps of a count, say nothing of a tail.
    continuous = [side for side in jumps if len(np.unique(side)) > EXTREMES]
    if not continuous:
        return index
    of_jumps = min(map(hill, continuous))
    if of_jumps < HEAVY_JUMPS and correlation_time >= LONG_MEMORY:
        return min(index, of_jumps - 1)
    light = len(continuous) == len(jumps) and of_jumps > LIGHT_JUMPS
    return math.inf if light else index
