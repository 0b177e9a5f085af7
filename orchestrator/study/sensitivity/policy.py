"""The policy behind `sensitivity`: the model as given, then its swings, and then the draws.

`_steps` is the whole procedure. It yields whenever it must wait for the workers, and takes their
results in an order of its own, so that the answer does not depend on the hardware.
"""

import dataclasses
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mrip.algorithms.results import Estimate
from mrip.algorithms.uncertainty.settling import GROWTH
from mrip.algorithms.uncertainty.spread import Spread, default_draws
from mrip.orchestrator.options.comparing import ScenarioOptions
from mrip.orchestrator.options.question import Measure, Question, difference_risk
from mrip.orchestrator.options.sensitivity import SensitivityOptions
from mrip.orchestrator.study.comparing.differences import Difference
from mrip.orchestrator.study.comparing.scenario import Scenario
from mrip.orchestrator.study.comparing.steady import SteadyPacer
from mrip.orchestrator.study.comparing.terminating import TerminatingPacer
from mrip.orchestrator.study.inquiry import Inquiry
from mrip.orchestrator.study.names import check_measures, for_model
from mrip.orchestrator.study.outcome import Ending, StudyOutcome
from mrip.orchestrator.study.progress import OutputProgress
from mrip.orchestrator.study.steady.stopping import LIMIT, least_records
from mrip.orchestrator.study.steady.study import SteadyStudy
from mrip.workers.errors import ModelError, UsageError
from mrip.workers.messages import Command, Delivery, Open, Retire
from mrip.workers.models.model import Model

from . import findings
from .inputs import Draws, Inputs
from .outcome import SensitivityOutcome
from .results import LAST_LEVEL, DrawResults
from .trials import Reading, SteadyTrial, TerminatingTrial, Trial

# The draws take turns on so many sets of streams. The model as given is run on each as a control.
STREAM_SETS = 8
# So many draws are under way at once, which bounds the memory.
AT_ONCE = 32
# A swing is level with the model as given if neither is this many times as long as the other.
LEVEL = 1.4
# For the sake of the interval, the model as given may take this part of what the draws have taken.
FOR_THE_GIVEN = 1 / 6

Steps = Iterator[None]
Member = Scenario | Trial


class _Job(NamedTuple):
    """One run of a draw, or with no `draw`, of the model as given."""

    draw: int | None
    level: int
    streams: int

    @property
    def control(self) -> "_Job":
        return self._replace(draw=None)


class Sensitivity(Inquiry[SensitivityOutcome]):
    options: SensitivityOptions

    def __init__(self, inputs: Inputs, options: SensitivityOptions, *, terminating: bool) -> None:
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

        self._owners: dict[str, Member] = {}
        self._commands: list[Command] = []
        self._given = self._opened(0, {}, inputs.model)
        self._swings: list[Scenario] = []
        self._differences: dict[int, dict[Measure, Difference]] = {}
        """For each swing that is done, by its place."""
        self._results: DrawResults | None = None
        self._controls: dict[_Job, dict[Measure, Reading]] = {}
        self._targets: list[int] = []
        self._trials_done = 0
        self._in_trials = 0
        """The records of the trials that are done."""
        self._complete = False
        self._procedure = self._steps()
        self.decide()

    @property
    def checkpoint(self) -> int:
        """How many studies it has had done."""
        return len(self._differences) + self._trials_done

    @property
    def simulated(self) -> int:
        return sum(one.simulated for one in (self._given, *self._swings)) + self._in_trials

    def commands(self) -> list[Command]:
        commands = self._commands
        self._commands = []
        return commands

    def receive(self, delivery: Delivery) -> None:
        self._tell(delivery.cohort, lambda member: member.receive(delivery))

    def fail(self, cohort: str, failure: Exception) -> None:
        self._tell(cohort, lambda member: member.fail(cohort, failure))

    def decide(self) -> None:
        self.finished = self.finished or next(self._procedure, True) is not None

    def outcome(self, interruption: Ending | None = None) -> SensitivityOutcome:
        study = self._given.pacer.study
        if interruption is not Ending.RUNNING:
            self._given.pacer.conclude()
        given = dataclasses.replace(study.outcome(interruption), traces=study.traces())
        results = self._results
        done = sum(level >= 0 for level in results.levels) if results else 0
        outputs = findings.with_swings(
            given.outputs, self._given.shown, self._inputs.swings, self._differences
        )
        warnings = [*given.warnings, *findings.of_swings(self._inputs.swings, self._swings)]
        unstable_share = chances = None
        if results and self._complete:
            spreads = self._spreads(results)
            outputs = findings.with_uncertainty(outputs, spreads, self._draws.features())
            warnings += findings.of_spreads(spreads)
            unstable_share = results.unstable_share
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
        if given.pacer.blocked or not self._estimates():
            return
        if self._draws.count:
            self._targets = self._targets_of_draws()
            last_level = len(self._targets) - 1
            self._results = DrawResults(list(given.shown), self._draws.count, last_level)
        yield from self._swing()
        if self._results:
            yield from self._draw(self._results)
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
                    self._collect(swing)
            yield from self._advance(due or ([given] if ahead else []))

    def _draw(self, results: DrawResults) -> Steps:
        """Run every draw, and then again for longer those that need it."""
        given = self._given
        due: Sequence[int] = range(self._draws.count)
        while due:
            yield from self._run_longer(results, due)
            due = results.unsettled()
            if not due:
                spreads = self._spreads(results)
                due = results.too_noisy(spreads, self._draws.features())
                due = due or results.at_the_ends(spreads)
        while _lacks_data(given) or self._given_is_loose(results):
            yield from self._advance([given])

    def _run_longer(self, results: DrawResults, draws: Sequence[int]) -> Steps:
        jobs = [_Job(draw, results.levels[draw] + 1, draw % STREAM_SETS) for draw in draws]
        controls = dict.fromkeys(job.control for job in jobs if job.control not in self._controls)
        waiting = deque([*controls, *jobs])
        under_way = deque[tuple[_Job, Trial]]()
        while waiting or under_way:
            while waiting and len(under_way) < AT_ONCE:
                job = waiting.popleft()
                under_way.append((job, self._trial(job, results.measures)))
            job, trial = under_way.popleft()
            while trial.busy:
                yield
            if trial.failure:
                raise findings.failure_of_draw(trial.failure, self._draws.inputs(job.draw))
            if job.draw is None:
                self._controls[job] = trial.readings()
            else:
                results.record(job.draw, job.level, trial.readings(), self._controls[job.control])
            self._trials_done += 1
            self._in_trials += trial.study.simulated
            trial.study.retire()
            self._collect(trial)

    def _advance(self, scenarios: Sequence[Scenario]) -> Steps:
        for scenario in scenarios:
            scenario.advance(check=True)
            self._collect(scenario)
        yield from self._until_idle(scenarios)

    def _until_idle(self, scenarios: Sequence[Scenario]) -> Steps:
        while any(scenario.busy for scenario in scenarios):
            yield
        for scenario in scenarios:
            if scenario.failure:
                raise scenario.failure

    # What is known

    def _estimates(self) -> dict[Measure, Estimate]:
        """The estimates of the model as given."""
        shown = self._given.shown.items()
        return {measure: one.estimate for measure, one in shown if not one.unsized}

    def _spreads(self, results: DrawResults) -> dict[Measure, Spread]:
        return {
            measure: results.spread(measure, estimate, self.options.confidence)
            for measure, estimate in self._estimates().items()
            if measure in results.measures
        }

    def _given_is_loose(self, results: DrawResults) -> bool:
        given = self._given
        affordable = given.simulated < FOR_THE_GIVEN * self._in_trials
        loose = any(spread.given_is_loose() for spread in self._spreads(results).values())
        return loose and affordable and _can_go_on(given)

    def _targets_of_draws(self) -> list[int]:
        """The checkpoint, or the replications, of a draw at each level. Limits may leave fewer."""
        study = self._given.pacer.study
        if isinstance(study, SteadyStudy):
            first = SteadyTrial.first_target(study)
            most = min(study.within_limits(name, LIMIT) for name in study.outputs)
        else:
            first = TerminatingTrial.first_target(study)
            most = self.options.max_replications or self.options.MOST
        return sorted({min(first * GROWTH**level, most) for level in range(LAST_LEVEL + 1)})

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
        self._collect(scenario)
        return scenario

    def _trial(self, job: _Job, measures: Iterable[Measure]) -> Trial:
        model = self._inputs.model.with_inputs(self._draws.inputs(job.draw))
        sequence = np.random.SeedSequence([self.options.seed or 0, 4, job.streams])
        options = dataclasses.replace(
            self._own_options,
            seed=int(sequence.generate_state(1, np.uint64)[0]),
            precision=None,
            abs_precision=None,
        )
        kind = TerminatingTrial if self._terminating else SteadyTrial
        target = self._targets[job.level]
        trial = kind(model, options, f"draw {tuple(job)}", target, measures)
        self._collect(trial)
        return trial

    def _tell(self, cohort: str, news: Callable[[Member], None]) -> None:
        """Give news of a cohort to its owner. A swing's failure waits for its turn."""
        member = self._owners[cohort]
        try:
            news(member)
        except (ModelError, UsageError) as error:
            if member is self._given:
                raise
            if isinstance(member, Scenario):
                member.failure = findings.failure_of_swing(error, member.params)
                member.retire(None)
            else:
                member.failure = ModelError(str(error))
        self._collect(member)

    def _collect(self, member: Member) -> None:
        for command in member.commands():
            if isinstance(command, Open):
                self._owners[command.cohort.name] = member
            elif isinstance(command, Retire):
                del self._owners[command.cohort]
            self._commands.append(command)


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
