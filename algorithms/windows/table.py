"""The same stretch of every replication of one output, window by window."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrip.algorithms.arrays import Floats, average

from .shares import Key
from .sketch import strata


@dataclass(frozen=True)
class WindowTable:
    """One output, in arrays with a row for each window and a column for each replication."""

    edges: Floats
    own_means: Floats
    variances: Floats
    samples: Sequence[Floats]
    """For each window, a few observations of each replication, all taken at the same positions."""
    sketches: Sequence[Floats]
    levels: tuple[float, ...]
    typical_duration: float
    """The length of a typical record, or of a period."""
    times: Floats | None = None
    """The simulated time at each edge, averaged over the replications, if they have a clock."""
    instants: Sequence[Floats] = ()
    """For each window, the positions of its samples."""
    weights: Floats | None = None
    """What each mean counts for, where that is not simply its window's width."""
    shares: Sequence[Mapping[Key, Floats]] = ()
    profiles: Sequence[Floats] = ()
    """For each window of whole periods, each replication's `WindowStats.profile`."""
    rises: Sequence[Floats] = ()
    falls: Sequence[Floats] = ()
    """With `rises`, each replication's largest steps in each window."""

    @property
    def length(self) -> float:
        return float(self.edges[-1])

    @property
    def span(self) -> float:
        """The distance from its first edge to its last."""
        return float(self.edges[-1] - self.edges[0])

    @cached_property
    def widths(self) -> Floats:
        return self.edges[1:] - self.edges[:-1]

    @property
    def replications(self) -> int:
        return int(self.own_means.shape[1])

    @cached_property
    def means(self) -> Floats:
        return self.linear(self.own_means)

    @cached_property
    def masses(self) -> Floats:
        """What each window of each replication counts for."""
        if self.weights is None or not self.weights.any():
            return np.broadcast_to(self.widths[:, None], self.own_means.shape)
        return self.weights

    @cached_property
    def mean(self) -> float:
        return self.pooled(self.means)

    @cached_property
    def variance(self) -> float:
        return self.pooled(self.squares(self.mean))

    @cached_property
    def sample_variance(self) -> float:
        """That of what the checks take for one observation: a record, or a period's mean."""
        if not self.profiles:
            return self.variance
        samples = np.concatenate(self.samples)
        return float((samples - samples[-1, 0]).var())

    @cached_property
    def later_half(self) -> "WindowTable":
        return self.after((self.edges[0] + self.length) / 2)

    def window_at(self, position: float) -> int:
        """The window that holds `position`, with a margin for rounding in simulated time."""
        index = int(self.edges.searchsorted(position * (1 + 1e-9), side="right")) - 1
        return max(min(index, len(self.own_means) - 1), 0)

    def window_from(self, position: float) -> int:
        """The first window that starts at or after `position`; one past the last if none does."""
        return min(int(self.edges.searchsorted(position * (1 - 1e-9))), len(self.own_means))

    def since(self, window: int) -> "WindowTable":
        """The table without its first windows. Positions stay as they were."""
        return self._part(window, len(self.own_means))

    def after(self, warmup: float) -> "WindowTable":
        """The table from the window that holds this position on."""
        return self.since(self.window_at(warmup))

    def until_time(self, time: float | None) -> "WindowTable | None":
        """The windows that end by a simulated time, if one is given; None if there are none."""
        if time is None or self.times is None:
            return self
        count = int(self.times[1:].searchsorted(time * (1 + 1e-9), side="right"))
        return self._part(0, count) if count else None

    def _part(self, start: int, stop: int) -> "WindowTable":
        windows = slice(start, stop)
        return WindowTable(
            self.edges[start : stop + 1],
            self.own_means[windows],
            self.variances[windows],
            self.samples[windows],
            self.sketches[windows],
            self.levels,
            self.typical_duration,
            None if self.times is None else self.times[start : stop + 1],
            self.instants[windows],
            None if self.weights is None else self.weights[windows],
            self.shares[windows],
            self.profiles[windows],
            self.rises[windows],
            self.falls[windows],
        )

    def linear(self, series: Floats) -> Floats:
        """A series whose average by width is the weighted average of the given one.

        It is the delta method's, so its scatter between replications is that of the ratio.
        """
        if self.weights is None:
            return series
        late = slice(len(series) // 2 if self.masses[len(series) // 2 :].any() else 0, None)
        centre = average(series[late].ravel(), self.masses[late].ravel())
        density = self.masses.sum() / (self.replications * self.widths.sum())
        return np.asarray(
            centre + (series - centre) * (self.masses / self.widths[:, None] / density)
        )

    def time_at(self, position: float | None) -> float | None:
        """The simulated time that a position comes to, if there is a clock."""
        if self.times is None or position is None:
            return None
        return float(f"{np.interp(position, self.edges, self.times):.10g}")

    def over_time(self, series: Floats) -> Floats:
        """Each replication's average of a quantity that is given window by window."""
        return average(series, self.widths)

    def pooled(self, series: Floats) -> float:
        """The average of such a quantity over windows and replications."""
        averages = self.over_time(series)
        return float(averages[0] + (averages - averages[0]).mean())

    def stretch_means(self, series: Floats, starts: Sequence[int]) -> Floats:
        """Each replication's average of such a quantity from each of these windows to the next."""
        sums = np.add.reduceat(series * self.widths[:, None], starts)
        return np.asarray(sums / np.add.reduceat(self.widths, starts)[:, None])

    def squares(self, centre: float) -> Floats:
        """The mean squared distance from `centre`."""
        return self.linear(self.variances + (self.own_means - centre) ** 2)

    def shares_at(self, key: Key) -> Floats:
        """The share of each window that has `key`."""
        nothing = np.zeros(self.replications)
        return np.array([window.get(key, nothing) for window in self.shares]).clip(0, 1)

    def shares_below(self, value: float) -> Floats:
        """The share of each window that is at or below `value`."""
        # A sketch is sorted, so the count of its values up to `value` is the rank's stratum.
        ranks = np.append(strata(self.levels)[0], 1.0)
        return np.asarray(ranks[[(window <= value).sum(axis=1) for window in self.sketches],])
