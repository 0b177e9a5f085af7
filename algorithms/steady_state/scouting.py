"""What one replication that has run far ahead, the scout, shows of the others' future.

The scout's table has one column, and narrow windows, which are joined into stretches as needed.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mrip.algorithms.arrays import Floats, normal_scores
from mrip.algorithms.estimator.estimands import Estimand, Mean, Variance
from mrip.algorithms.estimator.measurement import QUARTERS
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.windows.table import WindowTable

from .checks import PROOF, correlation_time, threshold
from .scatter import batch_starts
from .units import watched

# In standard deviations. Some hundreds of comparisons are made, and a false alarm takes every
# replication as far as the scout. This keeps those to about one in a hundred runs.
ALARM = 4.3
# A short run has less to compare with. If it can test again when it is longer, this much is enough
# for it to do so.
HINT = 3.5
# Ranks cannot single out one stretch, such as a rare breakdown. It is an alarm by itself if it
# lies this many times as far out as any of the replications' stretches. Squares often do by chance.
OUTLIER = 3.0
# A drift is looked for in this many stretches of the scout's last three quarters.
STRETCHES = 16
# A random walk's mean square grows in proportion to time. That of an output which mixes within the
# default limit grows by less than half this factor, beyond the length at which a scout is sent.
WANDERED = 4.0
# The scout kept to one level if its stretches vary by this fraction of the replications' spread.
STUCK = 0.05
# An overloaded queue keeps the pace at which it has grown. One that is only slow to settle grows
# as the root of time at most, which far ahead is a small part of that.
PACE = 1 / 2
_DRIFTS = (Obstacle.RISING, Obstacle.FALLING, Obstacle.SETTLING, Obstacle.RUNNING_TOTAL)


class Change(NamedTuple):
    """From this position on, for a time at least, an estimand of the scout was unlike the run's."""

    estimand: str
    position: float


def find_change(
    kept: WindowTable, scout: WindowTable, estimands: Sequence[Estimand], alarm: float = ALARM
) -> Change | None:
    """The first difference between the scout's stretches and the quarters of the kept data."""
    first = scout.window_from(float(kept.edges[0]))
    if first == len(scout.means):
        return None
    scout = scout.since(first)
    # The stretches of both are as wide as each other, and no narrower than the scout's windows.
    parts = min(max(round(kept.span / scout.widths[0]), 1), QUARTERS)
    count = min(max(round(parts * scout.span / kept.span), 1), len(scout.means))
    starts = batch_starts(scout, count)
    quarters = batch_starts(kept, parts)
    widest = max(kept.span, scout.span / len(starts))
    for estimand in dict.fromkeys([Mean(), *estimands, Variance()]):
        series = watched(estimand, kept, kept)
        centre = kept.pooled(series.values)
        usual = _standardised(kept, series.values - centre, quarters)
        ahead = _standardised(scout, watched(estimand, scout, kept).values - centre, starts)
        # Differences of rounding, as between equal values averaged over time, are none.
        rounding = (1e-9 * abs(centre) + series.rounding) * math.sqrt(widest)
        for stretches in (usual, ahead):
            stretches[np.abs(stretches) <= rounding] = 0.0
        stretch = _first_unlike(ahead, usual, alarm, outliers=estimand != Variance())
        if stretch is not None:
            return Change(estimand.name, float(scout.edges[starts[stretch]]))
    return None


def _standardised(table: WindowTable, series: Floats, starts: Sequence[int]) -> Floats:
    """Each stretch's average times the root of its width, which gives all the same variance."""
    sums = np.add.reduceat(series * table.widths[:, None], starts)
    return np.ravel(sums / np.sqrt(np.add.reduceat(table.widths, starts))[:, None])


def _first_unlike(ahead: Floats, usual: Floats, alarm: float, *, outliers: bool) -> int | None:
    """The stretch from which those `ahead` rank unlike the `usual`, or else a far outlier."""
    scores = normal_scores(np.append(ahead, usual))
    shifts = [*_shifts(scores, len(ahead)), _shift(np.abs(scores), 0, len(ahead))]
    deviations, start = max(shifts)
    if deviations > alarm:
        return start
    far = np.abs(ahead) > OUTLIER * np.abs(usual).max()
    return int(far.argmax()) if outliers and far.any() else None


def _shifts(scores: Floats, count: int) -> Iterator[tuple[float, int]]:
    """Runs of the first `count` scores: those that last to the end, and those of doubling sizes."""
    step = max(count // 64, 1)
    yield from (_shift(scores, start, count) for start in range(0, count, step))
    for size in (step << power for power in range(1, count.bit_length())):
        starts = range(0, count - size + 1, size // 2)
        yield from (_shift(scores, start, start + size) for start in starts)


def _shift(scores: Floats, start: int, stop: int) -> tuple[float, int]:
    """How many standard deviations a run's sum is from what chance would give, and its start."""
    size = stop - start
    deviation = float(scores.std(ddof=1)) * math.sqrt(size * (len(scores) - size) / len(scores))
    excess = abs(float(scores[start:stop].sum() - size * scores.mean()))
    return (excess / deviation if deviation > 1e-9 else 0.0), start


def lasting_trouble(table: WindowTable, scout: WindowTable, trouble: Note) -> Note | None:
    """The `trouble` that the replications have, if the scout shows that they will not lose it."""
    late = table.later_half
    onward = scout.since(scout.window_at(scout.length / 4))
    if trouble.code in _DRIFTS:
        direction = 1 if trouble.facts["rose"] else -1
        if not _keeps_drifting(scout, direction * scout.means):
            return None
        one_way = Obstacle.RISING if direction > 0 else Obstacle.FALLING
        return Note(one_way) if trouble.code is Obstacle.SETTLING else trouble
    squares = watched(Variance(), scout, late).values
    if trouble.code is Obstacle.SPREAD_GROWING and _keeps_drifting(scout, squares):
        return trouble
    if is_unmixed(table, trouble):
        if onward.pooled(squares[-len(onward.means) :]) > WANDERED:
            return Note(Obstacle.SPREAD_GROWING)
        levels = onward.stretch_means(onward.means, batch_starts(onward, STRETCHES))
        if levels.std() < STUCK * late.over_time(late.means).std():
            return Note(Obstacle.REPLICATIONS_DISAGREE)
    return None


def is_unmixed(table: WindowTable, trouble: Note) -> bool:
    """Whether, with no drift in common, each replication keeps to a level of its own."""
    return trouble.code not in _DRIFTS and correlation_time(table.later_half) > table.length / 4


def _keeps_drifting(scout: WindowTable, series: Floats) -> bool:
    """Whether a series still rises, and by no less in the last doubling than in the one before."""
    series = series - series[0]
    firsts = [scout.window_at(scout.length / part) for part in (8, 4, 2)]
    if len(set(firsts)) < 3 or len(series) - firsts[1] < STRETCHES:
        return False
    before, last = np.diff(stretch_means(scout, series, firsts))
    if not (last > 0 and last >= before):
        return False
    late = scout.since(firsts[1])
    stretches = stretch_means(late, series[firsts[1] :], batch_starts(late, STRETCHES))
    correlation = np.corrcoef(np.arange(len(stretches)), stretches / last)[0, 1]
    critical = threshold(PROOF, len(stretches) - 1)
    return bool(correlation > critical / math.sqrt(critical**2 + len(stretches) - 2))


def stretch_means(scout: WindowTable, series: Floats, starts: Sequence[int]) -> Floats:
    """The scout's average from each of these windows to the next."""
    return scout.stretch_means(series, starts)[:, 0]


def keeps_its_pace(table: WindowTable, scout: WindowTable) -> bool:
    """Whether the scout has gone about as far as the replications' drift would take it."""
    wider = table.after(table.length / 4)
    late = table.later_half
    ahead = scout.later_half
    middles = [part.length - part.span / 2 for part in (wider, late, ahead)]
    foreseen = (late.mean - wider.mean) * (middles[2] - middles[1]) / (middles[1] - middles[0])
    return bool((ahead.mean - late.mean) / foreseen >= PACE)
