"""Storage for the KS rule of rule.py: sorted cross-sections, with sums over any run of them.

A cross-section is the values of all replications at one position. In the symbols of the paper
that rule.py cites, a sorted one is y, and the sum that `SortedRows.total` gives is s.
"""

import numpy as np
from numpy.typing import ArrayLike

from mrip.algorithms.arrays import Floats, finite

LEAF = 64


class SortedRows:
    """A growing array of cross-sections, each sorted, and their positions in the run."""

    def __init__(self, width: int) -> None:
        self._store = np.empty((0, width))
        self._positions = np.empty(0)
        self._count = 0
        self._sums: dict[tuple[int, int], Floats] = {}

    @property
    def values(self) -> Floats:
        return self._store[: self._count]

    @property
    def positions(self) -> Floats:
        return self._positions[: self._count]

    def at(self, positions: Floats) -> Floats:
        """The last row at or before each of these positions."""
        return self._store[self.positions.searchsorted(positions, side="right") - 1]

    def extend(self, rows: Floats, positions: ArrayLike | None = None) -> None:
        """Add rows. Unless `positions` are given, they follow on from the last."""
        start = self._count
        stop = start + len(rows)
        last = self._positions[start - 1] if start else 0
        if positions is None:
            positions = last + np.arange(1, len(rows) + 1)
        else:
            positions = finite(positions, "the positions", dimensions=1)
            if len(positions) != len(rows) or (np.diff(positions, prepend=max(last, 1)) < 0).any():
                raise ValueError("the positions must be one for each observation, in order from 1")
        if stop > len(self._store):
            # Room that is not written to costs nothing, and copying does.
            room = max(stop, 4 * start)
            self._store = _with_room(self.values, room)
            self._positions = _with_room(self.positions, room)
        self._positions[start:stop] = positions
        self._store[start:stop] = rows
        self._store[start:stop].sort(axis=1)
        self._count = stop

    def total(self, start: int, stop: int) -> Floats:
        """The sum of rows `start` to `stop`, from stored sums over aligned runs.

        Nothing is subtracted, so a huge early value cannot take the later ones' digits with it.
        """
        total = np.zeros(self._store.shape[1])
        while start < stop:
            size = min(start & -start or stop, 1 << (stop - start).bit_length() - 1)
            if size < LEAF:
                size = min(stop - start, LEAF - start % LEAF)
                total += self._store[start : start + size].sum(axis=0)
            else:
                total += self._aligned(start, size)
            start += size
        return total

    def _aligned(self, start: int, size: int) -> Floats:
        if (start, size) not in self._sums:
            half = size // 2
            self._sums[start, size] = (
                self._store[start : start + size].sum(axis=0)
                if size == LEAF
                else self._aligned(start, half) + self._aligned(start + half, half)
            )
        return self._sums[start, size]


def _with_room(array: Floats, rows: int) -> Floats:
    """An array of so many rows that starts with a copy of this one."""
    larger = np.empty((rows, *array.shape[1:]))
    larger[: len(array)] = array
    return larger
