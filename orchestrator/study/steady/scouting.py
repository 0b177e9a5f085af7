"""How far a scout must run for one output, and what it has shown of that output's future."""

import math
from collections.abc import Sequence

from mrip.algorithms.estimator.estimands import Estimand
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.steady_state.diagnosis import cycle_in, why_unsteady
from mrip.algorithms.steady_state.scouting import (
    find_change,
    is_unmixed,
    keeps_its_pace,
    lasting_trouble,
)
from mrip.algorithms.windows.table import WindowTable
from mrip.orchestrator.study.outcome import Reason

from .stopping import LIMIT, SEARCH_LIMIT

# Before a run converges, a scout goes this far: in records, and in yields if that is further.
REACH = 2**15
REACH_IN_YIELDS = 32
# If there is still no steady state at the reach, a scout goes this many times as far as the run.
# To tell wandering from slow mixing takes longer.
AHEAD = 32
AHEAD_IF_UNMIXED = 128
# It looks again each time that the run has grown by this factor.
AGAIN_AFTER = 4
# A transient that is seen to level off at some length needs a run up to this many times as long.
SETTLING_TIME = 16
_ONE_WAY = (Obstacle.RISING, Obstacle.FALLING)
_NOTHING_TO_FOLLOW = (Obstacle.TOO_SHORT, Obstacle.FROZEN, Obstacle.DYING_OUT, Obstacle.ABSORBED)


class Scouting:
    """`first_yield` is the number of records that the model gave at once when it started."""

    def __init__(self, first_yield: int, *, allows_cycles: bool) -> None:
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
        self._first_yield = first_yield
        self._allows_cycles = allows_cycles
        self._next_search: float = REACH

    def reach(self, checkpoint: int, records: float) -> int:
        """The checkpoint to check a steady state to, which is further for a less busy output."""
        for_records = min(math.ceil(REACH * checkpoint / max(records, 1)), LIMIT)
        return max(for_records, REACH_IN_YIELDS * self._first_yield)

    def check(
        self, kept: WindowTable, scout: WindowTable | None, estimands: Sequence[Estimand]
    ) -> None:
        """Compare the scout with a steady state."""
        self.checked = True
        if scout is None:
            return
        self.checked_to = scout.length
        change = find_change(kept, scout, estimands)
        if change:
            place = {"at": change.position, "time": scout.time_at(change.position)}
            self.change = Note(Reason.CHANGE_AHEAD, {"what": change.estimand, **place})
            self.must_reach = scout.length

    def diagnose(self, table: WindowTable, records: float) -> None:
        """Take note of a table that shows no steady state."""
        self.trouble = None
        if records >= REACH and table.replications > 2:
            self.trouble = why_unsteady(table)
            if self.trouble.code is Obstacle.SETTLING:
                self.search_limit = max(self.search_limit, SETTLING_TIME * records)

    def search_target(self, table: WindowTable, checkpoint: int, records: float) -> int | None:
        """The checkpoint at which a scout is to see whether the trouble lasts, if one is due."""
        trouble = self.trouble
        if not trouble or records < self._next_search or AGAIN_AFTER * checkpoint > LIMIT:
            return None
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
        self._next_search = AGAIN_AFTER * records if target < LIMIT else math.inf
        if scout is None or self.trouble is None:
            return
        cycle = None if self._allows_cycles else cycle_in(scout.later_half, prominent=True)
        if cycle and cycle.facts["period"]:
            self._note(cycle, scout)
        else:
            self._note(lasting_trouble(table, scout, self.trouble), scout)

    def screening_target(
        self, table: WindowTable, checkpoint: int, records: float, *, steady: bool
    ) -> int:
        """The checkpoint to look ahead to before a scenario is dropped."""
        target = self.reach(checkpoint, records)
        drifts = not steady and why_unsteady(table).code in _ONE_WAY
        return target if drifts else min(target, AHEAD * checkpoint)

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
