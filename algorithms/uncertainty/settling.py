"""Whether a short run has settled, and whether ever longer ones show that it never will."""

from collections.abc import Sequence

from mrip.algorithms.estimator.estimands import Mean
from mrip.algorithms.steady_state.checks import DOUBT, correlation_time, threshold, trend
from mrip.algorithms.steady_state.units import watched
from mrip.algorithms.windows.table import WindowTable

# The part of a draw's length that is kept.
KEPT = 3 / 4
# That must be so many correlation times. The warm-up is then over three.
CORRELATION_TIMES = 10
# A draw is run again at this many times the length.
GROWTH = 4
# Growth in a straight line makes each such step as many times the last, and a random walk's twice.
STRAIGHT = 3


def has_settled(kept: WindowTable) -> bool:
    drift = trend(kept, watched(Mean(), kept, kept))
    drifts = abs(drift) > threshold(DOUBT, kept.replications)
    return not drifts and not kept.span < CORRELATION_TIMES * correlation_time(kept)


def grows_straight(values: Sequence[float]) -> bool:
    """Whether the values from ever longer runs, none of which settled, keep to a straight line."""
    if len(values) < 3:
        return False
    before, last = values[-2] - values[-3], values[-1] - values[-2]
    return before * last > 0 and abs(last) >= STRAIGHT * abs(before)
