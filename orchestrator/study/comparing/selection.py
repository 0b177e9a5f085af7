"""The policy behind `compare`. It works in rounds, and decides only between them.

A report goes to its `Scenario`, whose study judges it. The scenario's `Pacer` sends the study on
until it has done what was asked. When no scenario is busy a round begins, in which the `Rule` reads
their measurements, retires some with a verdict, and advances others.
"""

import dataclasses
import math
from collections import deque
from collections.abc import Mapping, Sequence

from mrip.algorithms.notes import Note
from mrip.algorithms.windows.grid import edge_at, edge_index
from mrip.orchestrator.options.comparing import CompareOptions, ScenarioOptions
from mrip.orchestrator.options.question import Question, difference_risk
from mrip.orchestrator.study.names import check_measures, for_model
from mrip.orchestrator.study.outcome import Ending, Notice
from mrip.orchestrator.study.routing import RoutingInquiry, failure_with
from mrip.orchestrator.study.steady.stopping import least_records
from mrip.workers.errors import ModelError, UsageError
from mrip.workers.models.model import Model
from mrip.workers.models.programs.program import Program

from .choice import Choice
from .differences import baseline_of
from .effects import without_effect
from .outcome import ComparisonOutcome, Conclusion, ScenarioOutcome
from .pacer import Pacer
from .scenario import Scenario
from .steady import SteadyPacer
from .sweep import Sweep
from .terminating import TerminatingPacer

# So many replications are alive at once, or if they are a program's, so many processes.
MOST_ALIVE = 2**14
MOST_PROCESSES = 256
FEWEST_OPEN = 3
# A scenario whose replications end keeps none alive, and counts as so many.
TERMINATING_WEIGHT = 64
# Before a decision, every scenario has a first look at so many records of each replication. It is
# shorter if that would come to more than the second in all, but never shorter than the third.
LOOK_TO_DECIDE = 1024
FIRST_LOOKS = 2**25
SHORTEST_LOOK = 128
# Likewise for runs that end: so many replications in all, and never under the first batch.
FIRST_REPLICATIONS = 2**13
# After so many scenarios have failed, the others are taken to have the same fault.
MOST_FAILURES = 8
# Parameters that change nothing are looked for in these first rounds, and again at the end.
EARLY_ROUNDS = 2


class Selection(RoutingInquiry[ComparisonOutcome, Scenario]):
    """`models` are those of the scenarios, each with its varied parameters and its name."""

    options: CompareOptions

    def __init__(
        self,
        models: Sequence[tuple[Mapping[str, object], Model, str | None]],
        options: CompareOptions,
        *,
        terminating: bool,
    ) -> None:
        super().__init__()
        self.options = options
        self.scenarios = [Scenario(index, *model) for index, model in enumerate(models)]
        first = self.scenarios[0]
        for scenario in self.scenarios if options.derived else ():
            scenario.derived = for_model(options, scenario.model.parameters()).derived
        exact = [name for name, expression in first.derived.items() if not expression.names]
        self.question = Question.of(vars(options), first.params, exact)
        check_measures(self.question.measures, options, first.model.parameters())
        self._terminating = terminating
        self._scenario_options = dataclasses.replace(
            ScenarioOptions.asking(options, self.question), scenario_count=len(models)
        )
        self._look = self._first_look()
        alive = MOST_PROCESSES if isinstance(first.model, Program) else MOST_ALIVE
        weight = TERMINATING_WEIGHT if terminating else options.replications
        self._capacity = max(alive // weight, FEWEST_OPEN)
        rule = Choice if self.question.decides else Sweep
        self._rule = rule(self.question, options, self.scenarios, self._look)

        self._waiting = deque(self._rule.order())
        self._opened: list[Scenario] = []
        self._round = 0
        self._without_effect: list[str] = []
        self._conclusion: Note | None = None
        # One goes ahead, so that a misspelt output is found before the others are simulated.
        self._admit(1)

    @property
    def checkpoint(self) -> int:
        """The number of rounds, since each scenario has a checkpoint of its own."""
        return self._round

    @property
    def simulated(self) -> int:
        return sum(scenario.simulated for scenario in self.scenarios)

    def decide(self) -> None:
        while not self._busy and not self._conclusion:
            self._round += 1
            self._may_command += self._open()
            self._conclusion = self._next_round()
            for scenario in self._open():
                if scenario.late_error:
                    self._take_error(scenario, scenario.late_error)
            if self._round <= EARLY_ROUNDS or self._conclusion:
                self._without_effect = without_effect(self.scenarios)
        if self._conclusion is None:
            return
        failures = self._failures()
        if failures:
            others = (
                f"\n\n{len(failures) - 1} other scenario(s) failed too." if failures[1:] else ""
            )
            raise ModelError(f"{failures[0]}{others}") from failures[0].__cause__
        self.finished = True

    def outcome(self, interruption: Ending | None = None) -> ComparisonOutcome:
        """What has been found. A timeout or a stop first brings the verdicts that need no data."""
        if interruption in (Ending.TIMEOUT, Ending.STOPPED) and not self._conclusion:
            self._conclusion = self._rule.cut_short(self._open())
        studies = [scenario.outcome(interruption or Ending.RETIRED) for scenario in self.scenarios]
        baseline = baseline_of(studies)
        risk = difference_risk(self.options.confidence, len(self.scenarios))
        scenarios = [
            ScenarioOutcome(
                params=scenario.params,
                name=scenario.name,
                study=studies[scenario.index],
                observations=scenario.observations,
                differences=scenario.differences(self.scenarios[baseline or 0], risk),
                drifting=scenario.drifting if scenario.verdict == "unstable" else (),
                verdict=(scenario.verdict or "undecided") if self.question.decides else None,
                retired=scenario.retired,
                halted=scenario.halted and scenario.verdict == "unstable",
                failed=scenario.failure is not None,
            )
            for scenario in self.scenarios
        ]
        idle = (Note(Notice.NO_EFFECT, {"parameter": name}) for name in self._without_effect)
        return ComparisonOutcome(
            self.options,
            interruption,
            tuple((None, note) for note in idle),
            question=self.question,
            conclusion=self._conclusion or Note(Conclusion.CUT_SHORT),
            scenarios=scenarios,
            baseline=baseline,
            terminating=self._terminating,
            best=self._rule.best.index if self._rule.best else None,
        )

    def _next_round(self) -> Note | None:
        """Do the first of these things that sets any scenario to work, and return None.

        If none does, return the conclusion.
        """
        rule = self._rule
        wave = rule.at_once or (self._capacity + 1) // 2
        if self._round == 1 and self._admit(wave - 1):
            return None
        for scenario in self._open():
            if scenario.misposed:
                return Note(Conclusion.NO_STEADY_STATE, {"scenario": scenario.index})
        if len(self._failures()) >= MOST_FAILURES:
            return Note(Conclusion.CUT_SHORT)

        checked = self._checked()
        # While many wait, only what is plain is decided, and the room that this frees is filled.
        if self._waiting and not rule.at_once:
            rule.review(self._open(), more_to_come=True)
            room = self._capacity - len(self._open())
            if 2 * room >= min(wave, len(self._waiting)):
                self._admit(wave)
        if not self._busy:
            rule.review(self._open(), more_to_come=False)
        if rule.obstacle:
            return rule.obstacle
        # A scout that had already come far enough completes a scenario's checks at once.
        if self._busy or self._checked() - checked or self._admit(wave):
            return None

        if not self._waiting:
            self._waiting += rule.reconsider()
            if self._waiting:
                return None
        rule.settle_rest(self._open())
        return None if self._busy or self._waiting else rule.conclude(self._open())

    @property
    def _busy(self) -> bool:
        return any(scenario.busy for scenario in self._opened)

    def _open(self) -> list[Scenario]:
        self._opened = [scenario for scenario in self._opened if scenario.is_open]
        return list(self._opened)

    def _checked(self) -> set[Scenario]:
        return {one for one in self._open() if not one.busy and one.pacer.checked}

    def _failures(self) -> list[ModelError]:
        return [scenario.failure for scenario in self.scenarios if scenario.failure]

    def _admit(self, most: int) -> bool:
        """Open some of those that wait, and say whether any was."""
        room = min(most, self._capacity - len(self._open()))
        opened = 0
        while self._waiting and opened < room:
            scenario = self._waiting.popleft()
            if self._rule.cannot_matter(scenario):
                scenario.retire("eliminated")
                continue
            scenario.open(self._pacer(scenario))
            self._opened.append(scenario)
            self._may_command.append(scenario)
            opened += 1
        return opened > 0

    def _first_look(self) -> int:
        """The records of each replication, or the replications, on which all are first judged."""
        if self._terminating:
            options = self._scenario_options
            affordable = 2 ** math.floor(math.log2(FIRST_REPLICATIONS / len(self.scenarios)))
            return max(min(options.least_replications, int(affordable)), options.replications)
        least = least_records(self.options)
        if not self.question.decides:
            return least
        records = FIRST_LOOKS / (len(self.scenarios) * self.options.replications)
        on_a_step = edge_at(edge_index(records) // 4 * 4)
        return min(max(least, LOOK_TO_DECIDE), max(on_a_step, SHORTEST_LOOK))

    def _pacer(self, scenario: Scenario) -> Pacer:
        """A new study of the scenario. One that is reopened must go further than it did before."""
        name = f"{scenario.index}.{scenario.attempts}"
        least = scenario.checkpoint + 1
        options = self._scenario_options
        if self._terminating:
            return TerminatingPacer(scenario.model, options, name, max(least, self._look))
        if not (options.length or options.min_length or options.min_time):
            least = max(least, self._look)
        pacer = SteadyPacer(scenario.model, options, name, self._look, least)
        # Where a parameter is optimised, most scenarios are eliminated without a scout.
        if not isinstance(self.question.objective, str):
            pacer.start_scout()
        return pacer

    def _take_error(self, owner: Scenario, error: ModelError | UsageError) -> None:
        """Retire a scenario whose model has failed, so that the others go on."""
        if isinstance(error, UsageError):
            colon = any(":" in measure.output for measure in self.question.measures)
            hint = " An estimate after a colon is such as mean, q0.9 or above5." if colon else ""
            raise UsageError(f"with {owner.label}, {error}{hint}") from None
        owner.failure = failure_with(owner.label, error)
        owner.retire("undecided")
