"""The terms of the estimands, window by window, as the checks watch them."""

import math
from typing import NamedTuple

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.terms import Below, Inside, Square, Term, Value
from mrip.algorithms.windows.table import WindowTable


class WindowSeries(NamedTuple):
    """A quantity for each window and replication, and the variance of one observation of it."""

    values: Floats
    variance: float

    @property
    def rounding(self) -> float:
        """A difference that is no more than rounding. An unknown variance is of a series near 1."""
        return 1e-10 * (math.sqrt(self.variance) if self.variance < math.inf else 1.0)

    def since(self, window: int) -> "WindowSeries":
        return WindowSeries(self.values[window:], self.variance)


def window_means(table: WindowTable, term: Term) -> Floats:
    """The term's mean in each window of each replication, from what the window has kept."""
    match term:
        case Value(origin):
            return table.own_means - origin if origin else table.own_means
        case Square(centre, scale):
            return (table.variances + (table.own_means - centre) ** 2) / (scale * scale)
        case Inside(key):
            return table.shares_at(key)
        case Below(value, _):
            return table.shares_below(value)


def series_of(term: Term, table: WindowTable, steady: WindowTable) -> WindowSeries:
    """The term in every window of `table`, with the variance that it has in the `steady` data."""
    values = table.linear(window_means(table, term))
    match term:
        case Value():
            return WindowSeries(values, steady.variance)
        case Square():
            return WindowSeries(values, math.inf)
        case Inside():
            share = steady.pooled(steady.linear(window_means(steady, term)))
        case Below(_, level):
            share = level
    return WindowSeries(values, max(share * (1 - share), 0.0))
