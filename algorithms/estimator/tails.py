"""The tail index, by the estimator of B. M. Hill (1975), "A simple general approach to inference
about the tail of a distribution", Annals of Statistics 3(5).
"""

import math

import numpy as np

from mrip.algorithms.arrays import Floats

# Hill's estimate from 50 extremes has a standard error of 14%, and from under 10 it says nothing.
EXTREMES = 50
FEWEST_EXTREMES = 10


def largest(distances: Floats, most: int) -> Floats:
    """The extremes among some distances, in rising order, after the one that they exceed."""
    return np.sort(distances, axis=None)[-min(EXTREMES, most) - 1 :]


def hill(extremes: Floats) -> float:
    """The tail index, from the largest values in rising order. For light tails it is large."""
    if len(extremes) < FEWEST_EXTREMES or not 0 < extremes[0] < extremes[-1]:
        return math.inf
    return 1 / float(np.log(extremes[1:] / extremes[0]).mean())
