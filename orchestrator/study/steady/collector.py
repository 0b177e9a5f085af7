"""Taking in what the workers send about one output, and telling them how to cut it."""

import math
from collections.abc import Sequence

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.estimands import to_gather
from mrip.algorithms.ks.rule import FEWEST_REPLICATIONS, KSRule
from mrip.algorithms.windows.accumulator import AccumulatorPlan
from mrip.algorithms.windows.ensemble import Ensemble
from mrip.algorithms.windows.grid import Grid, ks_rows, whole_periods
from mrip.algorithms.windows.stats import WindowRow
from mrip.algorithms.windows.table import WindowTable
from mrip.orchestrator.study.duplicates import DuplicatePathCheck
from mrip.orchestrator.study.methods.base import Evidence, Method
from mrip.workers.messages import OutputReport


class OutputCollector:
    """The gatherer of one output's windows. What the observers report goes on to its method.

    It runs the KS rule whatever the method, since a result has its truncation point, unless
    the output has a period.
    `duration` is the typical one of a held output's records, and None for a counted output.
    """

    def __init__(self, method: Method, duration: float | None, *, rate: bool = False) -> None:
        options = method.options
        count = options.replications
        period = options.value("period", method.output)
        self._held = duration is not None
        self.grid = _grid(method, duration, period)
        self.rule: KSRule | None = None
        if count >= FEWEST_REPLICATIONS and not period:
            self.rule = KSRule(
                count, alpha=options.ks_alpha, ratio=options.ks_ratio, seed=method.seed
            )
        self.rows: list[WindowRow] = []
        """The windows that have been taken into the analysis."""
        self._method = method
        self._origin = 0.0
        self._levels, self._ranges = to_gather(method.asked)
        self._ensemble = Ensemble(self.grid, count, self._levels)
        self._duplicates = DuplicatePathCheck(method.output)
        self._observers = {} if rate or period else method.observers(self.grid)

    @property
    def length(self) -> float:
        return self.rows[-1].stop if self.rows else 0.0

    def plan(self, limit: float | None, questions: Floats | None) -> AccumulatorPlan:
        """How the workers are to cut the output from now on."""
        return AccumulatorPlan(
            grid=self.grid,
            levels=self._levels,
            observers=self._observers,
            ks_samples=self.rule is not None and self.rule.truncation is None,
            limit=limit,
            settled=self.length,
            questions=questions,
            ranges=self._ranges,
            slot=self.grid.typical_duration,
        )

    def receive(self, reports: Sequence[OutputReport]) -> None:
        fingerprints = (item for report in reports for item in report.fingerprints.items())
        for number, digest in sorted(fingerprints):
            self._duplicates.check(number, digest)
        for report in reports:
            self._origin = max(self._origin, report.origin)
            for row in report.window_rows:
                self._ensemble.add(row)
            for number, updates in report.updates.items():
                self._method.receive(number, updates)
        self._ensemble.settle()

    def gathered(self, limit: float, max_time: float | None) -> tuple[float, bool]:
        """The length that every replication has reported within the limits.

        With it comes whether they have, on average, reached the `max_time`.
        """
        rows = self._ensemble.window_rows(limit)
        reached = False
        if max_time and rows:
            reached = bool(rows[-1].times.mean() >= max_time * (1 - 1e-9))
            rows = [row for row in rows if row.times.mean() <= max_time * (1 + 1e-9)]
        return rows[-1].stop if rows else 0.0, reached

    def extend(self, length: float) -> Evidence | None:
        """Take the windows up to `length` into the analysis. Return None if there are no more."""
        rows = self._ensemble.window_rows(length)
        if length <= self.length or not rows:
            return None
        fresh = list(self._ensemble.fresh_ks_samples(rows))
        self.rows = self._ensemble.window_rows(length)
        if fresh and self.rule:
            samples, positions = zip(*fresh, strict=True)
            self.rule.update(np.hstack(samples), np.concatenate(positions))
        point = self.rule.truncation if self.rule else None
        truncation = None if point is None else point * self.grid.typical_duration
        table = self._ensemble.table(self.rows)
        return Evidence(table, truncation, self._warmup(table), self._origin)

    def _warmup(self, table: WindowTable) -> float | None:
        """The one that the user gave. For a counted output, a time lasts to the next window."""
        time = self._method.options.warmup_time
        if time is None or self._held or table.times is None:
            return self.grid.warmup
        edge = table.edges.take(table.times.searchsorted(time), mode="clip")
        return max(self.grid.warmup or 0.0, float(edge))


def _grid(method: Method, duration: float | None, period: float | None) -> Grid:
    """The windows of an output, with an edge at any warm-up that the user gave."""
    options = method.options
    warmup = options.value("warmup", method.output)
    if warmup and duration is None:
        warmup = math.ceil(warmup)
    if duration is not None and options.warmup_time is not None:
        warmup = max(warmup or 0.0, options.warmup_time)
    if period:
        warmup = whole_periods(warmup, period, up=True) if warmup else warmup
        return Grid(period, held=False, warmup=warmup, rows=1, seed=method.seed, width=1)
    rows = ks_rows(options.replications)
    return Grid(duration or 1.0, duration is not None, warmup, rows, method.seed)
