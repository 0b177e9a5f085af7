"""A model that plays back observations which were recorded earlier."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.windows.grid import edge_at, edge_index
from mrip.algorithms.windows.path import Segment, segment_of

from .model import Model
from .yields import Hold, Packed, Timed

# Durations add up only to within rounding, so the last value is held for this fraction of the whole
# longer. Every replication then passes the length that is analysed, and none ends just at it.
OVERRUN = 1e-7
# Blocks double up to this many records, and then follow the ladder, as a run's checkpoints do.
DOUBLING = 1024


class RecordedPath(NamedTuple):
    """One output of one replication, with `durations` if it is averaged over time."""

    values: Floats
    durations: Floats | None = None
    times: Floats | None = None
    """When each observation was made, or each held value began, if there is a clock."""
    last: tuple[float, float] | None = None
    """The time and the value of the record that marks a held output's end."""
    gaps: float = 0.0
    """The time for which a held output had no value."""
    by_clock: bool = False
    """Whether its observations are cut by their times, as they are for a period."""

    @property
    def in_time(self) -> bool:
        return self.by_clock or self.durations is not None

    @property
    def length(self) -> float:
        if self.durations is not None:
            return float(f"{self.durations.sum():.10g}")
        return self.end if self.by_clock else len(self.values)

    @property
    def end(self) -> float:
        """Where it stops: on its clock, if it has one."""
        if self.times is None or not len(self.times):
            return self.last[0] if self.last else self._replace(by_clock=False).length
        return float(self.times[-1] + (0.0 if self.durations is None else self.durations[-1]))

    @property
    def segment(self) -> Segment:
        return segment_of(self.values, self.durations)

    def records_to(self, length: float) -> int:
        if self.durations is not None:
            return min(int(self.durations.cumsum().searchsorted(length)) + 1, len(self.values))
        if self.by_clock and self.times is not None:
            return int(self.times.searchsorted(length))
        return int(length)

    def block(self, start: int, stop: int) -> Floats | Hold | Timed:
        if self.durations is None and self.times is not None:
            values, times = (
                Packed("d", column[start:stop].tobytes()) for column in (self.values, self.times)
            )
            return Timed(values, times)
        if self.durations is None:
            return self.values[start:stop]
        durations = self.durations[start:stop].copy()
        if stop == len(self.values):
            durations[-1] += OVERRUN * self.length
        return Hold(self.values[start:stop], durations)


@dataclass(frozen=True)
class Recorded(Model):
    outputs: Mapping[str, Sequence[RecordedPath]]
    """For each output, a series from each replication."""

    def start(self, rng: np.random.Generator, seed: int, number: int) -> Iterator[object]:
        """Stop at each checkpoint, as a model that yields one record at a time does."""
        paths = {name: replications[number] for name, replications in self.outputs.items()}
        busiest = max(len(series.values) for series in paths.values())
        done = 0
        while done < busiest:
            goal = min(_after(done), busiest)
            blocks = {}
            for name, series in paths.items():
                # Each output keeps its own rate, so that none seems to have fallen silent.
                start, stop = (-(-at * len(series.values) // busiest) for at in (done, goal))
                if start < stop:
                    blocks[name] = series.block(start, stop)
            yield blocks
            done = goal


def _after(records: int) -> int:
    if records < DOUBLING:
        return max(2 * records, 32) if records else 8
    return edge_at(edge_index(records) + 1)
