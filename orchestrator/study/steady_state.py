"""The inquiry behind `run` and `transient`: it takes each output to its steady state."""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

from mrip.algorithms.ks.rule import ADVISED_REPLICATIONS
from mrip.algorithms.notes import Note
from mrip.algorithms.windows.table import WindowTable
from mrip.orchestrator.options.run import BOUNDS, Options
from mrip.workers.errors import ModelError, UsageError
from mrip.workers.messages import (
    Advance,
    Axes,
    Cohort,
    Command,
    Delivery,
    Open,
    RecoveryPoint,
    Retire,
)
from mrip.workers.models.model import Model
from mrip.workers.models.yields import EVERY, Topic

from .inquiry import Inquiry
from .methods.registry import METHODS
from .names import misspelt, slip_error, suggestion
from .outcome import Ending, Notice, StudyOutcome
from .outputs.findings import describe
from .outputs.outlook import REACH
from .outputs.output import Output
from .outputs.positions import PATIENCE
from .outputs.traces import progress, traces
from .progress import OutputProgress
from .schedule import Schedule
from .scout import Errand, Scout
from .stopping import LEAST_EACH, least_records
from .validation import check_replications, check_steady, check_units


class Study(Inquiry[StudyOutcome]):
    """The steady state of one model, from one cohort of this `name`."""

    def __init__(self, model: Model, options: Options, name: str = "run") -> None:
        self.options = options
        check_steady(options)
        check_replications(options)
        method, seed, only = METHODS[options.method], options.seed or 0, frozenset(options.only)
        periods = {n: options.value("period", n) for n in (EVERY, *options.named_outputs)}
        model, axes = (
            method.prepare(model, options),
            Axes(not method.allows_cycles, periods, options.bins),
        )
        self._cohort = Cohort(model, seed, options.replications, only, name=name, axes=axes)
        self._commands: list[Command] = [Open(self._cohort)]
        self.outputs: dict[str, Output] = {}
        self.schedule = Schedule()
        self._ended: set[int] = set()
        self._ignored: set[str] = set()
        self._notes: dict[tuple[str, str], Note] = {}
        self._run_on_until: int | None = None
        self._first_yield = 0
        self._scout: Scout | None = None
        self._scouted = 0
        """How many records the scouts have given."""
        self._scout_ended = False
        self._held_back: deque[Delivery | Exception] = deque()
        """What the run delivered while a scout was out. It is judged after the scout."""

    def __getstate__(self) -> dict[str, object]:
        """A pickle holds no model: `reopen` takes that of a fresh study."""
        return {**vars(self), "_cohort": None}

    @property
    def checkpoint(self) -> int:
        return self.schedule.last.target

    @property
    def simulated(self) -> int:
        return self._scouted + sum(output.simulated for output in self.outputs.values())

    @property
    def least_work(self) -> tuple[int, int]:
        if any(getattr(self.options, name) is not None for name in ("length", *BOUNDS)):
            return 0, 0
        least = least_records(self.options)
        return least * self.options.replications, REACH * (least < REACH)

    def commands(self) -> Iterator[Command]:
        self._request()
        commands, self._commands = self._commands, []
        return iter(commands)

    def receive(self, delivery: Delivery) -> None:
        if self._scout is None:
            self._take(delivery)
        elif delivery.cohort == self._scout.name:
            self._scout.receive(delivery)
        else:
            self._held_back.append(delivery)

    def fail(self, cohort: str, failure: Exception) -> None:
        if self._scout is None:
            raise failure
        if cohort != self._scout.name:
            self._held_back.append(failure)
            return
        raise type(failure)(
            f"{failure}\n\nThat replication is the scout, which runs further than the others to "
            "check that nothing changes later. If the model is not meant to run so far, give "
            "--max-length. With --min-length there is no scout."
        ) from failure.__cause__

    def decide(self) -> None:
        if self._scout is None:
            self._judge()
        elif self._scout.tables is not None:
            self._take_scout(self._scout)
            while self._held_back and not (self._scout or self.finished):
                self._request()
                if isinstance(delivery := self._held_back.popleft(), Exception):
                    raise delivery
                self._take(delivery)
                self._judge()

    @property
    def can_be_saved(self) -> bool:
        under_way = self._run_on_until is None and self._scout is None
        return under_way and not all(output.at_limit for output in self.outputs.values())

    def reopen(self, fresh: "Study", recovery: RecoveryPoint) -> bool:
        """Carry on from a saved state, unless the options of `fresh` would have led to another."""
        options = fresh.options
        if not all(output.can_aim_at(options) for output in self.outputs.values()):
            return False
        self.options, self._cohort = options, fresh._cohort
        self._commands = [Open(self._cohort, recovery)]
        for output in self.outputs.values():
            output.aim_at(options)
        self._check_units()
        self.schedule.withdraw(self.outputs)
        self.decide()
        return True

    def _request(self) -> None:
        if self._scout is None:
            give = self.schedule.requests if self._run_on_until is None else self.schedule.questions
            requests = give(self.options, self.outputs)
            self._commands += [Advance(self._cohort.name, request) for request in requests]

    def _judge(self) -> None:
        if self._run_on_until is not None:
            self.finished = self.checkpoint >= self._run_on_until or not self._has_questions()
            return
        plans = self.schedule.last.plans
        for name, output in self.outputs.items():
            output.assess(self.checkpoint, self._ended, planned=name in plans)
        self._send_scout_or_end()

    def _send_scout_or_end(self) -> None:
        over = not self._awaits_an_output() and all(o.ending for o in self.outputs.values())
        wanted = {name: output.errand(checking=over) for name, output in self.outputs.items()}
        if errands := {name: errand for name, errand in wanted.items() if errand}:
            self._send_scout(errands, " check" * over)
        elif over:
            self._conclude()
            self.finished = not self._has_questions()
            self._run_on_until = 2 * self.checkpoint + 2 * LEAST_EACH

    def _send_scout(self, errands: Mapping[str, Errand], purpose: str) -> None:
        self._scout = Scout(f"{self._cohort.name} scout {self.checkpoint}{purpose}", errands)
        plans = {n: plan for n, each in self.outputs.items() if (plan := each.plan())}
        self._commands += self._scout.commands(self._cohort, plans)

    def _take_scout(self, scout: Scout) -> None:
        self._scout, self._scouted = None, self._scouted + scout.records
        self._scout_ended |= scout.ended
        self._commands.append(Retire(scout.name))
        self._learn(scout.tables or {})
        self._send_scout_or_end()

    def _learn(self, scouted: Mapping[str, WindowTable | None]) -> None:
        for name, table in scouted.items():
            self.outputs[name].take_scout(table)

    def _traces(self) -> dict[str, Any]:
        return {name: traces(output) for name, output in self.outputs.items()}

    def _conclude(self) -> None:
        for output in self.outputs.values():
            output.conclude()

    def outcome(self, interruption: Ending | None = None) -> StudyOutcome:
        if interruption is not Ending.RUNNING:
            self._conclude()
        options, outputs = self.options, {}
        warnings: list[tuple[str | None, Note]] = []
        by_ks = options.method == "ks" and options.period is None
        if by_ks and options.replications < ADVISED_REPLICATIONS:
            warnings += [(None, Note(Notice.FEW_REPLICATIONS, {"advised": ADVISED_REPLICATIONS}))]
        if self._scout_ended and not self._ended:
            warnings += [(None, Note(Notice.SCOUT_ENDED))]
        notes = [note for _, note in sorted(self._notes.items())]
        warnings += [(n.facts.get("output"), n) for n in notes]
        warnings = [each for each in warnings if each[0] is None or each[0] in self.outputs]
        for name, output in self.outputs.items():
            outputs[name], notes = describe(output, interruption)
            warnings += [(name, note) for note in notes]
        collectors = [output.collector for output in self.outputs.values() if output.collector]
        used = self._scouted + sum(
            row.records for collector in collectors for row in collector.rows
        )
        drawn, scouting = self._traces(), self._scout.target if self._scout else 0
        return StudyOutcome(options, interruption, tuple(warnings), used, outputs, drawn, scouting)

    def progress(self, outcome: StudyOutcome) -> dict[str, OutputProgress]:
        return {name: progress(output, outcome) for name, output in self.outputs.items()}

    def phases(self) -> dict[str, tuple[str, float]]:
        return {name: (output.phase, output.length) for name, output in self.outputs.items()}

    def _take(self, delivery: Delivery) -> None:
        reports = delivery.reports
        if not self.checkpoint:
            standings = (
                s for r in reports for o in r.outputs.values() for s in o.standings.values()
            )
            self._first_yield = max((progress for progress, _, _ in standings), default=0)
        self.schedule.arrive(self.outputs)
        # In the order in which the replications first gave them, whichever worker that was on.
        firsts = [
            (min(each.standings), place, name, each)
            for report in reports
            for place, (name, each) in enumerate(report.outputs.items())
            if name not in self.outputs
        ]
        for _, _, name, first in sorted(firsts, key=lambda each: each[:3]):
            if name not in self.outputs:
                self.outputs[name] = Output(name, self.options, self._first_yield, first)
                self._check_units()
        for name, output in self.outputs.items():
            output.receive([r.outputs[name] for r in reports if name in r.outputs], self.checkpoint)
            if output.collector:
                self.schedule.admit(name)
        for report in reports:
            self._ended.update(report.ended)
            self._ignored |= report.ignored
            for number, remarks in report.remarks.items():
                for remark in remarks:
                    if remark.topic is Topic.NOTE:
                        note = remark.value
                        self._notes[note.code.name, note.facts.get("output", "")] = note
                        continue
                    for output in self.outputs.values():
                        output.method.remark(number, remark)

    def _check_units(self) -> None:
        check_units(self.options, {name: output.unit for name, output in self.outputs.items()})

    def _awaits_an_output(self) -> bool:
        missing = self.options.named_outputs - self.outputs.keys() - self._ignored
        if self.outputs and not missing:
            return False
        seen = self.outputs.keys() | self._ignored
        slip = misspelt(self.options.named_outputs, seen)
        if slip and self.options.value("min_length", slip[0]) is None:
            raise UsageError(slip_error(*slip))
        over = len(self._ended) == self.options.replications
        patience = max([PATIENCE, *(self.options.value("min_length", n) or 0 for n in missing)])
        if missing and (over or self.checkpoint >= patience) and (self.outputs or self._ignored):
            name = min(missing)
            raise UsageError(
                f"the model gave no output {name!r} in {self.checkpoint:,} steps. "
                f"{suggestion(name, seen)} If it starts later, wait for it with --min-length "
                f"{name}=STEPS."
            )
        if over or self.checkpoint >= 4 * patience:
            raise ModelError("the model gave no observations. It must yield or record some.")
        return True

    def _has_questions(self) -> bool:
        return any(output.questions() is not None for output in self.outputs.values())
