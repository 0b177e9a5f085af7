"""Records placed in time, for an output that is cut by the clock and not by its own count."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats, average

from .path import NOTHING, Segment, divide
from .shares import Ranges
from .sketch import sketch, strata
from .stats import WindowStats, largest_steps

# An observation that is made at an edge, but for the rounding of the clock, belongs after it.
NUDGE = 1 + 1e-12


class Timeline(NamedTuple):
    """Observations at instants, or held values, between which there may be gaps."""

    values: Floats
    starts: Floats
    weights: Floats
    """Those of held values are their durations."""
    held: bool

    @classmethod
    def of(cls, segment: Segment, times: Floats | None) -> "Timeline":
        """`times` are when the records were made. Without a clock, positions stand in for them."""
        if segment.ends is not None:
            durations = segment.durations()
            ends = segment.ends if times is None else times
            return cls(segment.values, ends - durations, durations, True)
        starts = segment.edges()[:-1] if times is None else times
        return cls(segment.values, starts * NUDGE, segment.weights_or_ones(), False)

    @classmethod
    def joined(cls, parts: Sequence["Timeline"]) -> "Timeline":
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.starts for part in parts]),
            np.concatenate([part.weights for part in parts]),
            parts[0].held,
        )

    def select(self, which: slice | NDArray[np.bool_]) -> "Timeline":
        return Timeline(self.values[which], self.starts[which], self.weights[which], self.held)

    def before(self, time: float) -> "Timeline":
        part = self.select(slice(self.starts.searchsorted(time)))
        if not self.held:
            return part
        return part._replace(weights=np.minimum(part.weights, time - part.starts))

    def since(self, time: float) -> "Timeline":
        first = int(self.starts.searchsorted(time))
        if not (self.held and first) or self.starts[first - 1] + self.weights[first - 1] <= time:
            return self.select(slice(first, None))
        values, starts, weights = (array[first - 1 :].copy() for array in self[:3])
        weights[0] = starts[0] + weights[0] - time
        starts[0] = time
        return Timeline(values, starts, weights, True)

    def divided(self, width: float) -> tuple["Timeline", Floats]:
        """Divided at every multiple of `width`, and which such step each record then lies in."""
        if not (self.held and len(self.values)):
            return self, np.floor(self.starts / width)
        stops = self.starts + self.weights
        first = np.floor(self.starts[0] / width)
        edges = width * np.arange(first + 1, stops[-1] / width)
        source, ends, after = divide(np.arange(len(stops)), stops, edges)
        starts = self.starts[source]
        # A piece that follows an edge starts there, unless the edge lies in a gap.
        starts[after] = np.maximum(starts[after], edges)
        # Each edge that has been passed has added one piece.
        steps = first + np.arange(len(source)) - source
        return Timeline(self.values[source], starts, np.maximum(ends - starts, 0.0), True), steps

    def summary(
        self, width: float, levels: tuple[float, ...], ranges: Ranges, jitter: float
    ) -> WindowStats:
        weight = float(self.weights.sum())
        mean = variance = 0.0
        if weight:
            mean = float(average(self.values, self.weights))
            variance = float(average((self.values - mean) ** 2, self.weights))
        sketched = np.zeros(len(strata(levels)[0])) if levels else NOTHING
        if weight and levels:
            sketched = sketch(self.values, self.weights, levels, jitter)
        rises, falls = [0.0], [0.0]
        if len(self.values):
            rises, falls = largest_steps(self.values, np.zeros(1, np.intp))
        return WindowStats(
            width,
            len(self.values),
            mean,
            variance,
            sketch=sketched,
            weight=weight,
            rise=rises[0],
            fall=falls[0],
            shares=ranges.shares(self.values, self.weights),
        )
