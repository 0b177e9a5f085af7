"""Whether the profile through the period stands still. With an inexact period it slides."""

import math
from collections.abc import Sequence

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.intervals import error_of_mean, student
from mrip.algorithms.windows.table import WindowTable

from .checks import PROOF
from .periods import FEWEST_TURNS, find_period
from .scatter import batch_starts

# The given period is a multiple of one that fits into it to within this much of a turn.
SAME_PERIOD = 0.01


def profile_moves(kept: WindowTable) -> bool:
    """Whether the later half's profile is unlike the earlier half's, in a part or in its phase."""
    middle = batch_starts(kept, 2)[-1]
    if not middle:
        return False
    early = _replication_profiles(kept.profiles[:middle])
    late = _replication_profiles(kept.profiles[middle:])
    usual = (early + late).mean(axis=0)
    changes = np.where(np.isnan(usual), 0.0, late - early)
    usual = np.nan_to_num(usual)
    changes[np.abs(changes) <= 1e-9 * np.abs(usual).max()] = 0.0
    # A small slide changes each part in proportion to the profile's slope there.
    slope = np.roll(usual, -1) - np.roll(usual, 1)
    risk = math.erfc(PROOF / math.sqrt(2))
    return _differs(changes, risk / len(usual)) or _differs(changes @ slope[:, None], risk)


def true_period(table: WindowTable) -> dict[str, float]:
    """The `period` of the strongest cycle, if the given one is no multiple of it; else nothing.

    A period that is somewhat off beats against the true one, and so shows as a far longer cycle.
    The first windows are of one period each, and their profiles in a row show the true one.
    """
    given = table.typical_duration
    single = int(np.isclose(table.widths, given).cumprod().sum())
    sums, weights = np.array(table.profiles[:single]).sum(axis=1).transpose(1, 0, 2)
    recorded = weights.ravel() > 0
    width = given / sums.shape[1]
    instants = np.flatnonzero(recorded) * width
    means = sums.ravel()[recorded] / weights.ravel()[recorded]
    period = find_period(instants, means, width, prominent=False)
    if period is None or period > single * given / FEWEST_TURNS:
        return {}
    turns = given / period
    return {} if abs(turns - round(turns)) < SAME_PERIOD else {"period": period}


def _replication_profiles(windows: Sequence[Floats]) -> Floats:
    """A row for each replication, whose mean is the pooled profile. An empty part is NaN."""
    sums, weights = np.sum(windows, axis=0).transpose(1, 0, 2)
    usual = np.where(weights.any(axis=0), weights.mean(axis=0), np.nan)
    pooled = sums.mean(axis=0) / usual
    return np.asarray(pooled + (sums - pooled * weights) / usual)


def _differs(changes: Floats, risk: float) -> bool:
    critical = student(len(changes) - 1, 1 - risk)
    return any(abs(column.mean()) > critical * error_of_mean(column) for column in changes.T)
