"""Which rows of a table make up each replication."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats
from mrip.orchestrator.readers.recording import are_uneven
from mrip.orchestrator.readers.tables.table import Column, Table

# So many different values do not come in rising order by chance.
FEWEST_TIMES = 10
Rows = NDArray[np.intp] | slice


class Runs:
    """The rows that agree in their scenario, their source and their `label`, in that order.

    The scenarios are the values of the `groups`, in the order in which they first come.
    """

    def __init__(self, table: Table, groups: Sequence[Column], label: Column | None) -> None:
        self._table = table
        self._label = label
        self._groups = groups
        keys: list[NDArray[Any]] = []
        if groups:
            keys.append(kinds([group.keys for group in groups]))
        if len(table.sources) > 1:
            keys.append(np.repeat(np.arange(len(table.sources)), np.diff(table.starts)))
        if label:
            keys.append(label.keys)
        self.order: Rows = np.lexsort(keys[::-1]) if keys else slice(None)
        """The rows, with those of each replication together."""
        changes = [np.diff(key[self.order]) != 0 for key in keys]
        self.bounds = np.concatenate(([0], np.flatnonzero(np.any(changes, 0)) + 1, [table.rows]))
        """Where each replication starts in that order, and where the last one stops."""
        self.firsts = self.row_at(self.bounds[:-1])
        self.scenarios = keys[0][self.firsts] if groups else np.zeros(len(self), np.intp)

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @property
    def single_rows(self) -> bool:
        return len(self) == self._table.rows > 1

    def __iter__(self) -> Iterator[Rows]:
        """The rows of each replication."""
        for start, stop in pairwise(self.bounds.tolist()):
            yield slice(start, stop) if isinstance(self.order, slice) else self.order[start:stop]

    @property
    def most_in_a_scenario(self) -> int:
        """The most replications that one scenario has."""
        return int(np.bincount(self.scenarios).max())

    def label(self, run: int) -> str:
        row = self.firsts[run]
        parts = [self._table.sources[self._table.source_of(row)].name]
        parts += [f"{group.heading}={group.text(row)}" for group in self._groups if group.number]
        if self._label:
            parts.append(f"replication {self._label.text(row)}")
        return ", ".join(parts)

    def row_at(self, places: NDArray[np.intp]) -> NDArray[np.intp]:
        return places if isinstance(self.order, slice) else self.order[places]

    @cached_property
    def within(self) -> NDArray[np.bool_]:
        """Whether each row but the first, in their order, is of the replication before it."""
        within = np.ones(self._table.rows - 1, bool)
        within[self.bounds[1:-1] - 1] = False
        return within

    def steps(self, numbers: Floats) -> Floats:
        """The changes from each row to the next of its replication."""
        steps = np.diff(numbers[self.order])
        return steps if len(self) == 1 else steps[self.within]

    def first_fall(self, numbers: Floats) -> int | None:
        """A row whose number is less than that of the one before it in its replication."""
        falls = np.flatnonzero((np.diff(numbers[self.order]) < 0) & self.within)
        return int(self.row_at(falls[:1] + 1)[0]) if len(falls) else None

    def is_constant(self, column: Column) -> bool:
        """Whether a column has one value within each replication."""
        return not self.steps(column.keys).any()

    def rises(self, numbers: Floats) -> bool:
        """Whether the numbers never fall within a replication, and rise too often for chance."""
        return (
            self.first_fall(numbers) is None
            and int((self.steps(numbers) > 0).sum()) >= FEWEST_TIMES - 1
        )

    def is_uneven(self, times: Floats) -> bool:
        """Whether averaging over time would differ from averaging the rows."""
        return any(are_uneven(np.diff(times[rows])) for rows in self)

    def values_in_a_scenario(self, column: Column) -> int:
        """The most values that a column has, at the first rows of one scenario's replications."""
        _, firsts = np.unique(kinds([self.scenarios, column.keys[self.firsts]]), return_index=True)
        return int(np.bincount(self.scenarios[firsts]).max())


def kinds(keys: Sequence[NDArray[Any]]) -> NDArray[np.intp]:
    """A number for each combination of keys, in the order in which they first come."""
    combined = np.zeros(len(keys[0]), np.intp)
    for key in keys:
        values, places = np.unique(key, return_inverse=True)
        pairs = combined * len(values) + places
        _, firsts, combined = np.unique(pairs, return_index=True, return_inverse=True)
    return firsts.argsort().argsort()[combined]
