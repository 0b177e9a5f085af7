"""The inquiry behind `compare`. It works in rounds, and decides only between them."""

import contextlib
from collections import deque
from collections.abc import Iterator, Mapping, Sequence

from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.windows.grid import edge_at, edge_index
from mrip.orchestrator.comparison import label
from mrip.orchestrator.options.comparing import CompareOptions, ScenarioOptions
from mrip.orchestrator.options.question import Question
from mrip.orchestrator.study.inquiry import Inquiry
from mrip.orchestrator.study.outcome import Ending
from mrip.orchestrator.study.stopping import least_records
from mrip.workers.errors import ModelError, UsageError
from mrip.workers.messages import Command, Delivery
from mrip.workers.models.model import Model
from mrip.workers.models.programs.program import Program

from .choice import Choice
from .effects import without_effect
from .outcome import ComparisonOutcome, Conclusion, ScenarioOutcome
from .paced import PacedInquiry
from .scenario import Scenario
from .steady import PacedStudy
from .sweep import Sweep
from .terminating import PacedTerminatingStudy

# So many replications are alive at once, in no fewer than so many scenarios. A program's are
# processes.
MOST_ALIVE, MOST_PROCESSES, FEWEST_OPEN = 2**14, 256, 3
# The first look at every scenario is the least run, unless that would come to more records than
# this in all. It is never under the second, for each replication.
FIRST_LOOKS, SHORTEST_LOOK = 2**25, 128
# After so many scenarios have failed, the others are taken to have the same fault.
MOST_FAILURES = 8
# Parameters that change nothing are looked for in these first rounds, and again at the end.
EARLY_ROUNDS = 2


class Selection(Inquiry[ComparisonOutcome]):
    """`models` are those of the scenarios, each with the parameters that are varied."""

    options: CompareOptions

    def __init__(
        self,
        models: Sequence[tuple[Mapping[str, object], Model]],
        options: CompareOptions,
        *,
        terminating: bool,
    ) -> None:
        self.options, self._terminating = options, terminating
        self.scenarios = [Scenario(index, *each) for index, each in enumerate(models)]
        self.question = question = Question.of(vars(options), models[0][0])
        self._own = ScenarioOptions.asking(options, question)
        count = options.replications
        affordable = edge_at(edge_index(FIRST_LOOKS / (len(models) * count)) // 4 * 4)
        self._look = count if terminating else least_records(options)
        if question.decides and not terminating:
            self._look = min(self._look, max(affordable, SHORTEST_LOOK))
        alive = MOST_PROCESSES if isinstance(models[0][1], Program) else MOST_ALIVE
        self._capacity = max(alive // (64 if terminating else count), FEWEST_OPEN)
        self._rule = (Choice if question.decides else Sweep)(
            question, options, self.scenarios, self._look
        )
        self._waiting = deque(self._rule.order())
        self._open: dict[str, Scenario] = {}
        self._fed: list[Scenario] = []
        """Those that may have commands to give."""
        self._round = 0
        self._idle: list[str] = []
        """The varied parameters that have changed nothing."""
        self._conclusion: Note | None = None
        # One goes ahead, so that a misspelt output is found before the others are simulated.
        self._admit(1)

    @property
    def checkpoint(self) -> int:
        return self._round

    @property
    def simulated(self) -> int:
        return sum(each.simulated for each in self.scenarios)

    def commands(self) -> Iterator[Command]:
        fed, self._fed = self._fed, []
        return (command for each in fed for command in each.commands())

    def receive(self, delivery: Delivery) -> None:
        with self._feeding(delivery.cohort) as study:
            if scenario := self._open.get(delivery.cohort):
                checksums = sorted(item for r in delivery.reports for item in r.checksums.items())
                step = study.checkpoint, delivery.request.target
                scenario.checksums[step] = hash(tuple(checksums))
            study.receive(delivery)
            study.decide()

    def fail(self, cohort: str, failure: Exception) -> None:
        with self._feeding(cohort) as study:
            study.fail(cohort, failure)

    def decide(self) -> None:
        while not self._busy and not self._conclusion:
            self._round += 1
            self._fed += self._open.values()
            self._next_round()
            if self._round <= EARLY_ROUNDS or self._conclusion:
                self._idle = without_effect(self.scenarios)
        if self._conclusion and (failed := self._failed):
            others = f"\n\n{len(failed) - 1} other scenario(s) failed too." * (len(failed) > 1)
            error = ModelError(f"{failed[0].failure}{others}")
            raise error from (failed[0].failure or error).__cause__
        self.finished = self._conclusion is not None

    def outcome(self, interruption: Ending | None = None) -> ComparisonOutcome:
        found = [each.found(interruption or Ending.RETIRED) for each in self.scenarios]
        # The first with an estimate of every output, or else with any.
        baseline = min(
            (each for each in self.scenarios if each.shown),
            key=lambda each: not each.has_every_estimate,
            default=None,
        )
        remarks: dict[tuple[object, ...], tuple[str | None, Note, list[int]]] = {}
        for index, each in enumerate(found):
            dropped = self.scenarios[index].verdict in ("eliminated", "infeasible", "unstable")
            for output, note in each.warnings if each else ():
                if not (dropped and isinstance(note.code, Obstacle)):
                    remarks.setdefault((output, note.code), (output, note, []))[2].append(index)
        risk, best = self._rule.difference_risk, self._rule.best
        scenarios = [
            ScenarioOutcome(
                each.params,
                (each.verdict or "undecided") if self.question.decides else None,
                each.observations,
                own.outputs if own else {},
                each.differences(baseline, risk) if baseline else {},
                each.retired,
                each.failure is not None,
                each.verdict == "unstable",
            )
            for each, own in zip(self.scenarios, found, strict=True)
        ]
        return ComparisonOutcome(
            self.options,
            interruption,
            tuple((None, Note(Conclusion.NO_EFFECT, {"parameter": name})) for name in self._idle),
            self.question,
            self._conclusion or Note(Conclusion.CUT_SHORT),
            scenarios,
            best.index if best else None,
            baseline.index if baseline else None,
            self._terminating,
            max(each.options.replications for each in found if each),
            list(remarks.values()),
        )

    @property
    def _busy(self) -> bool:
        return any(each.busy for each in self._open.values())

    @property
    def _going(self) -> list[Scenario]:
        self._open = {name: each for name, each in self._open.items() if each.is_open}
        return list(self._open.values())

    @property
    def _failed(self) -> list[Scenario]:
        return [each for each in self.scenarios if each.failure]

    def _next_round(self) -> None:
        """Do the first of these things that sets any scenario to work."""
        rule, wave = self._rule, self._rule.at_once or (self._capacity + 1) // 2
        if self._round == 1 and self._admit(wave - 1):
            return
        if misposed := [each for each in self._going if each.misposed]:
            self._conclusion = Note(Conclusion.NO_STEADY_STATE, {"scenario": misposed[0].index})
            return
        if len(self._failed) >= MOST_FAILURES:
            self._conclusion = Note(Conclusion.CUT_SHORT)
            return
        if self._waiting and not rule.at_once:
            rule.review(self._going, more_to_come=True)
            if 2 * (self._capacity - len(self._going)) >= min(wave, len(self._waiting)):
                self._admit(wave)
        if not self._busy:
            rule.review(self._going, more_to_come=False)
        self._conclusion = rule.obstacle
        if self._busy or self._conclusion or self._admit(wave):
            return
        if not self._waiting and (doubts := rule.doubts()):
            self._waiting += doubts
            return
        rule.make_room(self._going)
        if not self._busy and not self._waiting:
            self._conclusion = rule.conclude(self._going)

    def _admit(self, most: int) -> bool:
        """Open some of those that wait, and say whether any was."""
        room, opened = min(most, self._capacity - len(self._going)), 0
        while self._waiting and opened < room:
            if self._rule.cannot_matter(scenario := self._waiting.popleft()):
                scenario.retire("eliminated")
                continue
            name = f"{scenario.index}.{scenario.attempts}"
            scenario.open(self._study(scenario.model, name, scenario.checkpoint + 1))
            self._open[name], opened = scenario, opened + 1
            self._fed.append(scenario)
        return opened > 0

    def _study(self, model: Model, name: str, least: int) -> PacedInquiry:
        if self._terminating:
            return PacedTerminatingStudy(model, self._own, name, least)
        stated = self.options.length or self.options.min_length or self.options.min_time
        return PacedStudy(
            model, self._own, name, self._look, least if stated else max(least, self._look)
        )

    @contextlib.contextmanager
    def _feeding(self, cohort: str) -> Iterator[PacedInquiry]:
        """The study that has this cohort. If its model fails, the other scenarios go on."""
        scenario = self._open[cohort.partition(" ")[0]]
        scenario.forget()
        self._fed.append(scenario)
        try:
            yield scenario.study
        except UsageError as error:
            colon = any(":" in each.output for each in self.question.measures)
            hint = " An estimate after a colon is such as mean, q0.9 or above5." * colon
            raise UsageError(f"with {label(scenario.params)}, {error}{hint}") from None
        except ModelError as error:
            scenario.failure = ModelError(f"with {label(scenario.params)}, {error}")
            scenario.failure.__cause__ = error.__cause__
            scenario.retire("undecided")
