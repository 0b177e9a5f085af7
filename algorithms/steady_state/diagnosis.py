"""What is wrong with an output in which no steady state was established."""

import math

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.estimands import Mean, Variance
from mrip.algorithms.intervals import error_of_mean
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.windows.table import WindowTable

from .checks import DOUBT, PROOF, SUSPECT, has_long_correlation, is_periodic, threshold, trend
from .periods import find_period
from .stationarity import FEWEST_WINDOWS
from .stillness import stillness
from .units import watched

# A mean is levelling off if each doubling moves it by less than this fraction of the last move.
# What is left of it then shrinks faster than the standard error does.
LEVELLING = 1 / math.sqrt(2)


def why_unsteady(table: WindowTable) -> Note:
    """What the last three quarters of the data show."""
    late = table.after(table.length / 4)
    if len(late.means) < FEWEST_WINDOWS:
        return Note(Obstacle.TOO_SHORT)
    still = stillness(table, table.later_half)
    if still:
        return still
    drift = trend(late, watched(Mean(), late, late))
    if abs(drift) > threshold(PROOF, table.replications) and _one_way(late.means):
        return Note(_kind_of_drift(table, late, np.sign(drift)), {"rose": drift > 0})
    # Squares are noisy, and this only chooses the diagnosis, so it needs no proof.
    squares = watched(Variance(), late, late)
    spreading = trend(late, squares)
    if abs(spreading) > threshold(DOUBT, table.replications) and _one_way(squares.values):
        return Note(Obstacle.SPREAD_GROWING if spreading > 0 else Obstacle.SPREAD_SHRINKING)
    if is_periodic(late):
        return cycle_in(table.after(table.length / 16), prominent=False)
    if has_long_correlation(late, PROOF):
        return Note(Obstacle.REPLICATIONS_DISAGREE)
    return Note(Obstacle.TOO_SHORT)


def cycle_in(table: WindowTable, *, prominent: bool) -> Note:
    """A note of a cycle, whose `period` is None if none is found. With a clock, it is in time."""
    instants = np.concatenate(table.instants)
    samples = np.concatenate(table.samples)
    # A held output is sampled between its records too, so its cycle may be of any length.
    resolution = table.typical_duration if table.profiles else float(not (instants % 1).any())
    if table.times is not None:
        instants = np.interp(instants, table.edges, table.times)
        resolution *= float(np.ptp(table.times) / np.ptp(table.edges))
    # The squashing stops one outlier from hiding the pattern.
    samples = samples - np.median(samples)
    levels = np.tanh(samples / (2 * np.abs(samples).mean() or 1.0))
    views = (view.mean(axis=1) for view in (levels, levels**2))
    periods = (find_period(instants, view, resolution, prominent=prominent) for view in views)
    return Note(Obstacle.PERIODIC, {"period": next(filter(None, periods), None)})


def _kind_of_drift(table: WindowTable, late: WindowTable, direction: float) -> Obstacle:
    starts = sorted({table.window_at(table.length / part) for part in (8, 4, 2)})
    if len(starts) == 3:
        before, last = np.diff(table.stretch_means(table.means - late.mean, starts), axis=0)
        slowing = direction * (LEVELLING * before - last)
        if slowing.mean() > threshold(SUSPECT, table.replications) * error_of_mean(slowing):
            return Obstacle.SETTLING
    if direction < 0:
        return Obstacle.FALLING
    # The first windows' samples are consecutive records, where even a steep drift has its noise.
    never_falls = all((np.diff(window, axis=0) >= 0).all() for window in table.samples)
    return Obstacle.RUNNING_TOTAL if never_falls else Obstacle.RISING


def _one_way(series: Floats) -> bool:
    """Whether a series mostly moves in one direction, unlike a cycle."""
    values = series.mean(axis=1)
    return abs(float(np.corrcoef(np.arange(len(values)), values)[0, 1])) > 0.6
