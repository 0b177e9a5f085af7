"""Where to cut the warm-up, and whether what is left can be trusted (docs/procedure.md).

The finding is a function of the table alone, so later data withdraw an earlier acceptance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mrip.algorithms.estimator.estimands import Estimand, Mean, Variance
from mrip.algorithms.windows.table import WindowTable

from .checks import (
    DOUBT,
    PROOF,
    SUSPECT,
    contrasts,
    correlation_time,
    has_long_correlation,
    is_periodic,
    threshold,
    trend,
)
from .series import WindowSeries
from .units import watched

# A fraction is always deleted, so that the deletion outgrows any transient as the run goes on. Once
# it comes to so many records, the fraction shrinks: long runs are where its cost is felt.
LEAST_DELETED = 1 / 16
LEAST_DELETED_IF_LONG = 1 / 64
LONG_DELETION = 2048
MOST_DELETED = 1 / 2
# A transient that has just become invisible is still about as large as the standard error. By
# four times that age an exponential one has fallen to the fourth power of its relative size.
MARGIN = 4
# In correlation times. Two are about four relaxation times of a typical transient. Ten are enough
# for the time itself to be measured without much bias.
DELETED_TIMES = 2
KEPT_TIMES = 10
FEWEST_WINDOWS = 4


class Finding(NamedTuple):
    cut: int | None
    """The first window to keep, or None if no steady state is established."""
    contradicted: bool = False
    """Whether the data show a transient after the warm-up that the user gave."""


def examine(
    table: WindowTable,
    estimands: Sequence[Estimand],
    *,
    at_least: float = 0.0,
    known: float | None = None,
    allow_periodic: bool = False,
    trusted: bool = False,
) -> Finding:
    """Cut at the `known` warm-up unless the data contradict it, else at `at_least` or later.

    An output that is `trusted` has passed before, and fails now only on strong evidence.
    """
    suspect, doubt = (PROOF, PROOF) if trusted else (SUSPECT, DOUBT)
    if len(table.means) - table.window_from(known or 0.0) < FEWEST_WINDOWS:
        return Finding(None)
    if correlation_time(table.later_half) * DELETED_TIMES > table.length * MOST_DELETED:
        return Finding(None)

    start = table.window_at(_least_cut(table) / MARGIN)
    start = start if known is None else min(start, table.window_from(known))
    recent = table.since(start)
    series = [
        watched(estimand, recent, table.later_half)
        for estimand in dict.fromkeys([Mean(), *estimands])
    ]

    cut = None
    contradicted = False
    if known is not None:
        cut = recent.window_from(known)
        contradicted = any(_contradicts(recent.since(cut), one.since(cut)) for one in series)
    if cut is None or contradicted:
        cut = _first_cut(recent, series, max(at_least, known or 0.0), suspect)
    if cut is None:
        return Finding(None, contradicted)

    kept = recent.since(cut)
    steady = _holds(kept, [one.since(cut) for one in series], doubt)
    if steady and (allow_periodic or not is_periodic(kept)):
        return Finding(start + cut, contradicted)
    return Finding(None, contradicted)


def _least_cut(table: WindowTable) -> float:
    usual = min(table.length * LEAST_DELETED, LONG_DELETION * table.typical_duration)
    return max(usual, table.length * LEAST_DELETED_IF_LONG)


def _first_cut(
    table: WindowTable, series: Sequence[WindowSeries], at_least: float, z: float
) -> int | None:
    """The first window by which every watched series has looked steady for a long time."""
    last = table.window_at(table.length * MOST_DELETED)
    starts = np.arange(table.window_at(table.length * MOST_DELETED / 2) + 1)
    stops = np.array([table.window_at(2 * edge) for edge in table.edges[starts]])
    stops = np.minimum(np.maximum(stops, starts + 1), len(table.means) - 1)
    # For each age a: how unlike the stretch from a to 2a is to all that follows it.
    unlike = np.max([np.abs(contrasts(table, one, starts, stops)) for one in series], axis=0)
    worst_later = np.maximum.accumulate(unlike[::-1])[::-1]
    quiet = unlike < threshold(z, table.replications)
    quiet &= worst_later < threshold(PROOF, table.replications)

    for cut in range(table.window_from(max(at_least, _least_cut(table))), last + 1):
        age = float(table.edges[cut])
        settled = quiet[table.window_at(age / MARGIN)]
        if settled and age >= DELETED_TIMES * correlation_time(table.since(cut)):
            return cut
    return None


def _contradicts(kept: WindowTable, series: WindowSeries) -> bool:
    """Whether some opening stretch of the kept data is clearly unlike the rest."""
    stops = np.arange(1, max(kept.window_at((kept.edges[0] + kept.length) / 2), 1) + 1)
    unlike = np.abs(contrasts(kept, series, np.zeros_like(stops), stops))
    return not unlike.max() < threshold(PROOF, kept.replications)


def _holds(kept: WindowTable, series: Sequence[WindowSeries], z: float) -> bool:
    """Whether the kept data are long beside their memory, and level in mean and in spread."""
    count = kept.replications
    return (
        kept.span >= KEPT_TIMES * correlation_time(kept)
        and all(abs(trend(kept, one)) < threshold(z, count) for one in series)
        and abs(trend(kept, watched(Variance(), kept, kept))) < threshold(PROOF, count)
        and not has_long_correlation(kept, z)
    )
