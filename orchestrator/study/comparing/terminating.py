"""One scenario whose replications end, a batch at a time."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from mrip.algorithms.selection.performance import Performance
from mrip.algorithms.terminating.estimates import FEWEST
from mrip.algorithms.terminating.totals import GROUPS
from mrip.orchestrator.options.comparing import ScenarioOptions
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.study.outcome import Ending, StudyOutcome
from mrip.orchestrator.study.stopping import ENOUGH_IF_FIXED
from mrip.orchestrator.study.terminating.study import LARGEST_STEP, TerminatingStudy
from mrip.workers.errors import UsageError
from mrip.workers.messages import Advance, AdvanceRequest, Command
from mrip.workers.models.model import Model

from .paced import PacedInquiry, step_after


class PacedTerminatingStudy(TerminatingStudy, PacedInquiry):
    """Its first look is at the first batch, or at `least` replications if that is more."""

    can_be_saved = False

    def __init__(self, model: Model, options: ScenarioOptions, name: str, least: int) -> None:
        super().__init__(model, options, name)
        if options.measures and options.most_replications < FEWEST:
            raise UsageError(f"a decision needs --max-replications to be {FEWEST} or more.")
        self._go_to(max(options.replications, FEWEST, least))

    @property
    def cohorts(self) -> list[str]:
        return [self._cohort.name]

    @property
    def checked(self) -> bool:
        return True

    @property
    def done(self) -> bool:
        return self.finished

    def commands(self) -> Iterator[Command]:
        commands, self._commands = self._commands, []
        return iter(commands)

    def decide(self) -> None:
        self._refuse_slips()
        if not self._pending:
            super().decide()
            self.busy = False
            if self._awaits_an_output() or self._too_alike:
                self.advance()

    def outcome(self, interruption: Ending | None = None) -> StudyOutcome:
        at_limit = interruption is Ending.RETIRED and self._spent
        return super().outcome(Ending.MAX_REPLICATIONS if at_limit else interruption)

    def can_advance(self, outputs: Iterable[str] = ()) -> bool:
        wanted = [self.outputs[name] for name in outputs] or self.outputs.values()
        return not self._spent and not all(each.given_up for each in wanted)

    def advance(self, *, check: bool = False) -> None:
        self._go_to(step_after(self.checkpoint))

    def performance(self, measure: Measure) -> Performance | None:
        found = self._shown(measure)
        enough = found and (found.rare or found.size >= ENOUGH_IF_FIXED)
        return found if enough and self.checkpoint >= FEWEST else None

    def performances(self) -> dict[Measure, Performance]:
        measures = [Measure(name, e) for name, each in self.outputs.items() for e in each.estimates]
        return {each: found for each in measures if (found := self._shown(each))}

    def _shown(self, measure: Measure) -> Performance | None:
        return self.outputs[measure.output].performance(measure.estimate)

    def _traces(self) -> dict[str, Any]:
        return {}

    def _go_to(self, target: int) -> None:
        """Groups of one size pair best. A large batch comes in parts, to bound its reports."""
        if target > GROUPS:
            target = GROUPS * math.ceil(target / GROUPS)
        target, self.busy = min(target, self.options.most_replications), True
        first = () if self.checkpoint else (8,)
        for count in (*first, *range(self.checkpoint + LARGEST_STEP, target, LARGEST_STEP), target):
            self._pending.append(count)
            self._commands.append(Advance(self._cohort.name, AdvanceRequest(count)))
