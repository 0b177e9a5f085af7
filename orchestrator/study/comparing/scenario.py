"""One scenario of a comparison, from waiting, through its study, to what is kept of it."""

from collections.abc import Iterator, Mapping

from mrip.algorithms.notes import Obstacle
from mrip.algorithms.results import Estimate
from mrip.algorithms.selection.bounds import difference
from mrip.algorithms.selection.performance import Performance
from mrip.orchestrator.comparison import Verdict
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.study.outcome import Ending, OutputOutcome, StudyOutcome
from mrip.workers.errors import ModelError
from mrip.workers.messages import Command, Retire
from mrip.workers.models.model import Model

from .outcome import UNSTABLE
from .paced import PacedInquiry

# These lie in how the study was set up, so every scenario would have them.
_MISPOSED = (Obstacle.PERIODIC, Obstacle.RUNNING_TOTAL)
_FOR_GOOD = (Ending.LASTING_TROUBLE, Ending.DEFAULT_LIMIT)


class Scenario:
    def __init__(self, index: int, params: Mapping[str, object], model: Model) -> None:
        self.index, self.params, self.model = index, params, model
        self.verdict: Verdict | None = None
        self.retired = False
        self.failure: ModelError | None = None
        self.attempts = 0
        self.checkpoint = 0
        """How far it had gone when it was retired."""
        self.could_advance = True
        """Whether it could then have gone further."""
        self.settled: tuple[int, dict[Measure, Estimate]] | None = None
        """A baseline, and its differences from that when they were found precise enough."""
        self.checksums: dict[tuple[int, int], int] = {}
        """That of all its replications, for each step from one checkpoint to the next."""
        self._study: PacedInquiry | None = None
        self._commands: list[Command] = []
        self._earlier = 0
        """The observations of its earlier studies."""
        self._found: StudyOutcome | None = None
        self._shown: dict[Measure, Performance] | None = None
        self._judged: dict[Measure, Performance | None] = {}
        self._differences: tuple[object, dict[Measure, Estimate]] = None, {}

    @property
    def study(self) -> PacedInquiry:
        assert self._study is not None
        return self._study

    @property
    def is_open(self) -> bool:
        return self._study is not None

    @property
    def busy(self) -> bool:
        return self._study is not None and self._study.busy

    @property
    def observations(self) -> int:
        return self._earlier + (self._found.observations if self._found else 0)

    @property
    def simulated(self) -> int:
        return self._earlier + self._study.simulated if self._study else self.observations

    def open(self, study: PacedInquiry) -> None:
        self._earlier, self._study = self.observations, study
        self.attempts += 1
        self.verdict, self.retired = None, False
        self.forget()

    def forget(self) -> None:
        """Its study has new data."""
        self._found, self._shown, self._judged = None, None, {}

    def commands(self) -> Iterator[Command]:
        yield from self._study.commands() if self._study else ()
        yield from self._commands
        self._commands = []

    def retire(self, verdict: Verdict | None) -> None:
        """Free its replications, and keep what it has shown."""
        self.verdict, self.retired = verdict, True
        if (study := self._study) is not None:
            self.checkpoint = study.checkpoint
            self.could_advance = not self.failure and study.can_advance()
            self._found = study.outcome(Ending.FAILED if self.failure else Ending.RETIRED)
            self._shown = study.performances()
            self._commands += [*study.commands(), *map(Retire, study.cohorts)]
            self._study = None

    def found(self, interruption: Ending | None) -> StudyOutcome | None:
        """What its study has found, if it has had one."""
        if self._study and (self._found is None or interruption is not self._found.interruption):
            self._found, self._shown = self._study.outcome(interruption), None
        return self._found

    def performance(self, measure: Measure) -> Performance | None:
        """Once it is retired, only those that were asked for before are known."""
        if measure not in self._judged and self._study:
            self._judged[measure] = self._study.performance(measure)
        return self._judged.get(measure)

    @property
    def shown(self) -> Mapping[Measure, Performance]:
        if self._shown is None:
            self._shown = self._study.performances() if self._study else {}
        return self._shown

    def has(self, output: str) -> bool:
        return (found := self.found(Ending.RUNNING)) is not None and output in found.outputs

    @property
    def has_every_estimate(self) -> bool:
        estimated = {each.output for each in self.shown}
        return self._found is not None and estimated >= self._found.outputs.keys()

    def differences(self, baseline: "Scenario", risk: float) -> dict[Measure, Estimate]:
        """Each end of an interval fails with this `risk`."""
        if self.settled and self.settled[0] == baseline.index:
            return self.settled[1]
        own, other = self.shown, baseline.shown
        if self is baseline:
            return dict.fromkeys(own, Estimate(0.0, 0.0, 0.0))
        if self._differences[0] != (both := (*own.values(), *other.values())):
            pairs = {each: difference(own[each], other[each]) for each in own if each in other}
            self._differences = both, {each: pair.interval(risk) for each, pair in pairs.items()}
        return self._differences[1]

    @property
    def drifting(self) -> set[str]:
        """The outputs that make it unstable."""
        troubles = self._troubles().items()
        return {name for name, e in troubles if e.reason.code in UNSTABLE and e.ending in _FOR_GOOD}

    @property
    def misposed(self) -> bool:
        return any(each.reason.code in _MISPOSED for each in self._troubles().values())

    def _troubles(self) -> dict[str, OutputOutcome]:
        found = self.found(Ending.RUNNING) if self.study.blocked else None
        outputs = found.outputs.items() if found else ()
        return {name: each for name, each in outputs if each.status == "not_stationary"}
