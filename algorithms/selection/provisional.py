"""What an output shows before it has passed its checks, which may be enough to drop a scenario."""

import math
from dataclasses import replace

import numpy as np

from mrip.algorithms.estimator.estimands import Estimand
from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.estimator.safeguards import measure
from mrip.algorithms.intervals import error_of_mean
from mrip.algorithms.steady_state.checks import SUSPECT
from mrip.algorithms.steady_state.scatter import error_terms
from mrip.algorithms.steady_state.units import Windows, watched
from mrip.algorithms.windows.table import WindowTable

# A transient that fades as 1/√t has still to move 2.4 times as far as in its last doubling. Any
# faster one, such as an exponential that has begun to level off, has less far to go.
STILL_TO_MOVE = 2.4
FEWEST_WINDOWS = 8


def provisional(table: WindowTable, estimand: Estimand, confidence: float) -> Measurement | None:
    """The measurement from the later half of a table, whether or not it is in a steady state."""
    kept = table.later_half
    first = table.window_at(table.length / 4)
    middle = len(table.means) - len(kept.means)
    if len(table.means) < FEWEST_WINDOWS or first == middle:
        return None
    measurement = measure(estimand, Windows(kept, confidence))
    series = watched(estimand, table.since(first), kept).values
    earlier, later = np.split(series, [middle - first])
    moves = kept.over_time(later) - np.average(earlier, 0, table.widths[first:middle])
    move = estimand.direction * float(moves.mean())
    noise = SUSPECT * error_of_mean(moves)
    if measurement.withheld or not math.isfinite(move + noise + measurement.estimate.half_width):
        return None
    if abs(move) <= 1e-10 * float(np.abs(later).max()):
        move = 0.0
    slope = float(measurement.terms.std() / (error_terms(kept, later).std() or 1.0))

    def leeway(onward: float) -> float:
        """One that is seen to be on its way may go any distance."""
        return math.inf if onward > noise else STILL_TO_MOVE * slope * max(onward + noise, 0.0)

    return replace(measurement, leeway=(leeway(-move), leeway(move)))
