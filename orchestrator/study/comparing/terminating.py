"""The pacer of a scenario whose replications end, which adds them a batch at a time."""

import math
from collections.abc import Iterable

from mrip.algorithms.terminating.totals import GROUPS
from mrip.algorithms.terminating.units import FEWEST
from mrip.orchestrator.options.comparing import ScenarioOptions
from mrip.orchestrator.study.terminating.study import TerminatingStudy
from mrip.workers.errors import UsageError
from mrip.workers.models.model import Model

from .pacer import Pacer, step_after


class TerminatingPacer(Pacer):
    """The first look is at the first batch, or at `least` replications if that is more."""

    study: TerminatingStudy

    def __init__(self, model: Model, options: ScenarioOptions, name: str, least: int) -> None:
        self.study = TerminatingStudy(model, options, name)
        if options.measures and options.most_replications < FEWEST:
            raise UsageError(f"a decision needs --max-replications to be {FEWEST} or more.")
        self._go_to(max(options.replications, FEWEST, least))

    @property
    def checked(self) -> bool:
        return self.study.checkpoint >= self.study.options.least_replications

    @property
    def done(self) -> bool:
        return self.study.has_enough

    def has_waited(self, output: str) -> bool:
        return not self.can_advance([output])

    def can_advance(self, outputs: Iterable[str] = ()) -> bool:
        every = self.study.outputs
        wanted = [every[name] for name in self.study.options.sources(outputs)] or every.values()
        return not self.study.at_limit and not all(output.given_up for output in wanted)

    def advance(self, *, check: bool = False) -> None:
        least = self.study.options.least_replications if check else 0
        self._go_to(max(step_after(self.study.checkpoint), least))

    def _go_on(self) -> None:
        self.busy = bool(self.study.pending)
        if not self.busy and not self.study.ready:
            self.advance()

    def _go_to(self, target: int) -> None:
        # Groups of one size pair best.
        self.study.advance(target if target <= GROUPS else GROUPS * math.ceil(target / GROUPS))
        self.busy = True
