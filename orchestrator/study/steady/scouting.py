"""How far a scout must run for one output, and what it has shown of that output's future."""

import math
from collections.abc import Sequence

from mrip.algorithms.estimator.estimands import Estimand
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.steady_state.diagnosis import cycle_in, why_unsteady
from mrip.algorithms.steady_state.scouting import (
    ALARM,
    HINT,
    find_change,
    is_unmixed,
    keeps_its_pace,
    lasting_trouble,
)
from mrip.algorithms.steady_state.stillness import stays_at
from mrip.algorithms.windows.table import WindowTable
from mrip.orchestrator.study.outcome import Reason

from .stopping import LIMIT, SEARCH_LIMIT

# Before a run converges, a scout goes this far: in records, and in yields if that is further.
REACH = 2**15
REACH_IN_YIELDS = 32
# For an output that is less busy than another it goes further, but at most this many times as far.
MOST_EXTRA_REACH = 4
# An alarm is tested again once the run is this many times as long, since a false one seldom lasts.
# The scout must then still have so many times the run's length, or the test would be too weak.
RETEST_AFTER = 4
LEAST_LEAD_TO_RETEST = 8
# Up to this checkpoint that costs little, and a hint of a change is reason enough.
CHEAP_TO_RETEST = 1024
# From so many records on, a queue that grows is followed: first to the reach, and if it has kept to
# a straight line, this many times as far as that.
FIRST_SEARCH = 2048
AHEAD_IF_STRAIGHT = 8
# If there is still no steady state at the reach, a scout goes this many times as far as the run.
# To tell wandering from slow mixing takes longer.
AHEAD = 32
AHEAD_IF_UNMIXED = 128
# It looks again each time that the run has grown by this factor.
AGAIN_AFTER = 4
# A transient that is seen to level off at some length needs a run up to this many times as long.
SETTLING_TIME = 16
_ONE_WAY = (Obstacle.RISING, Obstacle.FALLING)
_GROWING = (Obstacle.RISING, Obstacle.RUNNING_TOTAL)
_NOTHING_TO_FOLLOW = (Obstacle.TOO_SHORT, Obstacle.FROZEN, Obstacle.ABSORBED)


class Scouting:
    def __init__(self, *, allows_cycles: bool) -> None:
        self.checked = False
        """Whether a scout has been compared with a steady state."""
        self.checked_to = 0.0
        """How far a scout has checked a steady state or a trouble, in the output's unit."""
        self.change: Note | None = None
        """What a scout found different from the steady state."""
        self.must_reach = 0.0
        """The length to which the run must then go itself."""
        self.trouble: Note | None = None
        """The latest diagnosis, in a run that is long and has no steady state."""
        self.lasting: Note | None = None
        """The trouble that a scout still had far ahead, so that the run need not follow it."""
        self.search_limit: float = SEARCH_LIMIT
        self._allows_cycles = allows_cycles
        self._next_search: float = FIRST_SEARCH
        self._straight = False
        """Whether the output grew in a straight line as far as the scout has been."""
        self._retesting = False

    @property
    def stuck(self) -> bool:
        """Whether the replications stop one by one at a value, where the scout stays too."""
        return self.lasting is not None and self.lasting.code is Obstacle.DYING_OUT

    def check(
        self,
        kept: WindowTable,
        scout: WindowTable | None,
        estimands: Sequence[Estimand],
        checkpoint: int,
    ) -> None:
        """Compare the scout with the steady state of a run at this checkpoint."""
        self.checked = True
        if scout is None:
            return
        self.checked_to = scout.length
        retest_at = RETEST_AFTER * kept.length
        will_retest = not self._retesting and retest_at * LEAST_LEAD_TO_RETEST <= scout.length
        alarm = HINT if will_retest and checkpoint <= CHEAP_TO_RETEST else ALARM
        change = find_change(kept, scout, estimands, alarm)
        can_retest = kept.length * LEAST_LEAD_TO_RETEST <= scout.length
        if change:
            place = {"at": change.position, "time": scout.time_at(change.position)}
            self.change = Note(Reason.CHANGE_AHEAD, {"what": change.estimand, **place})
        elif can_retest:
            self.change = None
        if self.change is None:
            return
        self._retesting = will_retest
        self.must_reach = retest_at if self._retesting else scout.length
        self.checked = not self._retesting

    def diagnose(self, table: WindowTable, records: float) -> None:
        """Take note of a table that shows no steady state."""
        self.trouble = None
        if records < min(REACH, self._next_search) or table.replications <= 2:
            return
        self.trouble = why_unsteady(table)
        if self.trouble.code is Obstacle.SETTLING:
            self.search_limit = max(self.search_limit, SETTLING_TIME * records)

    def search_target(
        self, table: WindowTable, checkpoint: int, records: float, reach: int
    ) -> int | None:
        """The checkpoint at which a scout is to see whether the trouble lasts, if one is due."""
        trouble = self.trouble
        if not trouble or records < self._next_search or AGAIN_AFTER * checkpoint > LIMIT:
            return None
        if trouble.code is Obstacle.DYING_OUT:
            return reach if checkpoint < reach else None
        if records < REACH:
            if trouble.code not in _GROWING:
                return None
            return min(reach * AHEAD_IF_STRAIGHT, LIMIT) if self._straight else reach
        if trouble.code in _NOTHING_TO_FOLLOW:
            return None
        if trouble.code is Obstacle.PERIODIC and self._allows_cycles:
            return None
        ahead = AHEAD_IF_UNMIXED if is_unmixed(table, trouble) else AHEAD
        return min(ahead * checkpoint, LIMIT)

    def search(
        self, table: WindowTable, scout: WindowTable | None, records: float, target: int
    ) -> None:
        """See whether a scout that has run to the `search_target` still has the trouble."""
        if scout and self.trouble and self.trouble.code is Obstacle.DYING_OUT:
            self._next_search = 2 * records
            if stays_at(scout.later_half, self.trouble.facts["value"]):
                self._note(self.trouble, scout)
            return
        if records < REACH:
            self._search_early(table, scout, records)
            return
        self._next_search = AGAIN_AFTER * records if target < LIMIT else math.inf
        if scout is None or self.trouble is None:
            return
        cycle = None if self._allows_cycles else cycle_in(scout.later_half, prominent=True)
        if cycle and cycle.facts["period"]:
            self._note(cycle, scout)
        else:
            self._note(lasting_trouble(table, scout, self.trouble), scout)

    def _search_early(self, table: WindowTable, scout: WindowTable | None, records: float) -> None:
        """See whether growth keeps to a straight line. Only that is given up so soon."""
        straight = scout is not None and keeps_its_pace(table, scout)
        if scout and self.trouble and straight and self._straight:
            self._note(lasting_trouble(table, scout, self.trouble), scout)
        if self._straight or not straight:
            self._next_search = min(2 * records, REACH)
        self._straight |= straight

    def screening_target(
        self, table: WindowTable, checkpoint: int, reach: int, *, steady: bool
    ) -> int:
        """The checkpoint to look ahead to before a scenario is dropped."""
        drifts = not steady and why_unsteady(table).code in _ONE_WAY
        return reach if drifts else min(reach, AHEAD * checkpoint)

    def screen(self, table: WindowTable, scout: WindowTable) -> None:
        """See whether a drift lasts. So short a scout must show that it keeps its pace, too."""
        trouble = why_unsteady(table)
        if trouble.code in _ONE_WAY and keeps_its_pace(table, scout):
            self._note(lasting_trouble(table, scout, trouble), scout)

    def _note(self, lasting: Note | None, scout: WindowTable) -> None:
        if lasting:
            facts = {**lasting.facts, "at": scout.length, "time": scout.time_at(scout.length)}
            self.lasting = Note(lasting.code, facts)
            self.checked_to = scout.length
