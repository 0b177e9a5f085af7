"""What a scout shows of a scenario that is about to be dropped."""

import math

from mrip.algorithms.estimator.estimands import Estimand
from mrip.algorithms.estimator.measurement import standard_error
from mrip.algorithms.intervals import error_of_mean
from mrip.algorithms.steady_state.checks import PROOF
from mrip.algorithms.steady_state.scatter import batch_starts, by_quarters, error_terms
from mrip.algorithms.steady_state.scouting import STRETCHES, stretch_means
from mrip.algorithms.steady_state.units import watched
from mrip.algorithms.windows.table import WindowTable


def moves_later(kept: WindowTable, scout: WindowTable, estimand: Estimand) -> int:
    """1 if the scout's later half is clearly above the kept data, -1 if clearly below, or 0."""
    late = scout.later_half
    usual = watched(estimand, kept, kept)
    ahead = watched(estimand, late, kept).values
    shift = late.pooled(ahead) - kept.pooled(usual.values)
    error = standard_error(by_quarters(kept, error_terms(kept, usual.values)))
    stretches = stretch_means(late, ahead, batch_starts(late, STRETCHES))
    seen = error_of_mean(stretches) if len(stretches) > 1 else 0.0
    expected = error * math.sqrt(kept.replications * kept.span / late.span)
    noise = PROOF * math.hypot(error, max(seen, expected)) + usual.rounding
    return estimand.direction * int(math.copysign(1, shift)) if abs(shift) > noise else 0
