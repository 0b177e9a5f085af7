"""Dividing a path into the segments that are summarised, and finding their records and samples."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .grid import Grid, Window, part_of, window_at
from .path import NOTHING, Segment, divided, head

# A segment of this many records is all that an accumulator must buffer. The last bit of every
# sum depends on it.
SEGMENT = 16384
# Summarising this many records at once saves calls.
SUMMARISED_AT_ONCE = 4 * SEGMENT


class Stretch(NamedTuple):
    """One segment of a window. `records` slices the path's values, and the others its samples."""

    start: float
    stop: float
    records: slice
    check_samples: slice
    ks_samples: slice


class Layout(NamedTuple):
    """Consecutive stretches of a path that has been `divided` at their stops."""

    stretches: list[Stretch]
    firsts: NDArray[np.intp]
    """The index of the first record of each."""
    sampled: NDArray[np.intp]
    """The indices of the records that are kept as samples."""


def next_layout(
    grid: Grid, window: int, rest: Segment, ks_samples: bool, ended: bool
) -> Layout | None:
    """The first complete segments of `rest`, which starts in the given window, if it has any."""
    if rest.ends is None:
        stop = min(rest.stop, rest.start + SUMMARISED_AT_ONCE)
        return _counted_layout(grid, window, rest.start, stop, ks_samples, ended)
    return _first_layout(grid, window, rest, ks_samples, ended)


def lay_out(segment: Segment, parts: Sequence[Window], ks_samples: bool) -> Layout:
    """The layout of consecutive parts of windows, from the start of `segment`."""
    stops = [part.stop for part in parts]
    segment = divided(head(segment, stops[-1]), stops)
    bounds = [0, *map(segment.count_to, stops)]
    pairs = ((part.check_samples, part.ks_samples if ks_samples else NOTHING) for part in parts)
    wanted = [positions for pair in pairs for positions in pair]
    samples = [slice(*pair) for pair in pairwise(accumulate(map(len, wanted), initial=0))]
    stretches = [
        Stretch(part.start, part.stop, slice(*records), samples[2 * i], samples[2 * i + 1])
        for i, (part, records) in enumerate(zip(parts, pairwise(bounds), strict=True))
    ]
    return Layout(stretches, np.array(bounds[:-1]), segment.index_at(np.concatenate(wanted)))


@lru_cache(maxsize=32)
def _counted_layout(
    grid: Grid, window: int, start: float, stop: float, ks_samples: bool, ended: bool
) -> Layout | None:
    """The layout of a counted path. Replications that are in step have the same, so it is kept."""
    return _first_layout(grid, window, Segment(start, stop, NOTHING, None, None), ks_samples, ended)


def _first_layout(
    grid: Grid, index: int, rest: Segment, ks_samples: bool, ended: bool
) -> Layout | None:
    """A segment ends when it is full, or with its window, or with a path that has `ended`."""
    horizon = min(rest.end_of(SUMMARISED_AT_ONCE, rest.start), rest.stop)
    parts: list[Window] = []
    start = rest.start
    while True:
        window = window_at(grid, index)
        stop = min(window.stop, rest.end_of(SEGMENT, start))
        if stop > horizon:
            break
        parts.append(part_of(window, start, stop))
        start = stop
        if stop == window.stop:
            index += 1
    if ended and not parts:
        parts = [part_of(window, start, rest.stop)]
    return lay_out(rest, parts, ks_samples) if parts else None
