"""What is kept of a window once its observations are gone."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats, average

from .layout import Layout
from .path import NOTHING, Segment, divided
from .shares import Key, Ranges, all_keys, pooled_shares, side_by_side
from .sketch import sketch, strata


class WindowStats(NamedTuple):
    """One replication over one stretch of a window."""

    width: float
    records: int
    mean: float
    variance: float
    check_samples: Floats = NOTHING
    ks_samples: Floats = NOTHING
    sketch: Floats = NOTHING
    time: float = math.nan
    """The simulated time at its end, if the model has a clock."""
    weight: float = math.nan
    """What its mean counts for, where that is not simply its width."""
    profile: Floats = NOTHING
    """For each part of a period, the weighted sum of the values, and then the weight."""
    rise: float = 0.0
    fall: float = 0.0
    """With `rise`, the largest steps down and up from one record to the next."""
    shares: Mapping[Key, float] = {}


def summarise(
    segment: Segment,
    layout: Layout,
    levels: tuple[float, ...],
    ranges: Ranges,
    jitters: Sequence[float],
) -> list[WindowStats]:
    """Summarise the stretches that make up a segment.

    Doing many at once saves time, and gives each the same bits as it would get alone.
    """
    stretches, firsts, sampled = layout
    segment = divided(segment, [stretch.stop for stretch in stretches])
    values = segment.values
    # Measuring from the first value keeps the digits of an output that is far from zero.
    origins = values[firsts].tolist()
    shifted = np.empty(len(values))
    for origin, stretch in zip(origins, stretches, strict=True):
        np.subtract(values[stretch.records], origin, out=shifted[stretch.records])
    weights = segment.weights if segment.ends is None else segment.durations()
    weighted = shifted if weights is None else shifted * weights
    sums = np.add.reduceat(weighted, firsts).tolist()
    squares = np.add.reduceat(np.multiply(weighted, shifted, out=shifted), firsts).tolist()
    rises, falls = largest_steps(values, firsts, shifted)

    samples = values[sampled]
    summaries = []
    for i, (start, stop, records, check_samples, ks_samples) in enumerate(stretches):
        total = stop - start
        weight = math.nan
        part_weights = None if weights is None else weights[records]
        if part_weights is not None and segment.ends is None:
            if (part_weights == 1).all():
                part_weights = None
            else:
                weight = float(part_weights.sum())
                total = weight or math.inf
        offset = sums[i] / total
        summary = WindowStats(
            width=stop - start,
            records=records.stop - records.start,
            mean=origins[i] + offset,
            variance=max(squares[i] / total - offset * offset, 0.0),
            check_samples=samples[check_samples],
            ks_samples=samples[ks_samples],
            sketch=sketch(values[records], part_weights, levels, jitters[i]) if levels else NOTHING,
            weight=weight,
            rise=rises[i],
            fall=falls[i],
            shares=ranges.shares(values[records], part_weights) if any(ranges) else {},
        )
        summaries.append(summary)
    return summaries


def largest_steps(
    values: Floats, firsts: NDArray[np.intp], scratch: Floats | None = None
) -> tuple[list[float], list[float]]:
    """The largest rise, and the largest fall, within each stretch that begins at `firsts`."""
    steps = np.empty(len(values)) if scratch is None else scratch
    np.subtract(values[1:], values[:-1], out=steps[1:])
    steps[firsts] = 0.0
    return np.maximum.reduceat(steps, firsts).tolist(), (
        -np.minimum.reduceat(steps, firsts)
    ).tolist()


def merge(
    parts: Sequence[WindowStats], ks_samples: bool, levels: tuple[float, ...], jitter: float
) -> WindowStats:
    """Consecutive summaries as one."""
    if len(parts) == 1:
        unwanted = not ks_samples and len(parts[0].ks_samples)
        return parts[0]._replace(ks_samples=NOTHING) if unwanted else parts[0]
    widths, records, means, variances = np.array([part[:4] for part in parts]).T
    given = np.array([part.weight for part in parts])
    weights = np.where(np.isnan(given), widths, given)
    total = math.nan if np.isnan(given).all() else float(weights.sum())
    if not total:
        weights = widths
    # `average` measures from the last value, which must be one that counts.
    means = np.where(weights > 0, means, means[weights.argmax()])
    mean = float(average(means, weights))
    merged = NOTHING
    if levels:
        masses = np.outer(weights, strata(levels)[1]).ravel()
        merged = sketch(np.concatenate([part.sketch for part in parts]), masses, levels, jitter)
    return WindowStats(
        float(widths.sum()),
        int(records.sum()),
        mean,
        float(average(variances + (means - mean) ** 2, weights)),
        np.concatenate([part.check_samples for part in parts]),
        np.concatenate([part.ks_samples for part in parts]) if ks_samples else NOTHING,
        merged,
        weight=total,
        profile=sum((part.profile for part in parts[1:]), parts[0].profile),
        rise=max(part.rise for part in parts),
        fall=max(part.fall for part in parts),
        shares=pooled_shares([part.shares for part in parts if part.weight], weights[weights > 0]),
    )


class WindowRow(NamedTuple):
    """One window in several replications. Each array has a row for each of `numbers`."""

    window: int
    stop: float
    numbers: list[int]
    records: int
    means: Floats
    variances: Floats
    check_samples: Floats
    ks_samples: Floats
    sketches: Floats
    times: Floats
    weights: Floats
    profiles: Floats
    rises: Floats
    falls: Floats
    shares: Mapping[Key, Floats]

    def shares_at(self, key: Key) -> Floats:
        return self.shares.get(key, np.zeros(len(self.numbers)))


def stack(window: int, stop: float, summaries: dict[int, WindowStats]) -> WindowRow:
    """The summaries of one window, by replication number, as a window row."""
    _, records, *columns, shares = zip(*summaries.values(), strict=True)
    fields = (window, stop, list(summaries), sum(records), *map(_stacked, columns))
    return WindowRow._make((*fields, side_by_side(shares) if any(shares) else {}))


def _stacked(column: Sequence[Floats]) -> Floats:
    """Most columns are of empty arrays, which need no copying one by one."""
    return np.array(column) if np.size(column[0]) else np.empty((len(column), 0))


def unite(rows: Sequence[WindowRow]) -> WindowRow:
    """Window rows of the same window as one, in the order of the replications."""
    numbers = [number for row in rows for number in row.numbers]
    order = np.argsort(numbers)
    columns = zip(*(row[4:-1] for row in rows), strict=True)
    stop = min(row.stop for row in rows)
    records = sum(row.records for row in rows)
    arrays = (_in_common(column)[order] for column in columns)
    keys = all_keys(row.shares for row in rows)
    shares = {key: np.concatenate([row.shares_at(key) for row in rows])[order] for key in keys}
    return WindowRow._make((rows[0].window, stop, sorted(numbers), records, *arrays, shares))


def _in_common(arrays: Sequence[Floats]) -> Floats:
    """Joined by rows. Replications that came after the KS rule was done have fewer columns."""
    if arrays[0].ndim == 2:
        width = min(array.shape[1] for array in arrays)
        arrays = [array[:, :width] for array in arrays]
    return np.concatenate(arrays)
