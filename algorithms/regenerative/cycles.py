"""Finding the regeneration cycles of a path, and pooling them without favouring short ones.

The `starts` are the records at the regeneration times, which are T(n) in the papers that
estimators.py and transient.py cite. What comes before the first is the delay.
"""

import numbers
from collections.abc import Callable, Hashable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrip.algorithms.arrays import Floats, finite
from mrip.algorithms.windows.accumulator import AccumulatorPlan, PathObserver
from mrip.algorithms.windows.path import Segment, segment_of

Indices = NDArray[np.intp]


class Starts:
    """The starts of cycles: where the model marks them or, given a `state`, in that state.

    That is at each entry to it for a held output, and each observation of it for a counted one.
    """

    def __init__(self, state: Hashable = None) -> None:
        self._state = state
        self._marks: Floats = np.empty(0)
        self._inside = False

    def mark(self, positions: Floats) -> None:
        if self._state is None:
            self._marks = np.union1d(self._marks, positions)

    def within(self, segment: Segment) -> Indices:
        """The records of the next segment that start a cycle."""
        if self._state is None:
            marks, self._marks = np.split(self._marks, [self._marks.searchsorted(segment.stop)])
            return np.unique(segment.index_at(marks))
        if segment.states is not None:
            inside = np.array([state == self._state for state in segment.states], dtype=bool)
        elif isinstance(self._state, numbers.Real):
            inside = segment.values == self._state
        else:
            return np.empty(0, np.intp)
        if segment.ends is not None and len(inside):
            was_inside = np.concatenate(([self._inside], inside[:-1]))
            self._inside = inside[-1]
            inside &= ~was_inside
        return np.flatnonzero(inside)


class Tally(Protocol):
    """Running sums over the cycles of one path. What precedes the first is its delay."""

    def add(self, values: Floats, edges: Floats, starts: Indices) -> None:
        """Take the next records. A cycle starts at each of `edges[starts]`."""

    def snapshot(self) -> object:
        """The sums so far. It is asked for only where a cycle starts."""


class CycleObserver(PathObserver):
    """A tally, for each length at which a run may be judged, of the cycles that began before it.

    The cycle in progress at any length tends to be a long one, so to drop it would bias the rest.
    Finishing it makes the count a stopping time, and then Wald's identity holds.
    """

    def __init__(self, make_tally: Callable[[], Tally], state: Hashable, number: int) -> None:
        self._tally = make_tally()
        self._starts = Starts(state)
        self._open: list[float] = []
        self._closed: list[tuple[float, object]] = []

    def mark(self, positions: Floats) -> None:
        self._starts.mark(positions)

    def peek(self, segment: Segment) -> None:
        self._open.append(segment.stop)

    def add(self, segment: Segment, first: bool) -> None:
        if first and segment.start:
            self._open = sorted([*self._open, segment.start])
        values = segment.values
        edges = segment.edges()
        starts = self._starts.within(segment)
        while self._open and len(starts) and edges[starts[-1]] >= self._open[0]:
            count = int(edges[starts].searchsorted(self._open[0]))
            stop = starts[count]
            self._tally.add(values[:stop], edges[: stop + 1], starts[: count + 1])
            snapshot = self._tally.snapshot()
            while self._open and self._open[0] <= edges[stop]:
                self._closed.append((self._open.pop(0), snapshot))
            values, edges, starts = values[stop:], edges[stop:], starts[count + 1 :] - stop
        self._tally.add(values, edges, starts)

    def updates(self, plan: AccumulatorPlan) -> list[tuple[float, object]] | None:
        closed, self._closed = self._closed, []
        return closed or None


def cycles_of(
    values: ArrayLike, durations: ArrayLike | None, state: Hashable, starts: Sequence[int] | None
) -> tuple[Segment, Indices]:
    """A path made from plain arrays, and its records that start a cycle."""
    if (state is None) == (starts is None):
        raise ValueError("give either the regeneration `state` or the indices in `starts`")
    segment = segment_of(values, durations)
    finder = Starts(state)
    if starts is not None:
        size = np.shape(values)[0]
        steps = np.ones(size) if durations is None else np.asarray(durations, dtype=float)
        indices = finite(starts, "the starts", dimensions=1)
        if ((indices < 0) | (indices >= size) | (indices % 1 != 0)).any():
            raise ValueError(f"`starts` must be indices of the values, from 0 to {size - 1}")
        finder.mark(np.cumsum(np.append(0.0, steps))[indices.astype(np.intp)])
    return segment, finder.within(segment)
