"""Inputs that are only half known, and the draws of them."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from mrip.algorithms.arrays import Floats

# A resample of fewer values has too little of the law's tails for its interval to hold.
FEWEST_VALUES = 30
# Order is looked for at so many lags. A correlation must be this large, and beyond chance by so
# many standard errors.
LAGS = 10
LEAST_CORRELATION = 0.1
PROOF = 4.0


class Drawn(NamedTuple):
    value: float | Floats
    features: list[float]
    """What an output is regressed on, to find the share of this input."""


class FromLaw:
    """So many draws from a law. Each lies in a stratum of its own, so the tails get their share."""

    def __init__(self, inverse: Callable[[float], float], count: int, seed: list[int]) -> None:
        rng = np.random.default_rng(seed)
        self._inverse = inverse
        self._levels = (rng.permutation(count) + rng.uniform(1e-9, 1 - 1e-9, count)) / count
        self.given = float(inverse(0.5))

    def draw(self, number: int) -> Drawn:
        level = float(self._levels[number])
        score = float(special.ndtri(level))
        return Drawn(float(self._inverse(level)), [score, score**2])


class FromData:
    """Resamples of some data. Each is sorted, so that an index picks a like value in all."""

    def __init__(self, values: Floats, seed: list[int]) -> None:
        self.given = _read_only(np.sort(values))
        self._seed = seed

    def draw(self, number: int) -> Drawn:
        count = len(self.given)
        ranks = np.sort(np.random.default_rng([*self._seed, number]).integers(count, size=count))
        values = _read_only(self.given[ranks])
        return Drawn(values, [float(values.mean()), float(values.std()), float(ranks.mean())])


Uncertain: TypeAlias = FromLaw | FromData
"""An input to `draw` from. Its value in the model as given is `given`."""


def serial_correlation(values: Floats) -> tuple[int, float] | None:
    """A lag at which the ranks are clearly correlated, and how much. Sorted values have none."""
    from scipy.stats import rankdata

    steps = np.diff(values)
    if (steps >= 0).all() or (steps <= 0).all():
        return None
    ranks = rankdata(values) - (len(values) + 1) / 2
    lags = range(1, LAGS + 1)
    correlations = {lag: float(ranks[lag:] @ ranks[:-lag] / (ranks @ ranks)) for lag in lags}
    lag = max(lags, key=lambda lag: abs(correlations[lag]))
    clear = abs(correlations[lag]) > max(LEAST_CORRELATION, PROOF / math.sqrt(len(values)))
    return (lag, correlations[lag]) if clear else None


def _read_only(values: Floats) -> Floats:
    """The same array. Replications share it, so none may change it."""
    values.flags.writeable = False
    return values
