"""What a comparison asks of the rule that shares out its effort."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from mrip.algorithms.notes import Note
from mrip.algorithms.results import Estimate
from mrip.orchestrator.options.question import Question, Tolerance
from mrip.orchestrator.options.run import Options

from .outcome import Conclusion
from .scenario import Scenario

# A value whose interval still holds 0 at this many times the first look would take past any limit
# to pin to a share of itself.
NEAR_ZERO_LOOKS = 16
# Once one of a pair can go no further, the other is not worth running beyond this multiple of it.
LONGEST_LEAD = 4


class Rule(ABC):
    """A rule advances and retires scenarios, and is consulted only while none of them is busy."""

    at_once: int | None = None
    """How many scenarios to open at a time, if more are to be opened only once these are judged."""

    def __init__(
        self, question: Question, options: Options, scenarios: Sequence[Scenario], look: int
    ) -> None:
        self.question = question
        self.options = options
        self.scenarios = scenarios
        self.best: Scenario | None = None
        self.obstacle: Note | None = None
        """Why it is no use going on."""
        self._look = look

    def order(self) -> list[Scenario]:
        """The scenarios, in the order in which they are opened."""
        return list(self.scenarios)

    def cannot_matter(self, scenario: Scenario) -> bool:
        """Whether one that is waiting need not be opened."""
        return False

    @abstractmethod
    def review(self, open_: Sequence[Scenario], *, more_to_come: bool) -> None:
        """Retire those that are settled, and advance those that are worth it."""

    def settle_rest(self, open_: Sequence[Scenario]) -> None:  # noqa: B027
        """Give a verdict to all that it can do without, since none was worth advancing."""

    def reconsider(self) -> list[Scenario]:
        """Revise the verdicts of the retired, and return those that must be studied again."""
        return []

    def cut_short(self, open_: Sequence[Scenario]) -> Note:
        """Give the verdicts that need no more data, since no further round will come."""
        return Note(Conclusion.CUT_SHORT)

    @abstractmethod
    def conclude(self, open_: Sequence[Scenario]) -> Note:
        """Retire the last, and say what has been found."""

    def _near_zero(self, scenario: Scenario, estimate: Estimate, tolerance: Tolerance) -> bool:
        pacer = scenario.pacer
        long = pacer.study.checkpoint >= NEAR_ZERO_LOOKS * self._look or not pacer.can_advance()
        return tolerance.relative and long and estimate.low <= 0 <= estimate.high


def to_advance(one: Scenario, other: Scenario, outputs: Sequence[str]) -> list[Scenario]:
    """Those of a pair whose next step would narrow their difference. They pair best when level."""
    free = [scenario for scenario in (one, other) if scenario.pacer.can_advance(outputs)]
    shortest = min(one.pacer.study.checkpoint, other.pacer.study.checkpoint)
    lead = 1 if len(free) == 2 else LONGEST_LEAD
    return [scenario for scenario in free if scenario.pacer.study.checkpoint <= lead * shortest]
