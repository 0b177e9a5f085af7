"""The windows into which every replication of an output is cut.

Windows widen geometrically, so a run of any length has a few hundred at most. Their edges are the
only places where a run is judged or a warm-up is cut, and they depend on nothing but the options.
"""

import math
from bisect import bisect_left, bisect_right
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from mrip.algorithms.arrays import Floats

# Eight windows to a doubling overshoot the length that is needed by 4% on average.
PER_DOUBLING = 8
# Eight observations a window give the search for cycles about 250 instants to compare.
CHECK_ROWS = 8


def edge_at(index: int, width: int = 8, per_doubling: int = PER_DOUBLING) -> int:
    """The ladder 0, 8, 16, ..., 128, 144, ..., 256, 288, ... on which the edges stand.

    The first two doublings' windows all have this `width`, and then it doubles with each.
    """
    doubling, step = divmod(index, per_doubling)
    return width * (step if doubling == 0 else (per_doubling + step) << (doubling - 1))


def edge_index(position: float, width: int = 8) -> int:
    """The index of the highest edge that is not above `position`."""
    return bisect_right(range(8000), position, key=partial(edge_at, width=width)) - 1


def whole_periods(length: float, period: float, *, up: bool = False) -> float:
    """A length rounded to whole periods, down unless `up`."""
    periods = math.ceil(length / period - 1e-9) if up else math.floor(length / period + 1e-9)
    return period * periods


def ks_rows(replications: int) -> int:
    """How many observations of a window the KS rule gets. A power of two, as window widths are."""
    return max(32, min(512, 1 << (2**16 // replications).bit_length() >> 1))


class Grid(NamedTuple):
    """The windows of one output. `typical_duration` is that of a held value, a period, or 1."""

    typical_duration: float
    held: bool
    """Whether it is sampled at any instant, and not only at whole `typical_duration`s."""
    warmup: float | None
    rows: int
    seed: int
    width: int = 8
    """That of the first windows, in typical durations."""
    per_doubling: int = PER_DOUBLING


class Window(NamedTuple):
    """A stretch of an output, with the positions at which it is sampled."""

    start: float
    stop: float
    check_samples: Floats
    ks_samples: Floats


@lru_cache(maxsize=4096)
def window_at(grid: Grid, index: int) -> Window:
    """The window with this index. A warm-up that the user gave splits the window it falls in."""
    if grid.warmup:
        split = edge_index(grid.warmup / grid.typical_duration, grid.width)
        whole = _ladder_window(grid, split)
        if whole.start < grid.warmup < whole.stop and index >= split:
            if index == split:
                return part_of(whole, whole.start, grid.warmup)
            if index == split + 1:
                return part_of(whole, grid.warmup, whole.stop)
            index -= 1
    return _ladder_window(grid, index)


def part_of(window: Window, start: float, stop: float) -> Window:
    """The stretch of `window` from `start` to `stop`."""
    if (start, stop) == (window.start, window.stop):
        return window
    return Window(
        start,
        stop,
        check_samples=_between(window.check_samples, start, stop),
        ks_samples=_between(window.ks_samples, start, stop),
    )


def _between(positions: Floats, start: float, stop: float) -> Floats:
    plain = positions.data  # for a single search, this is several times as fast as NumPy
    return positions[bisect_left(plain, start) : bisect_left(plain, stop)]


def _ladder_window(grid: Grid, index: int) -> Window:
    low, high = (edge_at(edge, grid.width, grid.per_doubling) for edge in (index, index + 1))
    unit = grid.typical_duration
    rng = np.random.default_rng([grid.seed, index])

    def jittered(count: int) -> Floats:
        # One random position in each of `count` strata: a fixed stride would hide a cycle.
        places = float(low) + (np.arange(count) + rng.random(count)) * ((high - low) / count)
        return (places if grid.held else np.floor(places)) * unit

    return Window(
        start=low * unit,
        stop=high * unit,
        check_samples=jittered(CHECK_ROWS if grid.held else min(high - low, CHECK_ROWS)),
        ks_samples=jittered(min(high - low, grid.rows)),
    )
