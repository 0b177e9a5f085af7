"""How far the replications' averages of a quantity lie from each other."""

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.measurement import QUARTERS
from mrip.algorithms.windows.table import WindowTable


def batch_starts(table: WindowTable, count: int) -> list[int]:
    """The windows at which `count` stretches of about equal length begin."""
    starts = table.edges[:-1]
    wanted = starts[0] + (table.length - starts[0]) * np.arange(count) / count
    # The margin settles ties the same way whatever the unit of time.
    return sorted(set(np.abs(starts - wanted[:, None] * (1 - 1e-9)).argmin(axis=1).tolist()))


def error_terms(table: WindowTable, series: Floats) -> Floats:
    """What each window of each replication adds to the error of a series' pooled average."""
    weights = table.widths[:, None] / (table.span * table.replications)
    return np.asarray((series - table.pooled(series)) * weights)


def by_quarters(table: WindowTable, terms: Floats) -> Floats:
    return np.add.reduceat(terms, batch_starts(table, QUARTERS))
