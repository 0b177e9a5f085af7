"""Cutting one replication of one output into windows, as its observations arrive.

A window is summarised in segments whose bounds depend only on the path. So every sum is taken
in the same order, and gives the same bits, however the observations were grouped when they came.
"""

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from mrip.algorithms.arrays import Floats, uniform

from .clock import Clock
from .grid import Grid, part_of, window_at
from .layout import Layout, lay_out, next_layout
from .path import Segment, head, join, tail
from .shares import Ranges
from .stats import WindowStats, merge, summarise

MOST_PARTS = 32
CHECKED_RECORDS = 1024


class PathObserver:
    """A watcher of the segments of an accumulator for what a window's summary leaves out."""

    def observes(self, ahead: Segment) -> bool:
        """Whether it wants the segments that `ahead` is about to be cut into."""
        return True

    def mark(self, positions: Floats) -> None:
        """Regeneration cycles start at these positions, which no segment has passed yet."""

    def add(self, segment: Segment, first: bool) -> None:
        """Take the next segment, which may be the `first` of its window."""

    def peek(self, segment: Segment) -> None:
        """See the start of the segment that will be added next."""

    def updates(self, plan: "AccumulatorPlan") -> object:
        """What the coordinator has not been told yet, or None."""


Observers = Mapping[str, Callable[[int], PathObserver]]
"""What makes each observer from a replication's number, by the name that its updates go under."""


class AccumulatorPlan(NamedTuple):
    """How to cut one output. The fields from `ks_samples` to `questions` change during a run."""

    grid: Grid
    levels: tuple[float, ...]
    observers: Observers
    ks_samples: bool
    """Whether the KS rule still needs observations."""
    limit: float | None
    """A length at which to report the unfinished window, without closing it."""
    settled: float = 0.0
    """The coordinator will ask about nothing before this."""
    questions: Floats | None = None
    """For each replication, a position up to which the output's integral is wanted."""
    ranges: Ranges = Ranges()
    slot: float = 1.0
    """For a rate, the time over which events are counted."""


class Cut(NamedTuple):
    """A window's statistics up to `stop`, which is its end unless the run's is sooner."""

    window: int
    stop: float
    stats: WindowStats


class Accumulator:
    """The receiver of the records of one output of one replication."""

    def __init__(self, number: int) -> None:
        self.end = 0.0
        """The position of the path's end: its count of observations, or its time held."""
        self.reached = 0.0
        """How far that is on the axis along which it is cut."""
        self.records = 0
        self.backlog = 0
        """How many of the records have not been cut yet."""
        self.timed = False
        self._number = number
        self._integral = 0.0
        self._checksums = [0, 0]

    @property
    def checksum(self) -> int:
        """A hash of the path's first records and of its integral so far."""
        return hash((*self._checksums, self.records, self.end, self._integral))

    def add(self, segment: Segment, times: Floats | None = None) -> None:
        """Take the next records. `times` are when they were made, if the model has a clock."""
        if not len(segment.values):
            return
        room = CHECKED_RECORDS - self.records
        if room > 0:
            self._checksums[0] = zlib.crc32(segment.values[:room].data, self._checksums[0])
            if segment.ends is not None:
                self._checksums[1] = zlib.crc32(segment.ends[:room].data, self._checksums[1])
        self.records += len(segment.values)
        self.backlog += len(segment.values)
        self.end = segment.stop
        self.timed = times is not None
        self._keep(segment, times)

    def mark(self, positions: Floats) -> None:
        """Regeneration cycles start at these positions."""

    def typical_duration(self, records: int) -> float | None:
        """What the coordinator needs to choose the windows, for as long as it needs it."""

    def cut(self, plan: AccumulatorPlan, *, ended: bool = False) -> list[Cut]:
        """Summarise every segment that is complete, and the last too if the path has `ended`."""
        raise NotImplementedError

    def updates(self, plan: AccumulatorPlan) -> dict[str, object]:
        """What each observer has to report, by its name, leaving out those that have nothing."""
        return {}

    def _keep(self, segment: Segment, times: Floats | None) -> None:
        raise NotImplementedError


class PathAccumulator(Accumulator):
    """An accumulator that cuts along the path's own positions."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self._clock: Clock | None = None
        self._waiting: list[Segment] = []
        self._marks: list[Floats] = []
        self._observers: dict[str, PathObserver] = {}
        self._cutting = False
        self._window = 0
        self._parts: list[WindowStats] = []
        self._peeked: float | None = None
        self._segments = 0

    def typical_duration(self, records: int) -> float | None:
        """The median duration of the first `records`, for as long as nothing has been cut."""
        if self._cutting or not self._waiting:
            return None
        return float(np.median(join(self._waiting).durations()[:records]))

    def mark(self, positions: Floats) -> None:
        self._marks.append(positions)

    def drain(self) -> tuple[list[Segment], list[Floats]]:
        """Hand over the segments and marks that are waiting, for a path that is never cut."""
        waiting = (self._waiting, self._marks)
        self._waiting = []
        self._marks = []
        self.backlog = 0
        self._clock = None
        return waiting

    def cut(self, plan: AccumulatorPlan, *, ended: bool = False) -> list[Cut]:
        if not self._cutting:
            self._observers = {name: make(self._number) for name, make in plan.observers.items()}
            self._cutting = True
        for positions in self._marks:
            for observer in self._observers.values():
                observer.mark(positions)
        self._marks.clear()

        cuts: list[Cut] = []
        if self._waiting:
            rest = join(self._waiting)
            while len(rest.values):
                layout = next_layout(plan.grid, self._window, rest, plan.ks_samples, ended)
                if layout is None:
                    break
                stop = layout.stretches[-1].stop
                cuts += self._take(plan, head(rest, stop), layout)
                rest = tail(rest, stop)
            cuts += self._peek(plan, rest, rest.start, rest.stop)
            self._waiting = [_detached(rest)] if len(rest.values) else []
            self.backlog = len(rest.values)
        if ended and self._parts:
            # A path that ends at the limit does so only up to rounding.
            if not math.isclose(self.reached, self._peeked or 0.0):
                cuts.append(self._close(plan, self.reached, self._parts))
            self._parts = []
        if self._clock:
            done = self._waiting[0].start if self._waiting else self.reached
            times = zip(cuts, self._clock.take([cut.stop for cut in cuts], done), strict=True)
            return [cut._replace(stats=cut.stats._replace(time=time)) for cut, time in times]
        return cuts

    def updates(self, plan: AccumulatorPlan) -> dict[str, object]:
        updates = {name: observer.updates(plan) for name, observer in self._observers.items()}
        return {name: update for name, update in updates.items() if update}

    def _keep(self, segment: Segment, times: Floats | None) -> None:
        self._waiting.append(segment)
        self.reached = segment.stop
        if times is not None:
            self._clock = self._clock or Clock()
            self._clock.add(segment.edges()[1:], times)

    def _take(self, plan: AccumulatorPlan, span: Segment, layout: Layout) -> list[Cut]:
        observers = [observer for observer in self._observers.values() if observer.observes(span)]
        limited = plan.limit is not None and plan.limit <= span.stop
        summaries = self._summarise(plan, span, layout)
        cuts = []
        for stretch, stats in zip(layout.stretches, summaries, strict=True):
            if limited:
                cuts += self._peek(plan, span, stretch.start, stretch.stop)
            if observers:
                segment = head(tail(span, stretch.start), stretch.stop, self._integral)
                for observer in observers:
                    observer.add(segment, not self._parts)
            self._integral += stats.mean * stats.width
            self._segments += 1
            if len(self._parts) == MOST_PARTS:
                self._parts = [self._close(plan, stretch.start, self._parts).stats]
            self._parts.append(stats)
            if stretch.stop == window_at(plan.grid, self._window).stop:
                cuts.append(self._close(plan, stretch.stop, self._parts))
                self._window += 1
                self._parts = []
        return cuts

    def _peek(self, plan: AccumulatorPlan, span: Segment, start: float, stop: float) -> list[Cut]:
        """The window up to the limit, if it lies here. Nothing changes, so it can be lifted."""
        limit = plan.limit
        if limit is None or not start < limit <= stop:
            return []
        window = window_at(plan.grid, self._window)
        if limit in (self._peeked, window.stop):
            return []
        self._peeked = limit
        segment = head(tail(span, start), limit, self._integral)
        for observer in self._observers.values():
            observer.peek(segment)
        layout = lay_out(segment, [part_of(window, start, limit)], plan.ks_samples)
        return [self._close(plan, limit, self._parts + self._summarise(plan, segment, layout))]

    def _summarise(self, plan: AccumulatorPlan, span: Segment, layout: Layout) -> list[WindowStats]:
        jitters = [self._jitter(plan, i) for i in range(len(layout.stretches)) if plan.levels]
        return summarise(span, layout, plan.levels, plan.ranges, jitters)

    def _close(self, plan: AccumulatorPlan, stop: float, parts: Sequence[WindowStats]) -> Cut:
        jitter = self._jitter(plan, 0.5) if plan.levels and len(parts) > 1 else 0.0
        return Cut(self._window, stop, merge(parts, plan.ks_samples, plan.levels, jitter))

    def _jitter(self, plan: AccumulatorPlan, ahead: float) -> float:
        return uniform(plan.grid.seed, self._number, self._segments + ahead, 0)


def _detached(segment: Segment) -> Segment:
    """A copy of a remainder, so that the block it came from can be freed."""
    base = segment.values.base
    if base is None or base.size < 1.25 * len(segment.values):
        return segment
    return segment._replace(
        values=segment.values.copy(), ends=copy(segment.ends), weights=copy(segment.weights)
    )
