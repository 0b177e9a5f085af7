"""Signs of trouble that a run must remember, since a later checkpoint could hide them."""

import math

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.estimator.estimands import estimand
from mrip.algorithms.estimator.measurement import TO_STOP
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.steady_state.profile_drift import profile_moves
from mrip.algorithms.windows.table import WindowTable

from .stopping import UNSEEN_LIMIT

# A tail index of this much rules out an index of 2, by 2.5 standard errors.
DOUBTFUL_INDEX = 3.1
# A run that waits for a doubt to pass looks many times, and so must reach a standard error further.
# Each doubling of the run is a fresh chance for heavy tails to look light, and raises that bar.
LIGHT_INDEX = 3.6
RISE_EACH_DOUBLING = 0.2
HIGHEST_BAR = 4.6
# Light tails have shown themselves by the time that the run is this many times as long.
GROWTH_FOR_TAILS = 8
# The last of a transient has left the profile by the time that it is this many times as long.
GROWTH_FOR_PROFILE = 4


class HeavyTailSuspicion:
    """Keeps a run from stopping on the first sample that happens to lack large values."""

    def __init__(self) -> None:
        self._since = math.inf
        """The records at which the tails were first doubted."""

    @property
    def limit(self) -> float:
        """The records at which a run gives up, if its tails still look heavy."""
        return max(UNSEEN_LIMIT, GROWTH_FOR_TAILS * self._since)

    def weigh(self, assessment: Assessment, records: float) -> Assessment:
        measurements = assessment.measurements.items()
        moments = [one for name, one in measurements if estimand(name).moment and not one.rare]
        if assessment.units is None or assessment.unasked or not moments:
            return assessment
        index = assessment.units.tail_index
        doublings = math.log2(max(records / self._since, 1.0))
        if index > min(LIGHT_INDEX + RISE_EACH_DOUBLING * doublings, HIGHEST_BAR):
            self._since = math.inf
        suspect = index < DOUBTFUL_INDEX or any(moment.withheld for moment in moments)
        if suspect and assessment.sufficiency(chosen=True) >= 1:
            self._since = min(self._since, records)
        if self._since == math.inf:
            return assessment
        # That is too little to stop on by choice, but enough where there is no choice.
        return assessment.with_size_at_most(TO_STOP.size / 2)


class ProfileSuspicion:
    """Gives up early on a profile that slides, since in the end it would be flat, and pass."""

    def __init__(self) -> None:
        self._since = math.inf
        """The length from which the profile has been seen to move."""

    def weigh(self, assessment: Assessment, table: WindowTable) -> Assessment:
        if assessment.warmup is None or not table.profiles:
            return assessment
        if not profile_moves(table.after(assessment.warmup)):
            self._since = math.inf
            return assessment
        self._since = min(self._since, table.length)
        hopeless = table.length >= GROWTH_FOR_PROFILE * self._since
        return Assessment(trouble=Note(Obstacle.PROFILE_MOVES), hopeless=hopeless)
