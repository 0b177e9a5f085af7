"""Dividing a path into the pieces that are summarised, and finding their records and samples."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .grid import Cell, Grid, cell_at, part_of
from .path import NOTHING, Piece, divided, head

# A piece of this many records is all that a track must buffer. Every sum's last bit depends on it.
PIECE = 16384
# Summarising this many records at once saves calls.
BATCH = 4 * PIECE


class Stretch(NamedTuple):
    """One piece of a cell. `records` slices the path's values, the others the layout's samples."""

    start: float
    stop: float
    records: slice
    sparse: slice
    dense: slice


class Layout(NamedTuple):
    """Consecutive stretches of a path that has been `divided` at their stops."""

    stretches: list[Stretch]
    firsts: NDArray[np.intp]
    """The index of the first record of each."""
    sampled: NDArray[np.intp]
    """The indices of the records that are kept as samples."""


def next_layout(grid: Grid, cell: int, rest: Piece, *, dense: bool, ended: bool) -> Layout | None:
    """The first complete pieces of `rest`, which starts in the given cell, if it has any."""
    if rest.ends is None:
        stop = min(rest.stop, rest.start + BATCH)
        return _counted_layout(grid, cell, rest.start, stop, dense, ended)
    return lay_out(rest, parts, dense) if (parts := _parts(grid, cell, rest, ended)) else None


def lay_out(piece: Piece, parts: Sequence[Cell], dense: bool) -> Layout:
    """The layout of consecutive parts of cells, from the start of `piece`."""
    stops = [part.stop for part in parts]
    piece = divided(head(piece, stops[-1]), stops)
    bounds = [0, *map(piece.count_to, stops)]
    wanted = [at for part in parts for at in (part.sparse, part.dense if dense else NOTHING)]
    samples = [slice(*pair) for pair in pairwise(accumulate(map(len, wanted), initial=0))]
    stretches = [
        Stretch(part.start, part.stop, slice(*records), *own)
        for part, records, *own in zip(
            parts, pairwise(bounds), samples[::2], samples[1::2], strict=True
        )
    ]
    return Layout(stretches, np.array(bounds[:-1]), piece.index_at(np.concatenate(wanted)))


@lru_cache(maxsize=32)
def _counted_layout(
    grid: Grid, cell: int, start: float, stop: float, dense: bool, ended: bool
) -> Layout | None:
    """It does not depend on the values, so replications that are in step share it."""
    blank = Piece(start, stop, NOTHING, None, None)
    return lay_out(blank, parts, dense) if (parts := _parts(grid, cell, blank, ended)) else None


def _parts(grid: Grid, index: int, rest: Piece, ended: bool) -> list[Cell]:
    """A piece ends when it is full, or with its cell, or with a path that has `ended`."""
    horizon = min(rest.end_of(BATCH, rest.start), rest.stop)
    parts: list[Cell] = []
    start = rest.start
    while True:
        cell = cell_at(grid, index)
        stop = min(cell.stop, rest.end_of(PIECE, start))
        if stop > horizon:
            return parts or ([part_of(cell, start, rest.stop)] if ended else [])
        parts.append(part_of(cell, start, stop))
        start, index = stop, index + (stop == cell.stop)
