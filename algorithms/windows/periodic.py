"""Cutting an output whose inputs repeat into windows of whole periods.

Each window also has a profile through the period. Its samples are the means of whole periods,
which are stationary where the observations are not.
"""

import math

import numpy as np

from mrip.algorithms.arrays import Floats, uniform

from .accumulator import MOST_PARTS, Accumulator, AccumulatorPlan, Cut
from .grid import Window, whole_periods, window_at
from .layout import SEGMENT
from .path import Segment
from .rates import Slots
from .stats import WindowStats, merge
from .timeline import Timeline

# A segment covers at most this many bins, so that dividing it at their edges takes little memory.
MOST_BINS = 2**16
# A sample keeps this many digits of the output's spread. Equal periods then tie, despite rounding.
DIGITS = 6


class PeriodAccumulator(Accumulator):
    """An accumulator that cuts at whole periods. A `rate`'s records are counts of events."""

    def __init__(self, number: int, period: float, bins: int, *, rate: bool) -> None:
        super().__init__(number)
        self._period = period
        self._bins = bins
        self._slots = Slots() if rate else None
        self._waiting: list[Timeline] = []
        self._window = 0
        self._done = 0.0
        self._peeked = 0.0
        self._parts: list[WindowStats] = []
        self._sums: Floats | float = 0.0
        """For each sample of the open window: the weighted sum, the weight, and a stand-in."""
        self._last: float | None = None

    def cut(self, plan: AccumulatorPlan, *, ended: bool = False) -> list[Cut]:
        if not self._waiting:
            return []
        rest = Timeline.joined(self._waiting)
        limit = plan.limit or math.inf
        cuts = []
        if ended:
            limit = min(limit, whole_periods(self.reached, self._period))
        while True:
            window = window_at(plan.grid, self._window)
            stop = min(window.stop, self._done + MOST_BINS // self._bins * self._period)
            if len(rest.starts) > SEGMENT and rest.starts[SEGMENT] > self._done:
                stop = min(stop, float(rest.starts[SEGMENT]))
            due = self._done < limit <= min(stop, self.reached)
            if due and limit not in (self._peeked, window.stop):
                self._peeked = limit
                stats, sums = self._summarise(plan, window, rest.before(limit), limit)
                cuts.append(self._close(plan, window, limit, [*self._parts, stats], sums))
            if stop > self.reached:
                break
            part, rest = rest.before(stop), rest.since(stop)
            stats, self._sums = self._summarise(plan, window, part, stop)
            if len(self._parts) == MOST_PARTS:
                self._parts = [self._merged(plan, self._parts)]
            self._parts.append(stats)
            self._done = stop
            self._integral += stats.mean * stats.weight
            self._last = float(part.values[-1]) if stats.records else self._last
            if stop == window.stop:
                cuts.append(self._close(plan, window, stop, self._parts, self._sums))
                self._window += 1
                self._parts = []
                self._sums = 0.0
        self._waiting = [Timeline._make((*map(np.copy, rest[:3]), rest.held))]
        self.backlog = len(rest.values)
        return cuts

    def _keep(self, segment: Segment, times: Floats | None) -> None:
        if self._slots and times is not None:
            self._slots.add(times, segment.values)
            segment = self._slots.take(self._period / self._bins)
            times = None
        self._waiting.append(Timeline.of(segment, times))
        self.reached = segment.stop if times is None else float(times[-1])

    def _summarise(
        self, plan: AccumulatorPlan, window: Window, part: Timeline, stop: float
    ) -> tuple[WindowStats, Floats]:
        """The statistics of the next part of the open window, and its samples' sums after it."""
        jitter = uniform(plan.grid.seed, self._number, self._done, 0)
        stats = part.summary(stop - self._done, plan.levels, plan.ranges, jitter)
        pieces, steps = part.divided(self._period / self._bins)
        amounts = (pieces.values * pieces.weights, pieces.weights)
        periods, bins = np.divmod(steps.astype(np.int64), self._bins)
        profile = np.array([np.bincount(bins, row, self._bins) for row in amounts], dtype=float)

        positions = window.check_samples
        wanted, places = np.unique(np.rint(positions / self._period), return_inverse=True)
        nearest = np.minimum(wanted.searchsorted(periods), len(wanted) - 1)
        sampled = wanted[nearest] == periods
        sums = [np.bincount(nearest, row * sampled, len(wanted))[places] for row in amounts]
        # For a period with no records, the last value before it stands in.
        earlier = np.append(self._last or 0.0, part.values)[part.starts.searchsorted(positions)]
        sums.append(earlier * ((self._done <= positions) & (positions < stop)))
        return stats._replace(profile=profile), self._sums + np.array(sums, dtype=float)

    def _close(
        self,
        plan: AccumulatorPlan,
        window: Window,
        stop: float,
        parts: list[WindowStats],
        sums: Floats,
    ) -> Cut:
        stats = self._merged(plan, parts)
        totals, weights, stand_ins = sums
        means = np.divide(totals, weights, out=stand_ins.copy(), where=weights > 0)
        if stats.variance:
            means = means.round(DIGITS - math.floor(math.log10(math.pi * stats.variance) / 2))
        else:
            means[weights > 0] = stats.mean
        stats = stats._replace(
            check_samples=means[window.check_samples < stop],
            time=stop if self.timed else math.nan,
        )
        return Cut(self._window, stop, stats)

    def _merged(self, plan: AccumulatorPlan, parts: list[WindowStats]) -> WindowStats:
        return merge(
            parts, False, plan.levels, uniform(plan.grid.seed, self._number, self._done, 1)
        )
