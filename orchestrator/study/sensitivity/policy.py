"""The policy behind `sensitivity`: the model as given, then its swings, and then the draws.

`_steps` is the whole procedure. It yields whenever it must wait for the workers, and takes their
results in an order of its own, so that the answer does not depend on the hardware.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from mrip.algorithms.uncertainty.spread import default_draws
from mrip.orchestrator.options.comparing import ScenarioOptions
from mrip.orchestrator.options.question import Measure, Question, difference_risk
from mrip.orchestrator.options.sensitivity import SensitivityOptions
from mrip.orchestrator.study.comparing.differences import Difference
from mrip.orchestrator.study.comparing.scenario import Scenario
from mrip.orchestrator.study.comparing.steady import SteadyPacer
from mrip.orchestrator.study.comparing.terminating import TerminatingPacer
from mrip.orchestrator.study.names import check_measures, for_model
from mrip.orchestrator.study.outcome import Ending, StudyOutcome
from mrip.orchestrator.study.progress import OutputProgress
from mrip.orchestrator.study.routing import RoutingInquiry, failure_with
from mrip.orchestrator.study.steady.stopping import least_records
from mrip.workers.errors import ModelError, UsageError
from mrip.workers.models.model import Model

from . import findings
from .drawing import Drawing, Steps
from .inputs import Draws, Inputs
from .outcome import SensitivityOutcome
from .trials import Trial

# A swing is level with the model as given if neither is this many times as long as the other.
LEVEL = 1.4
# For the sake of the interval, the model as given may take this part of what the draws have taken.
FOR_THE_GIVEN = 1 / 6


class Sensitivity(RoutingInquiry[SensitivityOutcome, Scenario | Trial]):
    options: SensitivityOptions

    def __init__(self, inputs: Inputs, options: SensitivityOptions, *, terminating: bool) -> None:
        super().__init__()
        self.options = options
        self._inputs = inputs
        self._terminating = terminating
        question = Question(None, 1, tuple(options.requirements.values()), {})
        check_measures(question.measures, options, inputs.model.parameters())
        asking = ScenarioOptions.asking(options, question)
        self._own_options = dataclasses.replace(asking, has_question=False)
        for swing in inputs.swings:
            for_model(options, inputs.model.with_inputs({swing.name: swing.value}).parameters())
        count = options.draws or default_draws(options.confidence)
        self._draws = Draws(inputs, count, options.seed or 0)

        self._given = self._opened(0, {}, inputs.model)
        self._swings: list[Scenario] = []
        self._differences: dict[int, dict[Measure, Difference]] = {}
        """For each swing that is done, by its place."""
        self._drawing: Drawing | None = None
        self._complete = False
        self._procedure = self._steps()
        self.decide()

    @property
    def checkpoint(self) -> int:
        """How many studies it has had done."""
        return len(self._differences) + (self._drawing.trials_done if self._drawing else 0)

    @property
    def simulated(self) -> int:
        in_trials = self._drawing.simulated if self._drawing else 0
        return sum(one.simulated for one in (self._given, *self._swings)) + in_trials

    def decide(self) -> None:
        self.finished = self.finished or next(self._procedure, True) is not None

    def outcome(self, interruption: Ending | None = None) -> SensitivityOutcome:
        study = self._given.pacer.study
        if interruption is not Ending.RUNNING:
            self._given.pacer.conclude()
        given = dataclasses.replace(study.outcome(interruption), traces=study.traces())
        drawing = self._drawing
        done = sum(level >= 0 for level in drawing.results.levels) if drawing else 0
        outputs = findings.with_swings(
            given.outputs, self._given.shown, self._inputs.swings, self._differences
        )
        warnings = [*given.warnings, *findings.of_swings(self._inputs.swings, self._swings)]
        unstable_share = chances = None
        if drawing and self._complete:
            spreads = drawing.spreads()
            outputs = findings.with_uncertainty(outputs, spreads, self._draws.features())
            warnings += findings.of_spreads(spreads)
            unstable_share = drawing.results.unstable_share
            chances = findings.chances(self.options.requirements, spreads)
        fields: dict[str, Any] = vars(given) | {
            "outputs": outputs,
            "warnings": tuple(warnings),
            "observations": given.observations + self.simulated - self._given.simulated,
        }
        return SensitivityOutcome(
            **fields,
            complete=self._complete,
            swings_done=(len(self._differences), len(self._inputs.swings)),
            draws_done=(done, self._draws.count),
            refining=0 < done == self._draws.count,
            unstable_share=unstable_share,
            chances=chances,
        )

    def progress(self, outcome: StudyOutcome) -> dict[str, OutputProgress]:
        return self._given.pacer.study.progress(outcome)

    # The procedure

    def _steps(self) -> Steps:
        given = self._given
        yield from self._until_idle([given])
        while _lacks_data(given):
            yield from self._advance([given])
        if given.pacer.blocked or all(one.unsized for one in given.shown.values()):
            return
        if self._draws.count:
            self._drawing = Drawing(self._draws, given, self._own_options, self._may_command.append)
        yield from self._swing()
        if self._drawing:
            yield from self._drawing.steps()
            while _lacks_data(given) or self._given_is_loose(self._drawing):
                yield from self._advance([given])
        self._complete = True

    def _swing(self) -> Steps:
        """Run each swing as a run would, and take its differences when it is level."""
        given = self._given
        for place, (name, at, value) in enumerate(self._inputs.swings):
            model = self._inputs.model.with_inputs({name: value})
            self._swings.append(self._opened(place + 1, {name: at}, model))
        yield from self._until_idle(self._swings)
        risk = difference_risk(self.options.confidence, 2)
        while going := [swing for swing in self._swings if swing.is_open]:
            due = [swing for swing in going if _lacks_data(swing) or _lags(swing, given)]
            ahead = [swing for swing in going if swing not in due and _lags(given, swing)]
            for swing in going:
                if swing not in due and swing not in ahead:
                    self._differences[swing.index - 1] = swing.differences(given, risk)
                    swing.retire(None)
                    self._may_command.append(swing)
            yield from self._advance(due or ([given] if ahead else []))

    def _advance(self, scenarios: Sequence[Scenario]) -> Steps:
        for scenario in scenarios:
            scenario.advance(check=True)
            if scenario.late_error:
                self._take_error(scenario, scenario.late_error)
        self._may_command += scenarios
        yield from self._until_idle(scenarios)

    def _until_idle(self, scenarios: Sequence[Scenario]) -> Steps:
        while any(scenario.busy for scenario in scenarios):
            yield
        for scenario in scenarios:
            if scenario.failure:
                raise scenario.failure

    def _given_is_loose(self, drawing: Drawing) -> bool:
        affordable = self._given.simulated < FOR_THE_GIVEN * drawing.simulated
        loose = any(spread.given_is_loose() for spread in drawing.spreads().values())
        return loose and affordable and _can_go_on(self._given)

    # Its studies

    def _opened(self, index: int, params: Mapping[str, object], model: Model) -> Scenario:
        scenario = Scenario(index, params, model)
        options = self._own_options
        name = f"swing {index}" if index else "given"
        if self._terminating:
            scenario.open(TerminatingPacer(model, options, name, 0))
        else:
            pacer = SteadyPacer(model, options, name, least_records(options), 1)
            pacer.study.start_scout()
            scenario.open(pacer)
        self._may_command.append(scenario)
        return scenario

    def _take_error(self, owner: Scenario | Trial, error: ModelError | UsageError) -> None:
        """Keep the failure of a swing or a draw until its turn comes."""
        if owner is self._given:
            raise error
        if isinstance(owner, Scenario):
            owner.failure = failure_with(findings.listed(owner.params), error)
            owner.retire(None)
        else:
            owner.failure = error


def _can_go_on(scenario: Scenario) -> bool:
    """Whether the user's options and the default limits let it have more data."""
    study = scenario.pacer.study
    fixed = not study.options.chooses_replications and isinstance(scenario.pacer, TerminatingPacer)
    return scenario.pacer.can_advance() and not fixed


def _lacks_data(scenario: Scenario) -> bool:
    """Whether a run would go on."""
    return not scenario.pacer.done and scenario.pacer.can_advance()


def _lags(one: Scenario, other: Scenario) -> bool:
    behind = LEVEL * one.pacer.study.checkpoint < other.pacer.study.checkpoint
    return behind and not other.pacer.blocked and _can_go_on(one)
