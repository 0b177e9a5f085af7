"""What a worker keeps of one output over replications that end."""

import math
from array import array
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mrip.algorithms.arrays import Floats, uniform
from mrip.algorithms.windows.accumulator import MOST_PARTS, Accumulator
from mrip.algorithms.windows.layout import SEGMENT
from mrip.algorithms.windows.path import Segment
from mrip.algorithms.windows.shares import Key, Ranges
from mrip.algorithms.windows.sketch import strata
from mrip.algorithms.windows.stats import WindowStats, merge
from mrip.algorithms.windows.timeline import Timeline


class TallyPlan(NamedTuple):
    """What is wanted of one output."""

    warmup: float = 0.0
    levels: tuple[float, ...] = ()
    ranges: Ranges = Ranges()


def _floats() -> "array[float]":
    return array("d")


class Tally:
    """Flat arrays of records that each begin with a replication's number."""

    def __init__(self, plan: TallyPlan) -> None:
        self.plan = plan
        self.rows = array("d")
        """The number, the records, their weight, their mean and their variance."""
        self.shares: defaultdict[Key, array[float]] = defaultdict(_floats)
        """The number, and the weight that has this key."""
        self.points = array("d")
        """The number, a value and its weight: the records, or a sketch of them."""

    def add_value(self, number: int, value: float) -> None:
        """Take a replication that is one observation."""
        self.rows.extend((number, 1, 1, value, 0))
        for key in self.plan.ranges.holding(value):
            self.shares[key].extend((number, 1))
        if self.plan.levels:
            self.points.extend((number, value, 1))

    def add(self, number: int, stats: WindowStats, values: Floats, weights: Floats) -> None:
        if stats.weight:
            self.rows.extend((number, stats.records, stats.weight, stats.mean, stats.variance))
            for key, share in stats.shares.items():
                self.shares[key].extend((number, share * stats.weight))
            points = np.column_stack((np.full(len(values), number), values, weights))
            self.points.frombytes(points.tobytes())


class TotalAccumulator(Accumulator):
    """The total of a replication from its warm-up on. A clock ends it, or else `until` does."""

    def __init__(self, number: int, plan: TallyPlan, until: float) -> None:
        super().__init__(number)
        self.first = math.inf
        """When its first record starts."""
        self.absent = 0
        """How many of its records were NaN, and are left out."""
        self._plan = plan
        self._until = until
        self._waiting: list[Timeline] = []
        self._parts: list[WindowStats] = []

    def add_to(self, tally: Tally, *, rate: bool) -> None:
        """Of a `rate`, only the total count matters."""
        if not self._waiting:
            return
        rest = Timeline.joined(self._waiting)
        levels = self._plan.levels
        if rate:
            total = sum(part.mean * part.weight for part in self._parts) + rest.values.sum()
            tally.rows.extend((self._number, self.records, 1, total, 0))
            return
        stats = merge([*self._parts, self._summary(rest)], False, levels, self._jitter(1))
        shares = strata(levels)[1] if levels else np.empty(0)
        whole = not self._parts and len(rest.values) <= len(shares)
        points = (rest.values, rest.weights) if whole else (stats.sketch, shares * stats.weight)
        tally.add(self._number, stats, *points)

    def _keep(self, segment: Segment, times: Floats | None) -> None:
        line = Timeline.of(segment, times)
        self.reached = segment.stop
        self.first = min(self.first, float(line.starts[0]))
        line = line.since(self._plan.warmup) if self._plan.warmup else line
        line = line if self.timed else line.before(self._until)
        self._waiting.append(self._without_absent(line))
        self.backlog -= len(segment.values) - len(self._waiting[-1].values)
        while self.backlog > SEGMENT:
            line = Timeline.joined(self._waiting)
            self._parts.append(self._summary(line.select(slice(SEGMENT))))
            self._waiting = [line.select(slice(SEGMENT, None))]
            self.backlog -= SEGMENT
            self._integral += self._parts[-1].mean
            if len(self._parts) == MOST_PARTS:
                self._parts = [merge(self._parts, False, self._plan.levels, self._jitter(1))]

    def _without_absent(self, line: Timeline) -> Timeline:
        absent = np.isnan(line.values)
        self.absent += int(absent.sum())
        return line.select(~absent) if absent.any() else line

    def _summary(self, line: Timeline) -> WindowStats:
        return line.summary(1.0, self._plan.levels, self._plan.ranges, self._jitter(0))

    def _jitter(self, use: int) -> float:
        return uniform(self._number, self._integral, len(self._parts), use)
