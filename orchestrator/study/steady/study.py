"""The study of one model's steady state."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.ks.rule import ADVISED_REPLICATIONS
from mrip.algorithms.notes import Note
from mrip.algorithms.windows.table import WindowTable
from mrip.orchestrator.options.run import BOUNDS, Options
from mrip.orchestrator.study.base import Study
from mrip.orchestrator.study.derived import with_derived
from mrip.orchestrator.study.methods.registry import METHODS
from mrip.orchestrator.study.names import for_model, missing_outputs, never_given
from mrip.orchestrator.study.outcome import Ending, Notice, StudyOutcome
from mrip.orchestrator.study.progress import OutputProgress, Workload
from mrip.orchestrator.study.validation import check_replications, check_steady, check_units
from mrip.workers.errors import ModelError
from mrip.workers.messages import (
    Advance,
    Axes,
    Cohort,
    Delivery,
    Open,
    RecoveryPoint,
    Report,
    Retire,
)
from mrip.workers.models.model import Model
from mrip.workers.models.yields import EVERY, ModelNotice, Topic

from .findings import outcome_of
from .output import Output
from .positions import LATEST_FIRST_RECORD
from .requests import Requests
from .scout import Scout, scout_plan
from .scouting import REACH, Scouting
from .stopping import LIMIT
from .traces import progress, traces


class SteadyStudy(Study):
    """One cohort of this `name`, and a scout when one is sent.

    While it awaits the scout, what the replications deliver is held back. So it judges things in
    the same order on any hardware.
    """

    def __init__(self, model: Model, options: Options, name: str = "run") -> None:
        options = for_model(options, model.parameters())
        check_steady(options)
        check_replications(options)
        method = METHODS[options.method]
        periods = {output: options.value("period", output) for output in options.named_outputs}
        periods[EVERY] = options.value("period", EVERY)
        cohort = Cohort(
            method.prepare(model, options),
            options.seed or 0,
            options.replications,
            options.analysed,
            name=name,
            axes=Axes(not method.allows_cycles, periods, options.bins),
        )
        super().__init__(cohort, options)
        self.outputs: dict[str, Output] = {}
        self.requests = Requests()
        self.awaiting_scout = False
        self.unjudged = False
        """Whether it has taken reports that it has yet to judge."""
        self._concluded = False
        self._held_back: deque[Delivery | Exception] = deque()
        self._ended: set[int] = set()
        self._ignored: set[str] = set()
        self._shares: set[str] = set()
        self._notes: dict[tuple[str, str], Note] = {}
        self._first_yield = 0
        self.scout = Scout(cohort, f"{name} scout")
        self._scouted: dict[str, int] = {}
        """The records that the scout has given of each output."""
        self._scout_ended = False
        self._in_scout: set[str] = set()
        """The outputs that the scout has given."""
        self._set_aside = 0
        """The records of replications that were given up for fewer."""
        self._scoutings: dict[str, Scouting] = {}
        """What the scout had by then shown of each output."""

    @property
    def checkpoint(self) -> int:
        return self.requests.last.target

    @property
    def simulated(self) -> int:
        records = (int(output.positions.records.sum()) for output in self.outputs.values())
        return sum(records) + sum(self._scouted.values()) + self._set_aside

    @property
    def room(self) -> float:
        return LIMIT / max(self.checkpoint, 1)

    @property
    def workload(self) -> Workload:
        replicated = sum(int(output.positions.records.sum()) for output in self.outputs.values())
        a_step = sum(output.positions.records_a_step for output in self.outputs.values()) or 1.0
        way = self.scout.target
        left = way - self.scout.checkpoint if self.scout.busy else 0
        return Workload(replicated, self._set_aside + way * a_step, left * a_step, a_step)

    @property
    def halted(self) -> bool:
        """Whether the model, or one of its outputs, has been seen to stop for good."""
        silent = any(output.ending is Ending.SILENT for output in self.outputs.values())
        return bool(self._ended) or self._scout_ended or silent

    @property
    def derived_settled(self) -> bool:
        """Whether no derived output needs more data that its sources could give."""
        spent = {name for name, output in self.outputs.items() if output.phase.final}
        return all(
            output.settled or spent.intersection(output.sources) for output in self.derived()
        )

    def reopen(self, fresh: Self, recovery: RecoveryPoint) -> bool:
        if not all(output.can_aim_at(fresh.options) for output in self.outputs.values()):
            return False
        # Other aims might not have thinned the replications, or sent the scout so far.
        swayed = self._set_aside or self._scouted or self.options.derive
        if swayed and not self._same_aims(fresh.options):
            return False
        count = self.options.replications
        self.options = (
            replace(fresh.options, replications=count) if self._set_aside else fresh.options
        )
        self._cohort = replace(fresh._cohort, replications=count, name=self.name)
        self.scout = self.scout.again(fresh._cohort)
        self._commands = [Open(self._cohort, recovery)]
        for output in self.outputs.values():
            output.aim_at(self.options)
        self._check_units()
        self.requests.withdraw(self.outputs)
        return True

    def retire(self) -> None:
        super().retire()
        if self.scout.target:
            self._commands.append(Retire(self.scout.name))

    def start_scout(self, target: int = REACH) -> None:
        """Set the scout going, unless the user has given a length or a limit that may stop it."""
        if all(getattr(self.options, name) is None for name in ("length", *BOUNDS)):
            # It comes first, so that an engine can keep a worker for it.
            self._commands = self.scout.start(target) + self._commands

    def thin(self, replications: int) -> None:
        """Start again with fewer replications. The scout goes on."""
        self._set_aside += self._analysed
        super().retire()
        self.name = f"{self.name} of {replications}"
        self.options = replace(self.options, replications=replications)
        self._cohort = replace(self._cohort, replications=replications, name=self.name)
        self._commands.append(Open(self._cohort))
        self._scoutings = {name: output.scouting for name, output in self.outputs.items()}
        self.outputs = {}
        self.requests = Requests()
        self._held_back.clear()

    def advance(self, target: int, *, horizon: int = 0, asking: bool = False) -> None:
        """Send the replications on to a checkpoint, `asking` the methods' questions if so told."""
        request = self.requests.make(target, self.outputs, asking=asking, horizon=horizon)
        self._commands.append(Advance(self.name, request))

    def receive(self, delivery: Delivery) -> None:
        if delivery.cohort == self.scout.name:
            self.scout.receive(delivery)
        elif self.awaiting_scout:
            self._held_back.append(delivery)
        else:
            self._take(delivery.reports)

    def fail(self, cohort: str, failure: Exception) -> None:
        if cohort == self.scout.name:
            self.scout.failure = failure
        elif self.awaiting_scout:
            self._held_back.append(failure)
        else:
            raise failure

    def step(self) -> bool:
        if self.awaiting_scout:
            self.awaiting_scout = self.scout.busy
            return not self.awaiting_scout
        if self._held_back and not self.unjudged:
            delivery = self._held_back.popleft()
            if isinstance(delivery, Exception):
                raise delivery
            self._take(delivery.reports)
        if not self.unjudged:
            return False
        self.unjudged = False
        # Where a statistic overflows or has no value, its comparison fails, and so does the check.
        with np.errstate(all="ignore"):
            for name, output in () if self._concluded else self.outputs.items():
                planned = name in self.requests.last.plans
                output.assess(self.checkpoint, self._ended, planned=planned)
        return True

    def awaits_an_output(self) -> bool:
        """Whether an output that is needed has yet to appear. One that never will is refused."""
        seen = self.outputs.keys() | self._ignored
        missing = missing_outputs(self.options, seen)
        if self.outputs and not missing:
            going = not any(output.phase.final for output in self.outputs.values())
            return going and bool(self._in_scout - seen) and self.checkpoint < LATEST_FIRST_RECORD
        all_ended = len(self._ended) == self.options.replications
        least_lengths = (self.options.value("min_length", name) or 0 for name in missing)
        latest = max([LATEST_FIRST_RECORD, *least_lengths])
        if missing and seen and (all_ended or self.checkpoint >= latest):
            advice = f" If it starts later, wait for it with --min-length {missing[0]}=STEPS."
            raise never_given(missing[0], seen, f"{self.checkpoint:,} steps", advice)
        if all_ended or self.checkpoint >= 4 * latest:
            raise ModelError("the model gave no observations. It must yield or record some.")
        return True

    def follow_troubles(self) -> None:
        """See whether the troubles of unsteady outputs last, or first await the scout for that."""
        targets = {}
        for name, output in self.outputs.items():
            rule = output.rule
            searching = output.evidence and not (output.ending or output.assessment.passed)
            if searching and rule.scouts and not (rule.limit or rule.max_time):
                scouting = output.scouting
                targets[name] = scouting.search_target(
                    output.table, self.checkpoint, output.records, output.reach
                )
        due = {name: target for name, target in targets.items() if target}
        with np.errstate(all="ignore"):
            for name, table in self.scouted(due).items():
                self.outputs[name].search_ahead(table, due[name])
        if any(output.scouting.stuck for output in self.outputs.values()):
            for output in self.outputs.values():
                output.give_up()

    def check_ahead(self) -> None:
        """Compare each steady state with the scout, or first await the scout for that."""
        targets = {
            name: output.reach
            for name, output in self.outputs.items()
            if output.phase.steady and output.needs_scout
        }
        with np.errstate(all="ignore"):
            for name, table in self.scouted(targets).items():
                self.outputs[name].check_ahead(table)

    def scouted(self, targets: Mapping[str, int]) -> dict[str, WindowTable | None]:
        """The scout's windows of some outputs, each as far as a checkpoint or the user's limit.

        If the scout has not come so far there are none, and the study awaits it.
        """
        if not targets or self.awaiting_scout:
            return {}
        scout = self.scout
        plannable = (output for output in self.outputs.values() if output.collector)
        plans = {output.name: scout_plan(output) for output in plannable}
        farthest = max(self.within_limits(name, target) for name, target in targets.items())
        self._commands += scout.ask(farthest, plans)
        if scout.failure:
            raise _failure_of_scout(scout.failure) from scout.failure.__cause__
        self.awaiting_scout = scout.busy
        if scout.busy:
            return {}
        self._scout_ended |= scout.ended
        self._in_scout |= scout.outputs
        tables = {}
        for name in plans:
            tables[name], records = scout.table(name, held=self.outputs[name].held)
            self._scouted[name] = records
        return {name: tables[name] for name in targets}

    def within_limits(self, output: str, target: int) -> int:
        """The target, or the checkpoint at which the output will meet the user's limits."""
        used = self.outputs[output].used
        return min(target, math.ceil(self.checkpoint / used)) if used else target

    def conclude(self) -> None:
        """Judge the outputs for the last time. Later reports only answer the methods' questions."""
        self._concluded = True
        with np.errstate(all="ignore"):
            for output in self.outputs.values():
                output.conclude()

    def assessments(self) -> dict[str, Assessment]:
        steady = (output for output in self.outputs.values() if output.phase.steady)
        return {output.name: output.assessment for output in steady}

    def outcome(self, interruption: Ending | None = None) -> StudyOutcome:
        with np.errstate(all="ignore"):
            outputs = {name: outcome_of(one, interruption) for name, one in self.outputs.items()}
        observations = self._analysed + sum(self._scouted.values()) + self._set_aside
        scouting = self.scout.checkpoint / self.scout.target if self.scout.busy else None
        outcome = StudyOutcome(
            self.options, interruption, self._warnings(), observations, outputs, scouting=scouting
        )
        return with_derived(outcome, self.derived(), interruption or Ending.CONVERGED)

    def traces(self) -> dict[str, Any]:
        return {name: traces(output) for name, output in self.outputs.items()}

    def _own_progress(self, outcome: StudyOutcome) -> dict[str, OutputProgress]:
        return {name: progress(output, outcome) for name, output in self.outputs.items()}

    def _warnings(self) -> tuple[tuple[str | None, Note], ...]:
        options = self.options
        notes = []
        by_ks = options.method == "ks" and options.period is None
        # A thinned run's KS rule had accepted a point before, with all its replications.
        if by_ks and options.replications < ADVISED_REPLICATIONS and not self._set_aside:
            notes.append(Note(Notice.FEW_REPLICATIONS, {"advised": ADVISED_REPLICATIONS}))
        if self._scout_ended and not self._ended:
            notes.append(Note(Notice.SCOUT_ENDED))
        late = sorted(self._in_scout - self.outputs.keys())
        notes += [Note(Notice.ONLY_IN_SCOUT, {"name": name}) for name in late]
        notes += [note for _, note in sorted(self._notes.items())]
        warnings = ((note.facts.get("output"), note) for note in notes)
        return tuple((name, note) for name, note in warnings if name in (None, *self.outputs))

    @property
    def _analysed(self) -> int:
        collectors = (output.collector for output in self.outputs.values() if output.collector)
        return sum(row.records for collector in collectors for row in collector.rows)

    def _same_aims(self, options: Options) -> bool:
        aims = ("precision", "abs_precision", *BOUNDS)
        return all(getattr(options, name) == getattr(self.options, name) for name in aims)

    def _take(self, reports: Sequence[Report]) -> None:
        self.unjudged = True
        if not self.checkpoint:
            outputs = (output for report in reports for output in report.outputs.values())
            standings = (standing for output in outputs for standing in output.standings.values())
            self._first_yield = max((progress for progress, _, _ in standings), default=0)
        self.requests.arrive(self.outputs)
        self._open_outputs(reports)
        for name, output in self.outputs.items():
            own_reports = [report.outputs[name] for report in reports if name in report.outputs]
            output.receive(own_reports, self.checkpoint)
            if output.collector:
                self.requests.admit(name)
        for report in reports:
            self._ended.update(report.ended)
            self._ignored |= report.ignored
            self._take_remarks(report)
        for name, output in self.outputs.items():
            output.is_share = name in self._shares

    def _open_outputs(self, reports: Sequence[Report]) -> None:
        """Add the new outputs, in the order in which the replications first gave them."""
        firsts = [
            (min(first.standings), place, name, first)
            for report in reports
            for place, (name, first) in enumerate(report.outputs.items())
            if name not in self.outputs
        ]
        for _, _, name, first in sorted(firsts, key=lambda item: item[:3]):
            if name not in self.outputs:
                output = Output(name, self.options, self._first_yield, first)
                output.scouting = self._scoutings.get(name, output.scouting)
                self.outputs[name] = output
                self._check_units()

    def _take_remarks(self, report: Report) -> None:
        for number, remarks in report.remarks.items():
            for remark in remarks:
                if remark.topic is Topic.NOTE and remark.value.code is ModelNotice.SHARE:
                    self._shares.add(remark.value.facts["output"])
                elif remark.topic is Topic.NOTE:
                    note = remark.value
                    self._notes[note.code.name, note.facts.get("output", "")] = note
                else:
                    for output in self.outputs.values():
                        output.method.remark(number, remark)

    def _check_units(self) -> None:
        check_units(self.options, {name: output.unit for name, output in self.outputs.items()})


def _failure_of_scout(failure: Exception) -> Exception:
    return type(failure)(
        f"{failure}\n\nThat replication is the scout, which runs further than the others to check "
        "that nothing changes later. If the model is not meant to run so far, give --max-length. "
        "With --min-length there is no scout."
    )
