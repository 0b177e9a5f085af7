"""The phases of an output. It is in one at a time, and `phase_of` makes every move.

    WARMING_UP  <->  ESTIMATING  <->  AWAITING_SCOUT  ->  SETTLED
        |                |
     UNSTEADY         AT_LIMIT

Later data, or a scout's alarm, may take an output back from any phase in the upper row.
"""

from enum import Enum, auto

from mrip.orchestrator.study.outcome import Ending

BY_CHOICE = (None, Ending.CONVERGED, Ending.NEAR_ZERO)
"""The endings, or the lack of one, after which more data could still be of use."""


class Phase(Enum):
    WARMING_UP = auto()
    """No steady state is established yet, at a length that is enough to say so."""
    ESTIMATING = auto()
    """Steady, and short of the data that its estimates need."""
    AWAITING_SCOUT = auto()
    """Ready to stop, once a scout has seen no change ahead."""
    SETTLED = auto()
    """Stopped by choice. A comparison may still take it further."""
    AT_LIMIT = auto()
    """Steady, and no more data will come or be of use."""
    UNSTEADY = auto()
    """Ended without a steady state."""

    @property
    def steady(self) -> bool:
        return self not in (Phase.WARMING_UP, Phase.UNSTEADY)

    @property
    def final(self) -> bool:
        """Whether more data would be no use."""
        return self in (Phase.AT_LIMIT, Phase.UNSTEADY)


def phase_of(ending: Ending | None, *, steady: bool, exhausted: bool, needs_scout: bool) -> Phase:
    """The phase of an output, which is `exhausted` if it has met a limit or run dry."""
    if exhausted or ending not in BY_CHOICE:
        return Phase.AT_LIMIT if steady else Phase.UNSTEADY
    if not steady:
        return Phase.WARMING_UP
    if ending is None:
        return Phase.ESTIMATING
    return Phase.AWAITING_SCOUT if needs_scout else Phase.SETTLED
