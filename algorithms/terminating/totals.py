"""One output over all the replications so far, in a fixed number of groups.

Replication n is in group n modulo `GROUPS`. The groups are independent, so their scatter gives the
intervals, and memory does not grow with the replications. Sums are taken in the replications'
order, so they do not depend on how the work was shared.
"""

import copy
import math
from array import array
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.tails import EXTREMES, largest
from mrip.algorithms.windows.shares import Key, all_keys

from .tally import Tally

# With so many, a variance is known to 4%.
GROUPS = 1024
# The means of so many replications are also kept one by one.
LISTED = 10_000
# Averages that agree to this share differ only by the order in which they were summed.
ROUNDING = 4e-15


def in_order(parts: Iterable["array[float]"], width: int) -> Floats:
    """Flat records of this width as rows, by their replications' numbers."""
    rows: Floats = np.concatenate([np.empty(0), *parts]).reshape(-1, width)
    return rows[np.argsort(rows[:, 0], kind="stable")]


def groups_of(numbers: Floats) -> NDArray[np.intp]:
    return numbers.astype(np.intp) % GROUPS


class Totals:
    def __init__(self, origin: float | None = None) -> None:
        self.origin = origin
        """A usual value, from which the others are measured."""
        self.replications = 0
        """The number that had a record."""
        self.moved = 0
        """The number that were not always at the origin."""
        self.records = 0
        self.weights = np.zeros(GROUPS)
        self.sums = np.zeros(GROUPS)
        self.squares = np.zeros(GROUPS)
        self.counts = np.zeros(GROUPS)
        """The replications in each group."""
        self.means = np.zeros(GROUPS)
        """The sum of their own means."""
        self.shares: dict[Key, Floats] = {}
        self.departures: dict[Key, Floats] = {}
        """How many replications had some of their weight in each share, and how many had all."""
        self.points = np.empty((0, 3))
        self.extremes = np.empty(0)
        """The largest distances of a replication's total from the usual."""
        self.listed = np.empty((0, 3))
        """The number, the mean and the weight of each of the first replications with a record."""

    @classmethod
    def of(cls, values: Floats, weights: Floats | None = None) -> "Totals":
        """The totals of replications that gave one value each."""
        totals = cls()
        ones = np.ones(len(values))
        columns = (np.arange(len(values)), ones, ones if weights is None else weights, values)
        totals._add_rows(np.column_stack((*columns, np.zeros(len(values)))))
        return totals

    @property
    def extremes_of_means(self) -> Floats:
        """The extremes, on the scale of a replication's mean."""
        return np.asarray(self.extremes * self.replications / self.weights.sum())

    def evenly_weighted(self) -> "Totals":
        """The totals of the replications' own means."""
        totals = copy.copy(self)
        totals.sums = self.means
        totals.weights = self.counts
        totals.extremes = self.extremes_of_means
        return totals

    def _add_rows(self, rows: Floats) -> None:
        """Take the next replications, as in `Tally.rows`."""
        if not len(rows):
            return
        numbers, records, weights, means, variances = rows.T
        if self.origin is None:
            self.origin = float(np.sort(means)[len(means) // 2])
        shifted = means - self.origin
        shifted[np.abs(shifted) <= ROUNDING * abs(self.origin)] = 0.0
        groups = groups_of(numbers)
        np.add.at(self.weights, groups, weights)
        np.add.at(self.sums, groups, weights * shifted)
        np.add.at(self.squares, groups, weights * (variances + shifted**2))
        np.add.at(self.counts, groups, 1.0)
        np.add.at(self.means, groups, shifted)
        if numbers[0] < LISTED:
            listed = np.column_stack((numbers, means, weights))[numbers < LISTED]
            self.listed = np.vstack((self.listed, listed))
        self.replications += len(rows)
        self.records += int(records.sum())
        self.moved += int(((shifted != 0) | (variances > 0)).sum())
        self.extremes = largest(np.append(self.extremes, np.abs(weights * shifted)), EXTREMES)

    def add(self, tallies: Sequence[Tally], zeros: Floats | None, *, points: bool) -> None:
        """Take the workers' tallies of the next replications, and their `points` if wanted.

        For a rate, `zeros` has a row for every replication, with its time as the weight.
        """
        rows = in_order((tally.rows for tally in tallies), 5)
        if zeros is not None:
            counted, rows = rows[np.isin(rows[:, 0], zeros[:, 0])], zeros.copy()
            places = rows[:, 0].searchsorted(counted[:, 0])
            rows[places, 1] = counted[:, 1]
            rows[places, 3] = counted[:, 3] / rows[places, 2]
        self._add_rows(rows)
        keys = all_keys([self.shares, *(tally.shares for tally in tallies)])
        self.shares = {key: self.shares.get(key, np.zeros(GROUPS)) for key in keys}
        self.departures = {key: self.departures.get(key, np.zeros(2)) for key in keys}
        for key in keys:
            numbers, inside = in_order((t.shares[key] for t in tallies if key in t.shares), 2).T
            np.add.at(self.shares[key], groups_of(numbers), inside)
            whole = inside >= rows[rows[:, 0].searchsorted(numbers), 2]
            self.departures[key] += len(inside), whole.sum()
        if points:
            self.points = np.vstack((self.points, in_order((t.points for t in tallies), 3)))


def looks_fixed(outputs: Collection[Totals]) -> bool:
    """Whether all replications gave the same, and that has the many digits of a random number."""
    seen = [totals for totals in outputs if totals.replications > 1]
    if any(totals.means.any() or totals.extremes.any() for totals in seen):
        return False
    return not all(_is_simple_fraction(totals.origin or 0.0) for totals in seen)


def _is_simple_fraction(value: float) -> bool:
    return math.isclose(Fraction(value).limit_denominator(10**5), value, rel_tol=1e-13)
