"""What regeneration cycles look like at each age, in a size that does not grow with their number.

A cycle's age is the time since it began. Ages are binned on a logarithmic grid, and the sums are
exact at the bins' edges. In the symbols of the paper that transient.py cites, `integrals` gives the
integrals of 1 - F and of b up to each edge.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.windows.grid import edge_at

from .cycles import Indices

# Bins are one unit wide up to twice this many, and then this many to a doubling.
PER_DOUBLING = 64
DOUBLINGS = 56
# A held output's unit is this share of a typical duration.
FINENESS = 1 / 16


@cache
def age_edges() -> Floats:
    """The edges of the bins, as multiples of a `Profiler`'s unit of age."""
    indices = range((1 + DOUBLINGS) * PER_DOUBLING)
    return np.array([edge_at(index, 1, PER_DOUBLING) for index in indices], dtype=float)


class Profile(NamedTuple):
    """Sums by age for one path: for its `delay` before the first cycle, and for its `cycles`.

    Each array has a column for each bin of ages, and four rows: the number of cycles that end in
    the bin, the sum of their lengths, the sum of the output's jumps in it, and the sum of each jump
    times its age. Values are measured from `origin`.
    """

    origin: float
    delay: Floats
    cycles: Floats


class Profiler:
    """The builder of one path's `Profile`, as its records arrive. The first value is the origin."""

    def __init__(self, unit: float) -> None:
        self._unit = unit
        self._origin: float | None = None
        self._sums = [np.zeros((4, 0)), np.zeros((4, 0))]
        self._began = 0.0
        self._delayed = True

    def add(self, values: Floats, edges: Floats, starts: Indices) -> None:
        if self._origin is None and len(values):
            self._origin = float(values[0])
        if self._delayed and len(starts):
            first = starts[0]
            self._take(values[:first], edges[: first + 1], starts[:1])
            values, edges, starts = values[first:], edges[first:], starts[1:] - first
            self._delayed = False
        self._take(values, edges, starts)

    def snapshot(self) -> Profile:
        return Profile(self._origin or 0.0, *self._sums)

    def _take(self, values: Floats, edges: Floats, starts: Indices) -> None:
        births = np.append(self._began, edges[starts])
        self._began = float(births[-1])
        born = births[starts.searchsorted(np.arange(len(values)), side="right")]
        heights = values - (self._origin or 0.0)
        ages = np.concatenate((edges[:-1] - born, edges[1:] - born, np.diff(births))) / self._unit
        steps = np.concatenate((heights, -heights, np.zeros(len(starts))))
        ends = (np.arange(len(ages)) >= 2 * len(values)).astype(float)
        bins = age_edges().searchsorted(ages)
        before = self._sums[not self._delayed]
        size = max(before.shape[1], int(bins.max(initial=0)) + 1)
        sums = np.array(
            [np.bincount(bins, row, size) for row in (ends, ends * ages, steps, steps * ages)],
            float,
        )
        sums[:, : before.shape[1]] += before
        self._sums[not self._delayed] = sums


def gather(profiles: list[Profile], groups: int) -> tuple[float, Floats]:
    """Add the profiles up in groups, and give their common origin and the sums measured from it.

    The axes of the sums are the group, delay or cycle, the row of a `Profile`, and the bin.
    """
    size = max(part.shape[1] for profile in profiles for part in profile[1:])
    origin = profiles[0].origin
    total = np.zeros((groups, 2, 4, size))
    for number, profile in enumerate(profiles):
        shift = profile.origin - origin
        for sums, part in zip(total[number % groups], profile[1:], strict=True):
            sums[:, : part.shape[1]] += part
            # A higher origin is a step up as each cycle starts, and down as it ends.
            sums[2:, : part.shape[1]] -= shift * part[:2]
            sums[2, 0] += shift * part[0].sum()
    return origin, total


def integrals(sums: Floats) -> tuple[Floats, Floats]:
    """For the average cycle, at each edge: the time it has lasted, and the output's integral."""
    edges = age_edges()[: sums.shape[-1]]
    ended, lengths, steps, moments = np.moveaxis(np.cumsum(sums, axis=-1), -2, 0)
    count = ended[..., -1:]
    return (edges * (count - ended) + lengths) / count, (edges * steps - moments) / count
