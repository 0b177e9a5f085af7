"""Sample paths, counted or held, and the segments in which they are consumed."""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrip.algorithms.arrays import Floats, finite

NOTHING: Floats = np.empty(0)
_Held = TypeVar("_Held", bound=np.generic)


class Segment(NamedTuple):
    """A stretch of one path. Observation i of a counted output covers the time from i to i + 1."""

    start: float
    stop: float
    values: Floats
    ends: Floats | None
    """When each held value ends; None for a counted output."""
    states: Sequence[Hashable] | None
    """None where each value is its own state."""
    before: float = 0.0
    """The integral of the output up to `start`."""
    weights: Floats | None = None
    """Those of a counted output's observations; None where all are 1."""

    def edges(self) -> Floats:
        """When each value begins, followed by `stop`."""
        if self.ends is None:
            return np.arange(self.start, self.start + len(self.values) + 1, dtype=float)
        return np.concatenate(([self.start], self.ends))

    def starts_of(self, indices: NDArray[np.intp]) -> Floats:
        return self.start + indices.astype(float) if self.ends is None else self.edges()[indices]

    def durations(self) -> Floats:
        return np.diff(self.edges())

    def weights_or_ones(self) -> Floats:
        return np.ones(len(self.values)) if self.weights is None else self.weights

    def index_at(self, positions: Floats) -> NDArray[np.intp]:
        """Which value is current at each position."""
        if self.ends is None:
            return (positions - self.start).astype(np.intp)
        return self.ends[:-1].searchsorted(positions, side="right")

    def count_to(self, position: float) -> int:
        """How many records have ended by a position."""
        if self.ends is None:
            return int(position - self.start)
        return bisect_right(self.ends.data, position)

    def end_of(self, records: int, start: float) -> float:
        """Where so many records from `start` end; beyond the segment if it has fewer."""
        if self.ends is None:
            return start + records
        last = self.count_to(start) + records - 1
        return float(self.ends[last]) if last < len(self.ends) else np.inf

    def state(self, index: int) -> Hashable:
        return float(self.values[index]) if self.states is None else self.states[index]

    def integral_at(self, positions: ArrayLike) -> Floats:
        """The integral of the output from the start of the path to positions in this segment."""
        edges = self.edges()
        running = np.cumsum(np.concatenate(([self.before], self.values * np.diff(edges))))
        return np.asarray(np.interp(np.asarray(positions, dtype=float), edges, running))


def segment_of(
    values: ArrayLike,
    durations: ArrayLike | None = None,
    states: Sequence[Hashable] | None = None,
    *,
    start: float = 0.0,
) -> Segment:
    """A segment made from plain arrays, which are checked."""
    array = finite(values, "the values", dimensions=1)
    if states is not None and len(states) != len(array):
        raise ValueError(f"there are {len(array)} values but {len(states)} states")
    try:
        hash(tuple(() if states is None else states))
    except TypeError:
        raise ValueError("the states must be hashable, such as numbers or tuples") from None
    if durations is None:
        return Segment(start, start + len(array), array, None, states)
    lengths = finite(durations, "the durations", dimensions=1)
    if len(lengths) != len(array) or (lengths < 0).any():
        raise ValueError("each value needs one duration, and none may be negative")
    return held_segment(start, array, lengths, states)


def held_segment(
    start: float, values: Floats, durations: Floats, states: Sequence[Hashable] | None
) -> Segment:
    """A segment of held values, without those that took no time."""
    edges = np.cumsum(np.concatenate(([start], durations)))
    lasting = edges[1:] > edges[:-1]
    if states is not None and not lasting.all():
        states = [state for state, keep in zip(states, lasting, strict=True) if keep]
    return Segment(start, float(edges[-1]), values[lasting], edges[1:][lasting], states)


def join(segments: Sequence[Segment]) -> Segment:
    """Consecutive segments as one."""
    if len(segments) == 1:
        return segments[0]
    ends = [segment.ends for segment in segments if segment.ends is not None]
    states: list[Hashable] | None = None
    if any(segment.states is not None for segment in segments):
        states = []
        for segment in segments:
            states += segment.values.tolist() if segment.states is None else segment.states
    weights = None
    if any(segment.weights is not None for segment in segments):
        weights = np.concatenate([segment.weights_or_ones() for segment in segments])
    return segments[0]._replace(
        stop=segments[-1].stop,
        values=np.concatenate([segment.values for segment in segments]),
        ends=np.concatenate(ends) if ends else None,
        states=states,
        weights=weights,
    )


def divide(
    values: NDArray[_Held], ends: Floats, edges: Floats
) -> tuple[NDArray[_Held], Floats, NDArray[np.intp]]:
    """Held values and their ends, with one more piece for each edge, and the first after each edge.

    A value that starts at an edge leaves a piece of no length before it, and the last value is held
    up to any edge beyond its end.
    """
    places = ends[:-1].searchsorted(edges, side="right")
    pieces = np.insert(values, places, values[places])
    return pieces, np.insert(ends, places, edges), places + np.arange(1, len(edges) + 1)


def divided(segment: Segment, stops: Sequence[float]) -> Segment:
    """The segment with a record ending at each of `stops`, the last of which is its own."""
    if segment.ends is None or len(stops) == 1:
        return segment
    within = segment.ends[segment.ends.searchsorted(stops)] != stops
    values, ends, _ = divide(segment.values, segment.ends, np.array(stops)[within])
    return segment._replace(values=values, ends=ends, states=None)


def head(segment: Segment, stop: float, before: float = 0.0) -> Segment:
    """The part of a segment before `stop`, given the integral up to its start."""
    if segment.ends is None:
        return _select(segment, slice(int(stop - segment.start)), segment.start, stop, before)
    count = bisect_left(segment.ends.data, stop) + 1
    part = _select(segment, slice(count), segment.start, stop, before)
    return part._replace(ends=np.minimum(segment.ends[:count], stop))


def tail(segment: Segment, start: float) -> Segment:
    """The part of a segment from `start` on."""
    return _select(segment, slice(segment.count_to(start), None), start, segment.stop, 0.0)


def _select(segment: Segment, records: slice, start: float, stop: float, before: float) -> Segment:
    return Segment(
        start,
        stop,
        segment.values[records],
        None if segment.ends is None else segment.ends[records],
        None if segment.states is None else segment.states[records],
        before,
        None if segment.weights is None else segment.weights[records],
    )
