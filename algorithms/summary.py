"""What is kept of a cell once its observations are gone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats, average
from .layout import Layout
from .path import NOTHING, Piece, divided
from .sketch import sketch, strata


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
    piece: Piece, layout: Layout, levels: tuple[float, ...], jitters: Sequence[float]
) -> list[Summary]:
    """Summarise the stretches that make up a piece.

    Doing many at once saves time, and gives each the same bits as it would get alone.
    """
    stretches, firsts, sampled = layout
    if piece.ends is not None:
        piece = divided(piece, [stretch.stop for stretch in stretches])
    values = piece.values
    # Measuring from the first value keeps the digits of an output that is far from zero.
    origins, shifted = values[firsts].tolist(), np.empty(len(values))
    for origin, stretch in zip(origins, stretches, strict=True):
        np.subtract(values[stretch.records], origin, out=shifted[stretch.records])
    weights = None if piece.ends is None else piece.durations()
    weighted = shifted if weights is None else shifted * weights
    sums = np.add.reduceat(weighted, firsts).tolist()
    squares = np.add.reduceat(np.multiply(weighted, shifted, out=shifted), firsts).tolist()

    samples, summaries = values[sampled], []
    for i, (start, stop, own, sparse, dense) in enumerate(stretches):
        width, records = stop - start, own.stop - own.start
        offset = sums[i] / width
        mean, variance = origins[i] + offset, max(squares[i] / width - offset * offset, 0.0)
        sketched = NOTHING
        if levels:
            shares = None if weights is None else weights[own]
            sketched = sketch(values[own], shares, levels, jitters[i])
        summaries.append(
            Summary(width, records, mean, variance, samples[sparse], samples[dense], sketched)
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
    return Slab(cell, stop, list(summaries), sum(records), *map(_rows, columns))


def _rows(column: Sequence[Floats]) -> Floats:
    """Most columns are of empty arrays, which need no copying one by one."""
    return np.array(column) if np.size(column[0]) else np.empty((len(column), 0))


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
