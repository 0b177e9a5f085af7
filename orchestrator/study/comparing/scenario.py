"""One scenario of a comparison: waiting, then open with a study, and then retired."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import cast

from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.notes import Obstacle
from mrip.orchestrator.comparison import Verdict, label
from mrip.orchestrator.options.expression import Expression
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.study.outcome import Ending, OutputOutcome, StudyOutcome
from mrip.workers.errors import ModelError
from mrip.workers.messages import Command, Delivery
from mrip.workers.models.model import Model

from .differences import Difference, Measurements, differences
from .outcome import UNSTABLE
from .pacer import Pacer

# These lie in how the study was set up, so every scenario would have them.
_MISPOSED = (Obstacle.PERIODIC, Obstacle.RUNNING_TOTAL)
_FOR_GOOD = (Ending.LASTING_TROUBLE, Ending.DEFAULT_LIMIT)


class Scenario:
    def __init__(
        self, index: int, params: Mapping[str, object], model: Model, name: str | None = None
    ) -> None:
        self.index = index
        self.name = name
        self.params = params
        self.model = model
        self.derived: Mapping[str, Expression] = {}
        """The derived outputs, with its parameters in them."""
        self.verdict: Verdict | None = None
        self.retired = False
        self.failure: ModelError | None = None
        self.late_error: ModelError | None = None
        """An error of its scout that a rule has come upon. It is then busy until it is retired."""
        self.halted = False
        """Whether it has been seen to stop for good."""
        self.drifting: list[str] = []
        """The outputs that make it unstable."""
        self.attempts = 0
        """The number of studies that it has had. One that was dropped too soon gets another."""
        self.had_first_look = False
        """Whether its present study has come far enough to be judged."""
        self.checkpoint = 0
        """How far it had gone when it was retired."""
        self.could_advance = True
        """Whether it could then have gone further."""
        self.checksums: dict[tuple[int, int], int] = {}
        """That of all its replications, for each step from one checkpoint to the next."""
        self.settled: tuple[int, dict[Measure, Difference]] | None = None
        """A baseline, and its differences from that when they were found precise enough."""
        self._pacer: Pacer | None = None
        self._last_commands: list[Command] = []
        self._earlier_observations = 0
        # What its study has shown is worked out when it is first asked for, and outlives the study.
        self._outcome: StudyOutcome | None = None
        self._shown: Measurements | None = None
        self._decisive: dict[Measure, Measurement | None] = {}
        self._differences: tuple[Measurements, dict[Measure, Difference]] | None = None

    @property
    def label(self) -> str:
        return label(self.params, self.name)

    @property
    def pacer(self) -> Pacer:
        assert self._pacer is not None
        return self._pacer

    @property
    def is_open(self) -> bool:
        return self._pacer is not None

    @property
    def busy(self) -> bool:
        return self.is_open and (self.pacer.busy or self.late_error is not None)

    @property
    def observations(self) -> int:
        """The records that were analysed for it, as of its latest `outcome`."""
        return self._earlier_observations + (self._outcome.observations if self._outcome else 0)

    @property
    def simulated(self) -> int:
        if self.is_open:
            return self._earlier_observations + self.pacer.study.simulated
        return self.observations

    def known(self, name: str) -> float:
        """The value of a varied parameter, or of an output that is derived from parameters."""
        if name in self.derived:
            return self.derived[name]({})
        return float(cast(float, self.params[name]))

    def sources(self, measure: Measure) -> list[Measure]:
        """The measures from which this one is derived, or else itself."""
        expression = self.derived.get(measure.output)
        return expression.measures if expression else [measure]

    def open(self, pacer: Pacer) -> None:
        self._earlier_observations = self.observations
        self._pacer = pacer
        self.attempts += 1
        self.had_first_look = False
        self.verdict = None
        self.retired = False
        self._forget()

    def commands(self) -> list[Command]:
        commands = self._last_commands + (self.pacer.study.commands() if self.is_open else [])
        self._last_commands = []
        return commands

    def receive(self, delivery: Delivery) -> None:
        study = self.pacer.study
        if delivery.cohort == study.name:
            checksums = (item for report in delivery.reports for item in report.checksums.items())
            step = study.checkpoint, delivery.request.target
            self.checksums[step] = hash(tuple(sorted(checksums)))
        self._forget()
        study.receive(delivery)
        self._proceed()

    def fail(self, cohort: str, failure: Exception) -> None:
        self._forget()
        self.pacer.study.fail(cohort, failure)
        self._proceed()

    def advance(self, *, check: bool = False) -> None:
        with self._directed():
            self.pacer.advance(check=check)

    def screen(self, measure: Measure, sign: int) -> None:
        with self._directed():
            for source in self.sources(measure):
                if not self.busy:
                    self.pacer.screen(source, sign if source == measure else 0)

    def retire(self, verdict: Verdict | None) -> None:
        """Free its replications, and keep what it has shown."""
        self.verdict = verdict
        self.retired = True
        if not self.is_open:
            return
        study = self.pacer.study
        self.checkpoint = study.checkpoint
        self.could_advance = not self.failure and self.pacer.can_advance()
        self.pacer.conclude()
        self._outcome = study.outcome(Ending.FAILED if self.failure else Ending.RETIRED)
        self._shown = study.measurements()
        self._differences = None
        study.retire()
        self._last_commands += study.commands()
        self._pacer = None

    def outcome(self, interruption: Ending) -> StudyOutcome | None:
        """What its study has found, if it has had one."""
        fresh = self._outcome is not None and self._outcome.interruption is interruption
        if self.is_open and not fresh:
            self._outcome = self.pacer.study.outcome(interruption)
        return self._outcome

    def measurement(self, measure: Measure) -> Measurement | None:
        """What a decision may rest on. Unlike what is `shown`, that may be provisional.

        A retired scenario has no study left, and so gives the last that it was asked for.
        """
        if measure not in self._decisive and self.is_open:
            self._decisive[measure] = self.pacer.measurement(measure)
        return self._decisive.get(measure)

    @property
    def shown(self) -> Measurements:
        """The measurements behind the estimates in its outcome."""
        if self._shown is None:
            self._shown = self.pacer.study.measurements() if self.is_open else {}
        return self._shown

    def has(self, output: str) -> bool:
        outcome = self.outcome(Ending.RUNNING)
        return outcome is not None and output in outcome.outputs

    def differences(self, baseline: "Scenario", risk: float) -> dict[Measure, Difference]:
        """Its differences from the baseline. Each end of an interval fails with this `risk`."""
        if self.settled and self.settled[0] == baseline.index:
            return self.settled[1]
        if self._differences is None or self._differences[0] is not baseline.shown:
            self._differences = baseline.shown, differences(self.shown, baseline.shown, risk)
        return self._differences[1]

    @property
    def misposed(self) -> bool:
        return any(output.reason.code in _MISPOSED for output in self._unsteady_outputs().values())

    @contextlib.contextmanager
    def _directed(self) -> Iterator[None]:
        """A step that a rule asks for, which may need a scout that has already failed."""
        self._outcome = None
        try:
            yield
        except ModelError as error:
            self.late_error = error
        else:
            self._note_troubles()

    def _proceed(self) -> None:
        self.pacer.proceed()
        self.had_first_look |= not self.pacer.busy
        self._note_troubles()

    def _note_troubles(self) -> None:
        self.halted |= self.pacer.halted
        self.drifting = [
            name
            for name, output in self._unsteady_outputs().items()
            if output.reason.code in UNSTABLE and output.ending in _FOR_GOOD
        ]

    def _unsteady_outputs(self) -> dict[str, OutputOutcome]:
        outcome = self.outcome(Ending.RUNNING) if self.pacer.blocked else None
        outputs = outcome.outputs if outcome else {}
        return {name: one for name, one in outputs.items() if one.status == "not_stationary"}

    def _forget(self) -> None:
        self._outcome = None
        self._shown = None
        self._decisive = {}
        self._differences = None
