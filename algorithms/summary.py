"""What is kept of a cell once its observations are gone."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .arrays import Floats, average
from .grid import Cell
from .path import Piece, divided
from .sketch import sketch, strata

NOTHING: Floats = np.empty(0)


class Summary(NamedTuple):
    """One replication over one stretch of a cell."""

    width: float
    records: int
    mean: float
    variance: float
    sparse: Floats
    dense: Floats
    sketch: Floats


def summarise(
    piece: Piece,
    stretches: Sequence[Cell],
    dense: bool,
    levels: tuple[float, ...],
    jitters: Sequence[float],
) -> list[Summary]:
    """Summarise the consecutive stretches that make up a piece.

    Doing many at once saves time, and gives each the same bits as it would get alone.
    """
    piece, bounds = divided(piece, [stretch.stop for stretch in stretches])
    values, starts = piece.values, np.array(bounds[:-1])
    counts = [stop - start for start, stop in pairwise(bounds)]
    # Measuring from the first value keeps the digits of an output that is far from zero.
    origins, shifted = values[starts].tolist(), np.empty(len(values))
    for origin, (start, stop) in zip(origins, pairwise(bounds), strict=True):
        np.subtract(values[start:stop], origin, out=shifted[start:stop])
    weights = None if piece.ends is None else piece.durations()
    weighted = shifted if weights is None else shifted * weights
    sums = np.add.reduceat(weighted, starts).tolist()
    squares = np.add.reduceat(np.multiply(weighted, shifted, out=shifted), starts).tolist()

    wanted = [at for each in stretches for at in (each.sparse, each.dense if dense else NOTHING)]
    samples = values[piece.index_at(np.concatenate(wanted))] if any(map(len, wanted)) else NOTHING
    summaries, taken = [], 0
    for i, (stretch, origin) in enumerate(zip(stretches, origins, strict=True)):
        width = stretch.stop - stretch.start
        offset = sums[i] / width
        variance = max(squares[i] / width - offset * offset, 0.0)
        sparse = samples[taken : (taken := taken + len(wanted[2 * i]))]
        rows = samples[taken : (taken := taken + len(wanted[2 * i + 1]))]
        sketched = NOTHING
        if levels:
            own = slice(bounds[i], bounds[i + 1])
            shares = None if weights is None else weights[own]
            sketched = sketch(values[own], shares, levels, jitters[i])
        summaries.append(
            Summary(width, counts[i], origin + offset, variance, sparse, rows, sketched)
        )
    return summaries


def merge(
    parts: Sequence[Summary], dense: bool, levels: tuple[float, ...], jitter: float
) -> Summary:
    """Consecutive summaries as one."""
    if len(parts) == 1:
        return parts[0] if dense or not len(parts[0].dense) else parts[0]._replace(dense=NOTHING)
    widths, records, means, variances = np.array([part[:4] for part in parts]).T
    mean = float(average(means, widths))
    merged = NOTHING
    if levels:
        weights = np.outer(widths, strata(levels)[1]).ravel()
        merged = sketch(np.concatenate([part.sketch for part in parts]), weights, levels, jitter)
    return Summary(
        float(widths.sum()),
        int(records.sum()),
        mean,
        float(average(variances + (means - mean) ** 2, widths)),
        np.concatenate([part.sparse for part in parts]),
        np.concatenate([part.dense for part in parts]) if dense else NOTHING,
        merged,
    )


class Slab(NamedTuple):
    """One cell in several replications. Each array has a row for each of `numbers`."""

    cell: int
    stop: float
    numbers: list[int]
    records: int
    means: Floats
    variances: Floats
    sparse: Floats
    dense: Floats
    sketches: Floats


def stack(cell: int, stop: float, summaries: dict[int, Summary]) -> Slab:
    """The summaries of one cell, by replication number, as a slab."""
    _, records, *columns = zip(*summaries.values(), strict=True)
    return Slab(cell, stop, list(summaries), sum(records), *map(np.array, columns))


def unite(slabs: Sequence[Slab]) -> Slab:
    """Slabs of the same cell as one, in the order of the replications."""
    numbers = [number for slab in slabs for number in slab.numbers]
    order = np.argsort(numbers)
    columns = zip(*(slab[4:] for slab in slabs), strict=True)
    return Slab(
        slabs[0].cell,
        min(slab.stop for slab in slabs),
        sorted(numbers),
        sum(slab.records for slab in slabs),
        *(_in_common(column)[order] for column in columns),
    )


def _in_common(arrays: Sequence[Floats]) -> Floats:
    """Joined by rows. Replications that came after the KS rule was done have fewer columns."""
    if arrays[0].ndim == 2:
        width = min(array.shape[1] for array in arrays)
        arrays = [array[:, :width] for array in arrays]
    return np.concatenate(arrays)
