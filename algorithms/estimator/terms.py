"""Functions of one observation. Every estimate is the average of such a term, or moves with one."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats
from mrip.algorithms.intervals import skewness
from mrip.algorithms.windows.shares import Key

# A tail's share counts as known once it rests on about 200 independent visits to that tail,
# which is a quarter of the effective sample that a mean needs.
TAIL_UNIT = 2.0
# The sample that makes an average near normal grows as the square of the skewness (Cochran's
# rule). Effective sizes allow for this much, which covers most queues, and shrink beyond it.
USUAL_SKEWNESS = 3.0


class Moments(NamedTuple):
    """The shape of a term's distribution, for one observation."""

    deviation: float
    skewness: float
    unit: float
    """The standard error that counts as an effective sample of one."""

    def effective_size(self, error: float) -> float:
        """The number of independent normal observations that would pin an average as well."""
        return (self.unit / error) ** 2 if error and self.unit else math.inf


@dataclass(frozen=True)
class Value:
    """The observation itself, less an origin that keeps its digits."""

    origin: float = 0.0

    def __call__(self, values: Floats) -> Floats:
        return values - self.origin

    def moments(self, average: float, sample: Floats, deviation: float) -> Moments:
        """Its moments, from its average, a sample of the output and the output's deviation."""
        skew = skewness(sample)
        return Moments(deviation, skew, deviation / max(abs(skew) / USUAL_SKEWNESS, 1.0))


@dataclass(frozen=True)
class Square:
    """The squared distance from a centre, on a scale at which its own square stays a float."""

    centre: float
    scale: float

    def __call__(self, values: Floats) -> Floats:
        # The arrays may be long, so only one more is made.
        distances = values - self.centre
        distances /= self.scale
        return np.square(distances, out=distances)

    def moments(self, average: float, sample: Floats, deviation: float) -> Moments:
        squares = self(sample)
        return Moments(float(squares.std()), skewness(squares), math.sqrt(2) * average)


@dataclass(frozen=True)
class Inside:
    """The indicator of a range of values, or of one whole number."""

    key: Key

    def __call__(self, values: Floats) -> NDArray[np.bool_]:
        low, high = self.key if isinstance(self.key, tuple) else (self.key, self.key)
        return (low <= values) & (values <= high)

    def moments(self, average: float, sample: Floats, deviation: float) -> Moments:
        return _of_indicator(min(max(average, 0.0), 1.0))


@dataclass(frozen=True)
class Below:
    """The indicator of values up to `value`, which is the quantile at `level`."""

    value: float
    level: float

    def __call__(self, values: Floats) -> NDArray[np.bool_]:
        return values <= self.value

    def moments(self, average: float, sample: Floats, deviation: float) -> Moments:
        return _of_indicator(self.level)


Term: TypeAlias = Value | Square | Inside | Below


def _of_indicator(share: float) -> Moments:
    deviation = math.sqrt(share * (1 - share))
    unit = min(deviation, TAIL_UNIT * min(share, 1 - share))
    return Moments(deviation, (1 - 2 * share) / (deviation or 1.0), unit)
