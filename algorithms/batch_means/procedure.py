"""From a few whole replications to what may be kept of them, or to why nothing may.

Batch means are as in B. Schmeiser (1982), "Batch size effects in the analysis of simulation
output", Operations Research 30(3).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.estimands import Estimand, Mean, Variance
from mrip.algorithms.notes import Note, Obstacle

from . import checks
from .chains import Chains, Path
from .cycles import period_in
from .units import Batches

WINDOWS = 1024
# The windows that are needed in all, and in each replication. A whole period counts for more.
FEWEST_WINDOWS = 64
FEWEST_PERIODS = 20
FEWEST_EACH = 4
# A fraction is always deleted, for a transient that is too faint to see.
LEAST_DELETED = 1 / 32


class Finding(NamedTuple):
    kept: Batches | None
    obstacle: Note | None = None
    contradicted: bool = False
    """Whether the data show a transient after the warm-up that the user gave."""


def examine(
    paths: Sequence[Path],
    length: float,
    estimands: Sequence[Estimand],
    confidence: float,
    *,
    warmup: float | None = None,
    period: float | None = None,
    clocks: Sequence[Floats] | None = None,
) -> Finding:
    """The data to keep, or the obstacle. With a `period`, the windows are of whole periods.

    Without one a cycle is refused. It is sought on the `clocks`, if the observations have times.
    """
    edges = _edges(paths, length, warmup or 0.0, period)
    windows = len(edges) - 1
    if windows < FEWEST_EACH or windows * len(paths) < (
        FEWEST_PERIODS if period else FEWEST_WINDOWS
    ):
        return Finding(None, Note(Obstacle.TOO_SHORT))
    chains = Chains.of(paths, edges)
    late = chains.since(windows // 2)
    if not late.masses.any(axis=1).all():
        return Finding(None, Note(Obstacle.TOO_SHORT))
    steady = Batches(late, confidence)
    watched = [
        chains.series(estimand.term(steady)) for estimand in dict.fromkeys([Mean(), *estimands])
    ]
    squares = chains.series(Variance().term(steady))

    z = checks.OUTLYING + (warmup is not None)
    ends = [checks.transient_end(series, z) for series in watched]
    cut = max(windows // 2 if end is None else end for end in ends)
    contradicted = warmup is not None and cut > 0
    if warmup is None:
        cut = max(cut, math.ceil(LEAST_DELETED * windows))
    kept = chains.since(cut)
    obstacle = (
        _stillness(kept)
        or (None if period else _cycle(paths, clocks, float(edges[cut]), length))
        or _drift(watched[0], squares, cut, kept)
        or (Note(Obstacle.TOO_SHORT) if None in ends else None)
        or _irregularity([series[:, cut:] for series in watched], squares[:, cut:])
    )
    return Finding(None if obstacle else Batches(kept, confidence), obstacle, contradicted)


def _edges(paths: Sequence[Path], length: float, start: float, period: float | None) -> Floats:
    if period:
        first, last = math.ceil(start / period - 1e-9), math.floor(length / period + 1e-9)
        count = max(min(WINDOWS, last - first), 0)
        return period * np.rint(np.linspace(first, last, count + 1))
    if paths[0].durations is None:
        start = math.ceil(start)
        return np.rint(np.linspace(start, length, max(min(WINDOWS, int(length - start)), 0) + 1))
    records = min(len(path.values) for path in paths) * (1 - start / length)
    return np.linspace(start, length, max(min(WINDOWS, int(records)), 0) + 1)


def _stillness(kept: Chains) -> Note | None:
    lasts = [chain.values.take(chain.firsts[1:] - 1, mode="clip") for chain in kept.runs]
    counted = [chain._replace(weights=None) for chain in kept.runs]
    moves = [chain.sums(np.diff(chain.values, prepend=chain.values[:1]) != 0) for chain in counted]
    return checks.stillness(np.array(moves) > 0, np.array(lasts))


def _cycle(
    paths: Sequence[Path], clocks: Sequence[Floats] | None, start: float, length: float
) -> Note | None:
    typical = 1.0
    if clocks and min(np.ptp(times[int(start) : int(length)]) for times in clocks) > 0:
        paths = [Path(path.values, None, times) for path, times in zip(paths, clocks, strict=True)]
        records = length - 1 - start
        start = max(float(times[int(start)]) for times in clocks)
        length = min(float(times[int(length) - 1]) for times in clocks)
        typical = (length - start) / records
    elif paths[0].durations is not None:
        typical = length / max(len(path.values) for path in paths)
    period = period_in(paths, start, length, typical) if length > start else None
    return Note(Obstacle.PERIODIC, {"period": period, "timed": bool(clocks)}) if period else None


def _drift(means: Floats, squares: Floats, cut: int, kept: Chains) -> Note | None:
    slope = checks.trend(means[:, cut:]) or checks.lasting_trend(means, cut)
    if slope:
        if slope > 0 and all((np.diff(chain.values) >= 0).all() for chain in kept.runs):
            return Note(Obstacle.RUNNING_TOTAL)
        return Note(Obstacle.RISING if slope > 0 else Obstacle.FALLING, {"rose": slope > 0})
    slope = checks.trend(squares[:, cut:])
    if slope:
        return Note(Obstacle.SPREAD_GROWING if slope > 0 else Obstacle.SPREAD_SHRINKING)
    return None


def _irregularity(watched: Sequence[Floats], squares: Floats) -> Note | None:
    if any(map(checks.is_too_short, watched)):
        return Note(Obstacle.TOO_SHORT)
    for series in (*watched, squares):
        odd = checks.odd_one(series)
        if odd is not None:
            return Note(Obstacle.REPLICATIONS_DISAGREE, {"odd": odd})
    return Note(Obstacle.TOO_SHORT) if any(map(checks.trend, watched)) else None
