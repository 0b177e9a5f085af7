"""The cells into which every replication of an output is cut.

Cells widen geometrically, so a run of any length has a few hundred at most. Their edges are the
only places where a run is judged or a warm-up is cut, and they depend on nothing but the options.
"""

from bisect import bisect_left, bisect_right
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .arrays import Floats

# Eight cells to a doubling overshoot the length that is needed by 4% on average.
PER_DOUBLING = 8
# Eight observations a cell give the search for cycles about 250 instants to compare.
SPARSE_ROWS = 8


def rung(index: int) -> int:
    """The ladder 0, 8, 16, ..., 128, 144, ..., 256, 288, ... on which the edges stand."""
    doubling, step = divmod(index, PER_DOUBLING)
    return 8 * step if doubling == 0 else (PER_DOUBLING + step) << (doubling + 2)


def rung_below(position: float) -> int:
    """The index of the highest rung that is not above `position`."""
    return bisect_right(range(8000), position, key=rung) - 1


def dense_rows(replications: int) -> int:
    """How many observations of a cell the KS rule gets. A power of two, as cell widths are."""
    return max(32, min(512, 1 << (2**16 // replications).bit_length() >> 1))


class Grid(NamedTuple):
    """The cells of one output. `tick` is 1 when counting, or a typical duration when held."""

    tick: float
    held: bool
    warmup: float | None
    rows: int
    seed: int


class Cell(NamedTuple):
    """A stretch of an output, with the positions at which it is sampled."""

    start: float
    stop: float
    sparse: Floats
    dense: Floats


@lru_cache(maxsize=4096)
def cell_at(grid: Grid, index: int) -> Cell:
    """The cell with this index. A warm-up that the user gave splits the cell it falls in."""
    if grid.warmup:
        split = rung_below(grid.warmup / grid.tick)
        whole = _ladder_cell(grid, split)
        if whole.start < grid.warmup < whole.stop and index >= split:
            if index == split:
                return part_of(whole, whole.start, grid.warmup)
            if index == split + 1:
                return part_of(whole, grid.warmup, whole.stop)
            index -= 1
    return _ladder_cell(grid, index)


def part_of(cell: Cell, start: float, stop: float) -> Cell:
    """The stretch of `cell` from `start` to `stop`."""
    if (start, stop) == (cell.start, cell.stop):
        return cell
    return Cell(start, stop, _between(cell.sparse, start, stop), _between(cell.dense, start, stop))


def _between(positions: Floats, start: float, stop: float) -> Floats:
    plain = positions.data  # for a single search, this is several times as fast as NumPy
    return positions[bisect_left(plain, start) : bisect_left(plain, stop)]


def _ladder_cell(grid: Grid, index: int) -> Cell:
    low, high = rung(index), rung(index + 1)
    rng = np.random.default_rng([grid.seed, index])

    def jittered(count: int) -> Floats:
        # One random position in each of `count` strata: a fixed stride would hide a cycle.
        ticks = float(low) + (np.arange(count) + rng.random(count)) * ((high - low) / count)
        return ticks * grid.tick if grid.held else np.floor(ticks)

    sparse, dense = jittered(SPARSE_ROWS), jittered(min(high - low, grid.rows))
    return Cell(low * grid.tick, high * grid.tick, sparse, dense)
