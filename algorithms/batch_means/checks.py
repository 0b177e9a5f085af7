"""The warm-up of a few long replications, and whether what follows it is steady.

A series has a row for each replication and a column for each window. The checks refuse only what is
gross. The runs of a skewed output that look most regular are those that happened to stay low, so a
strict check would pass just the runs whose intervals miss.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.steady_state.checks import PROOF, SUSPECT, threshold

from .chains import batches

# The checks look at this many batches of each replication.
CHECKED_BATCHES = 32
# Those batches must be worth this many independent ones, by the correlation of their neighbours.
# A random walk's are worth about 4 at any length, and pass about once in fifty times.
FEWEST_INDEPENDENT = 13
# An opening stretch is a transient if it lies this many standard deviations from the later level.
# The longest that is tried is this part of the run, so that the later half has eight like it.
OUTLYING = 3.0
LONGEST_OPENING = 1 / 16
# A transient first meets the later level when it has sunk into the noise. By twice that age an
# exponential one has fallen to the square of its relative size.
MARGIN = 2
DISAGREEMENT_ALPHA = 1e-3
# An output has stopped if it stands still to the end for so many windows, and so many times as long
# as it ever did before.
STILL_WINDOWS = 16
STILL_TIMES = 8


def transient_end(series: Floats, z: float = OUTLYING) -> int | None:
    """The first window to keep, or None if a transient lasts beyond the middle."""
    ends = [_transient_end(series.mean(axis=0), z)]
    if len(series) > 1:
        ends += [_transient_end(row, z + 1) for row in series[:8]]
    return None if None in ends else max(end or 0 for end in ends)


def _transient_end(row: Floats, z: float) -> int | None:
    """A large, quick transient shows in short stretches, and a faint, slow one in long ones."""
    half = len(row) // 2
    cut = 0
    width = 1
    row = row - row[-1]  # so that a constant row is exactly 0
    row = row - row[half:].mean()
    while width == 1 or width <= LONGEST_OPENING * len(row):
        means = np.convolve(row, np.ones(width) / width, "valid")
        noise = means[half:].std() + 1e-10 * np.abs(row).max()
        # Once a transient has been seen, less evidence will do for what is left of it.
        if abs(means[cut]) > threshold(SUSPECT if cut else z, half // width) * noise:
            met = np.sign(means[cut]) * means[cut:] <= 1e-10 * abs(means[cut])
            age = cut + int(met.argmax())
            if not met.any() or age > half:
                return None
            cut = min(MARGIN * age, half)
        width *= 2
    return cut


def correlation(series: Floats) -> float:
    """The correlation of neighbouring batches, by von Neumann's ratio. Each row is centred."""
    means = batches(series, min(CHECKED_BATCHES, series.shape[1]))
    variance = float(means.var(axis=1, ddof=1).mean())
    return 1 - float((np.diff(means, axis=1) ** 2).mean()) / (2 * variance) if variance else 0.0


def is_too_short(series: Floats) -> bool:
    return min(CHECKED_BATCHES, series.size) * (1 - correlation(series)) < FEWEST_INDEPENDENT


def trend(series: Floats) -> int:
    """1 if the rows are proved to rise, -1 if to fall, and else 0."""
    slope, error, freedom = _slope(series)
    return int(np.sign(slope)) if abs(slope) > threshold(PROOF, freedom + 1) * error else 0


def lasting_trend(series: Floats, cut: int) -> int:
    """The trend of the whole, unless what follows the cut is clearly flatter."""
    slope, error, freedom = _slope(series[:, cut:])
    direction = trend(series)
    flatter = direction * (_slope(series)[0] - slope) > threshold(SUSPECT, freedom + 1) * error
    return 0 if flatter else direction


def _slope(series: Floats) -> tuple[float, float, int]:
    """The rise for each window that the rows share, its standard error and degrees of freedom."""
    count = min(CHECKED_BATCHES, series.shape[1])
    means = batches(series, count)
    means -= means.mean(axis=1, keepdims=True)
    ages = (np.arange(count) - (count - 1) / 2) * series.shape[1] / count
    freedom = means.size - len(means) - 1
    if freedom < 1:
        return 0.0, 0.0, 1
    slope = float((means * ages).sum() / (ages @ ages) / len(means))
    residuals = means - slope * ages
    carried = min(max(correlation(residuals), 0.0), 0.9)
    variance = (residuals**2).sum() / freedom * (1 + carried) / (1 - carried)
    rounding = 1e-10 * np.abs(series).max() / series.shape[1]
    return slope, math.sqrt(variance / (ages @ ages) / len(means)) + rounding, freedom


def odd_one(series: Floats) -> int | None:
    """The replication that is most unlike the rest, if they disagree beyond their own noise."""
    from scipy.special import fdtrc

    count = len(series)
    parts = min(8, series.shape[1])
    means = batches(series, parts)
    levels = means.mean(axis=1)
    if count < 2 or parts < 2 or np.ptp(levels) <= 1e-10 * np.abs(series).max():
        return None
    carried = max(correlation(means), 0.0)
    within = float(means.var(axis=1, ddof=1).mean()) * (1 + carried) / (1 - carried)
    ratio = parts * levels.var(ddof=1) / within if within else math.inf
    unlike = fdtrc(count - 1, count * (parts - 1), ratio) < DISAGREEMENT_ALPHA
    return int(np.abs(levels - np.median(levels)).argmax()) if unlike else None


def stillness(moves: NDArray[np.bool_], means: Floats) -> Note | None:
    """What is wrong, if replications that `moves` shows to move in most windows have stopped."""
    spells = [np.diff(np.flatnonzero(np.concatenate(([1], row, [1])))) - 1 for row in moves]
    usual = max(max(int(row[:-1].max(initial=0)) for row in spells), 1)
    least = max(STILL_WINDOWS, STILL_TIMES * usual)
    still = [number for number, row in enumerate(spells) if row[-1] >= least]
    if not still or not moves.any():
        return None
    value = float(means[still[0], -1])
    facts = {"count": len(still), "of": len(moves), "value": value}
    if len(still) == len(moves):
        return Note(Obstacle.ABSORBED, facts | {"rose": bool(value > means[:, 0].mean())})
    return Note(Obstacle.DYING_OUT if moves[still].any() else Obstacle.FROZEN, facts)
