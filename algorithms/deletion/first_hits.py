"""What one replication must remember for Glynn and Iglehart's rule, in place of its whole path.

rule.py cites the paper. Any state may turn out to be the target Z, so the first hit of each is kept
in `times`, as a possible T. The `draws` are the paper's X(tU), the state at a uniformly random time
before t, kept for every t at once.
"""

from collections.abc import Hashable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats, uniform
from mrip.algorithms.windows.accumulator import AccumulatorPlan, PathObserver
from mrip.algorithms.windows.layout import SEGMENT
from mrip.algorithms.windows.path import Segment

# Values that are not whole numbers count as states while there are this few of them.
MOST_FRACTIONS = 100
# The records kept from the start of each recent window, which bound the T for which α2 is known.
RETAINED = 4 * SEGMENT


class Untraceable(IntEnum):
    """Why the states can no longer be followed. Of two reasons, the lower is given."""

    CONTINUOUS = 1
    TOO_MANY = 2


class HitReport(NamedTuple):
    """What a replication has found since its last report.

    `answer` is the output's integral up to the position that was last asked about, which α2 needs.
    """

    states: list[Hashable]
    times: Floats
    """When each of the states was first hit."""
    integrals: Floats
    """The integral of the output up to then."""
    draws: list[tuple[float, Hashable]]
    """Times and the states held then. The last before any time t is uniform on (0, t)."""
    lost: Untraceable | None = None
    answer: float | None = None


class FirstHits(PathObserver):
    """An observer of one path, which notes each state's first hit and the state at random times."""

    def __init__(self, number: int, *, seed: int, most_states: float, retain: float = 0) -> None:
        self._seed = seed
        self._number = number
        self._most_states = most_states
        self._retain = retain
        self._seen: set[Hashable] = set()
        self._fractions = 0
        self._lost: Untraceable | None = None
        self._loss_reported = False
        self._scanned = 0.0
        self._coming: dict[Hashable, float] = {}
        """The time of each first hit that a scan has found in a segment that is yet to be added."""
        self._states: list[Hashable] = []
        self._hits: list[Floats] = []
        self._draws: list[tuple[float, Hashable]] = []
        self._drawn = 0
        self._next_draw = 0.0
        self._retained: list[Segment] = []
        self._records_in_window = 0

    def observes(self, ahead: Segment) -> bool:
        # A look at the first few values saves a continuous output from being sorted.
        if not (self._lost or self._scanned) and ahead.states is None:
            some = ahead.values[: 4 * MOST_FRACTIONS]
            if len(set(some[some != np.floor(some)].tolist())) > MOST_FRACTIONS:
                self._lose(Untraceable.CONTINUOUS)
        self._scan(ahead)
        wanted = self._retain or self._coming or self._next_draw < ahead.stop
        return bool(wanted) and not self._lost

    def add(self, segment: Segment, first: bool = False) -> None:
        if self._lost:
            return
        self.peek(segment)
        if first:
            self._records_in_window = 0
        if self._records_in_window < self._retain:
            self._retained.append(segment._replace(values=segment.values.copy(), states=None))
            self._records_in_window += len(segment.values)

    def peek(self, segment: Segment) -> None:
        self._scan(segment)
        if self._lost:
            return
        states = [state for state, time in self._coming.items() if time < segment.stop]
        if states:
            times = np.array([self._coming.pop(state) for state in states])
            self._states += states
            self._hits.append(np.array([times, segment.integral_at(times)]))
        # Replacing the draw at times that grow by a factor 1/U keeps it uniform at every length.
        while self._next_draw < segment.stop:
            index = int(segment.index_at(np.array([self._next_draw]))[0])
            self._draws.append((self._next_draw, segment.state(index)))
            self._drawn += 1
            since = self._next_draw or float(segment.edges()[1])
            self._next_draw = since / uniform(self._seed, self._number, self._drawn)

    def _scan(self, span: Segment) -> None:
        """Find the new states. One search of many segments costs far less than one of each."""
        if self._lost or span.stop <= self._scanned:
            return
        self._scanned = span.stop
        firsts = self._new_states(span)
        if self._fractions > MOST_FRACTIONS:
            self._lose(Untraceable.CONTINUOUS)
        elif len(self._seen) > self._most_states:
            self._lose(Untraceable.TOO_MANY)
        elif firsts:
            times = span.starts_of(np.array(list(firsts.values())))
            self._coming.update(zip(firsts, times.tolist(), strict=True))

    def _lose(self, reason: Untraceable) -> None:
        self._lost = reason
        for store in (self._seen, self._coming, self._states, self._hits, self._retained):
            store.clear()

    def _new_states(self, segment: Segment) -> dict[Hashable, int]:
        """The states that are new in this segment, and the index at which each first appears."""
        if segment.states is not None:
            new = set(segment.states) - self._seen
            self._seen |= new
            firsts: dict[Hashable, int] = {}
            for index, state in enumerate(segment.states if new else ()):
                if state in new:
                    firsts.setdefault(state, index)
            return firsts
        suspects = self._possibly_new(segment.values)
        if not len(suspects):
            return {}
        values = segment.values[suspects]
        unseen = set(np.unique(values).tolist()) - self._seen
        self._seen |= unseen
        self._fractions += sum(not value.is_integer() for value in unseen)
        if not unseen or self._fractions > MOST_FRACTIONS:
            return {}
        places = suspects[np.isin(values, list(unseen))]
        states, first = np.unique(segment.values[places], return_index=True)
        return dict(zip(states.tolist(), places[first].tolist(), strict=True))

    def _possibly_new(self, values: Floats) -> NDArray[np.intp]:
        """The indices of the values that may be new. Of whole numbers, those are few or none."""
        low, high = int(values.min()), int(values.max())
        if high - low > len(values) or (np.rint(values) != values).any():
            return np.arange(len(values))
        unseen = set(range(low, high + 1)) - self._seen
        if not unseen:
            return np.empty(0, np.intp)
        return np.flatnonzero((float(min(unseen)) <= values) & (values <= float(max(unseen))))

    def integral_at(self, position: float) -> float | None:
        """The integral of the output up to a position, if that part of the path is retained."""
        for segment in self._retained:
            if segment.start <= position <= segment.stop:
                return float(segment.integral_at(position))
        return None

    def drain(self, answer: float | None = None) -> HitReport:
        times, integrals = np.hstack([np.empty((2, 0)), *self._hits])
        report = HitReport(self._states, times, integrals, self._draws, self._lost, answer)
        self._states = []
        self._hits = []
        self._draws = []
        return report

    def updates(self, plan: AccumulatorPlan) -> HitReport | None:
        if self._loss_reported:
            return None
        self._retained = [segment for segment in self._retained if segment.stop >= plan.settled]
        answer = None if plan.questions is None else self.integral_at(plan.questions[self._number])
        if not (self._states or self._draws or self._lost or answer is not None):
            return None
        self._loss_reported = self._lost is not None
        return self.drain(answer)
