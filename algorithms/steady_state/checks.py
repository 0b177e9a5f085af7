"""Statistics that show a departure from stationarity, each from independent replications."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.measurement import variances
from mrip.algorithms.intervals import student
from mrip.algorithms.windows.table import WindowTable

from .scatter import batch_starts, by_quarters, error_terms
from .series import WindowSeries

# Thresholds, in standard deviations. An alarm at the first only moves the cut, at the second it
# prolongs the run, and the third is for tests that are many or only a backstop.
SUSPECT = 2.0
DOUBT = 2.5
PROOF = 3.5
# The variance of a quarter ignores the correlation between quarters, which costs up to this
# factor when ten correlation times are kept.
NATURAL_MEMORY = 1.25
# A false alarm about a cycle lasts until the same samples are deleted, so it must be rare.
CYCLE_ALPHA = 1e-3


def threshold(z: float, replications: int) -> float:
    """The value of Student's t that is as rare as `z` standard normal deviations."""
    return student(replications - 1, math.erf(z / math.sqrt(2)))


def correlation_time(table: WindowTable) -> float:
    """How much of a replication is worth one independent observation."""
    if not table.sample_variance:
        return 0.0
    between = float(table.over_time(table.means).var(ddof=1))
    return table.span * (between / table.sample_variance)


def contrasts(
    table: WindowTable, series: WindowSeries, starts: NDArray[np.intp], stops: NDArray[np.intp]
) -> Floats:
    """Paired t statistics of what follows each stretch of windows, against that stretch."""
    weighted = (series.values - series.values[-1, 0]) * table.widths[:, None]
    # Summing from the end keeps a huge early value out of every later stretch. NumPy's `cumsum`
    # goes down each column in turn, which is ten times slower with many replications.
    onward = np.array(list(itertools.accumulate(weighted[::-1])))[::-1]
    widths = table.edges[stops] - table.edges[starts]
    remaining = table.length - table.edges[stops]
    rest = onward[stops] / remaining[:, None]
    changes = rest - (onward[starts] - onward[stops]) / widths[:, None]
    # A short stretch that happens to hold no rare event looks noiseless, which it is not.
    expected = np.minimum(rest.var(axis=1, ddof=1) * remaining / widths, series.variance)
    noise = np.maximum(changes.var(axis=1, ddof=1), expected / 2)
    means = changes.mean(axis=1)
    statistics = means / np.sqrt(noise / table.replications)
    return np.where(np.abs(means) <= series.rounding, 0.0, statistics)


def trend(table: WindowTable, series: WindowSeries) -> float:
    """The paired t statistic of the table's second half against its first."""
    middle = batch_starts(table, 2)[-1]
    return float(contrasts(table, series, np.array([0]), np.array([middle]))[0]) if middle else 0.0


def has_long_correlation(table: WindowTable, z: float) -> bool:
    """Whether a replication that is high in one quarter stays high in the others."""
    between, by_quarter = variances(by_quarters(table, error_terms(table, table.means)))
    noise = math.sqrt(1.5 / (table.replications - 1))
    return between > by_quarter * NATURAL_MEMORY * (1 + z * noise)


def is_periodic(table: WindowTable) -> bool:
    """Whether the replications rise and fall together, in level or in spread."""
    if not table.variance:
        return False
    scale = math.sqrt(table.variance)
    # With many replications these arrays are large, so they are changed in place.
    instants = np.concatenate(table.samples)
    instants -= table.mean
    instants /= scale
    # The squashing stops one outlier from hiding the pattern, and needs few digits.
    np.tanh(instants, out=instants, dtype=np.float32)
    squares = instants**2
    for view in (instants, squares):
        view -= view.mean(axis=0)
    windows = (table.means - table.over_time(table.means)) / scale
    windows *= np.sqrt(table.widths / table.widths.max())[:, None]
    return any(map(_have_common_pattern, (instants, squares, windows)))


def _have_common_pattern(paths: Floats) -> bool:
    """Whether the columns move together, by a repeated-measures F test. It overwrites them.

    The rows may be correlated: the degrees of freedom are estimated from the residuals.
    """
    from scipy.special import fdtrc

    rows, count = paths.shape
    common = paths.mean(axis=1)
    residuals = np.subtract(paths, common[:, None], out=paths)
    signal = float(count * (common**2).sum())
    freedom = count - 1
    noise = float(np.einsum("ij,ij->", residuals, residuals))
    if signal < 1e-20 or noise < 1e-20:
        return signal >= 1e-20

    def significant(dimensions: float) -> bool:
        return bool(fdtrc(dimensions, dimensions * freedom, signal / noise * freedom) < CYCLE_ALPHA)

    # Correlation only weakens the evidence, and is costly to measure.
    if not significant(rows):
        return False
    gram = residuals @ residuals.T if rows < count else residuals.T @ residuals
    excess = float(((gram / noise) ** 2).sum()) - 1 / freedom
    return significant(1 / max(excess * freedom**2 / ((freedom + 2) * (freedom - 1)), 1 / rows))
