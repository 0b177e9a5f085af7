"""Gathering the windows of one output from all replications."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mrip.algorithms.arrays import Floats

from .grid import Grid, window_at
from .stats import WindowRow, unite
from .table import WindowTable


class Ensemble:
    """The windows that every replication has finished. No faster one counts for more."""

    def __init__(self, grid: Grid, replications: int, levels: tuple[float, ...]) -> None:
        self.grid = grid
        self._replications = replications
        self._levels = levels
        self._arriving: defaultdict[tuple[int, float], list[WindowRow]] = defaultdict(list)
        self._whole: list[WindowRow] = []
        self._partial: list[WindowRow] = []
        self._handed_out = 0.0

    def add(self, row: WindowRow) -> None:
        # Replications that end at the same time do so only up to rounding.
        stop = float(f"{row.stop:.10g}") if self.grid.held else row.stop
        self._arriving[row.window, stop].append(row)

    def settle(self) -> None:
        """Take in the windows that are now complete."""
        for key in sorted(self._arriving):
            rows = self._arriving[key]
            if sum(len(row.numbers) for row in rows) < self._replications:
                continue
            del self._arriving[key]
            row = unite(rows)
            whole = row.stop == window_at(self.grid, row.window).stop
            (self._whole if whole else self._partial).append(row)

    def window_rows(self, limit: float) -> list[WindowRow]:
        """The longest run of windows that does not pass `limit`."""
        rows = [row for row in self._whole if row.stop <= limit]
        ends = [row for row in self._partial if row.window == len(rows) and row.stop <= limit]
        return [*rows, max(ends, key=lambda row: row.stop)] if ends else rows

    def table(self, rows: list[WindowRow]) -> WindowTable:
        """The rows of `window_rows`, as the table that the analysis reads."""
        edges = np.array([0.0, *(row.stop for row in rows)])
        times = np.array([0.0, *(row.times.mean() for row in rows)])
        means = np.array([row.means for row in rows])
        given = np.array([row.weights for row in rows])
        weights = None
        if not np.isnan(given).all():
            weights = np.where(np.isnan(given), np.diff(edges)[:, None], given)
            # A window without weight has no mean. It gets a usual one, which counts for nothing.
            means[weights == 0] = np.median(means[weights > 0]) if weights.any() else 0.0
        return WindowTable(
            edges=edges,
            own_means=means,
            variances=np.array([row.variances for row in rows]),
            samples=[row.check_samples.T for row in rows],
            sketches=[row.sketches for row in rows],
            levels=self._levels,
            typical_duration=self.grid.typical_duration,
            times=None if np.isnan(rows[0].times[0]) else times,
            instants=[
                window_at(self.grid, row.window).check_samples[: row.check_samples.shape[1]]
                for row in rows
            ],
            weights=weights,
            shares=[row.shares for row in rows],
            profiles=[row.profiles for row in rows if row.profiles.size],
            rises=[row.rises for row in rows],
            falls=[row.falls for row in rows],
        )

    def fresh_ks_samples(self, rows: list[WindowRow]) -> Iterator[tuple[Floats, Floats]]:
        """Observations for the KS rule, and their numbers in ticks. Each is handed out once."""
        for row in rows:
            if row.stop <= self._handed_out:
                continue
            positions = window_at(self.grid, row.window).ks_samples[: row.ks_samples.shape[1]]
            fresh = positions >= self._handed_out
            numbers = np.floor(positions[fresh] / self.grid.typical_duration) + 1
            yield row.ks_samples[:, fresh], numbers
            self._handed_out = row.stop
            if row.window < len(self._whole) and self._whole[row.window] is row:
                self._whole[row.window] = row._replace(ks_samples=np.empty((self._replications, 0)))
