"""The study of a model whose replications end."""

import copy
import dataclasses
import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.estimator.estimands import to_gather
from mrip.algorithms.notes import Note
from mrip.algorithms.terminating.tally import TallyPlan
from mrip.algorithms.terminating.totals import Totals, in_order, looks_fixed
from mrip.algorithms.terminating.units import FEWEST
from mrip.orchestrator.options.parsers import EVERY
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.result import plain
from mrip.orchestrator.study.base import Study
from mrip.orchestrator.study.derived import DerivedOutput, with_derived
from mrip.orchestrator.study.names import for_model, missing_outputs, never_given
from mrip.orchestrator.study.outcome import Ending, Notice, StudyOutcome
from mrip.orchestrator.study.precision import Precision
from mrip.orchestrator.study.progress import OutputProgress
from mrip.orchestrator.study.validation import check_terminating, refuse_times
from mrip.workers.errors import ModelError, UsageError
from mrip.workers.messages import (
    Advance,
    AdvanceRequest,
    Axes,
    Cohort,
    Delivery,
    Open,
    RecoveryPoint,
    TallyReport,
)
from mrip.workers.models.model import Model
from mrip.workers.models.yields import MOST_OUTPUTS, ModelNotice
from mrip.workers.runtime.worker import SEEDING_ADVICE

from .output import TerminatingOutput

# The replications are dealt to at most so many lanes, and each worker takes some of those.
MOST_LANES = 1024
# The first request is small, so that a misspelt name soon shows. None is large, to bound reports.
FIRST_REQUEST = 8
LARGEST_REQUEST = 2**15
# A named output that so many replications have not given is taken to be misspelt, and results that
# they all share are taken to be fixed.
LONGEST_WAIT = 1024


class TerminatingStudy(Study):
    def __init__(self, model: Model, options: Options, name: str = "run") -> None:
        options = for_model(options, model.parameters())
        check_terminating(options)
        tallies = {}
        for output in (EVERY, *options.named_outputs):
            gathered = to_gather(options.estimates(output))
            tallies[output] = TallyPlan(options.terminating_warmup(output), *gathered)
        until = options.until if isinstance(options.until, float) else math.inf
        cohort = Cohort(
            model,
            options.seed or 0,
            min(options.replications, MOST_LANES),
            options.analysed,
            name=name,
            axes=Axes(until=until, tallies=tallies),
        )
        super().__init__(cohort, options)
        self.outputs: dict[str, TerminatingOutput] = {}
        self.pending = deque[int]()
        """The numbers of replications that have been asked for, and not yet reported."""
        self.ready = False
        """Whether it has its first batch, every output that is named, and results that differ."""
        self._count = 0
        self._unjudged = False
        self._keys: tuple[frozenset[str], int] | None = None
        self._cut_off: dict[frozenset[str], int] = {}
        self._ignored: set[str] = set()
        self._notes: dict[object, Note] = {}
        self._note_counts = Counter[object]()
        self._time = np.zeros(1)
        """The simulated time of all the replications together."""
        self._no_events = {plan.warmup: Totals(0.0) for plan in tallies.values()}
        """For each warm-up, the totals of a rate that has yet to count anything."""

    @property
    def checkpoint(self) -> int:
        return self._count

    @property
    def simulated(self) -> int:
        return sum(output.totals.records for output in self.outputs.values())

    @property
    def room(self) -> float:
        return Options.MOST / max(self._count, 1)

    @property
    def at_limit(self) -> bool:
        return self._count >= self.options.most_replications

    @property
    def has_enough(self) -> bool:
        """Whether a run would end here."""
        settled = all(output.settled for output in self.outputs.values())
        settled = settled and all(map(self._is_settled, self.derived()))
        enough = settled and self._count >= self.options.least_replications
        return self.ready and (enough or self.at_limit)

    def reopen(self, fresh: Self, recovery: RecoveryPoint) -> bool:
        options = fresh.options
        if self._count > options.most_replications:
            return False
        for name in options.derived:
            if not Precision.of(options, name).is_as_strict_as(Precision.of(self.options, name)):
                return False
        for name, output in self.outputs.items():
            precision = Precision.of(options, name)
            if output.given_up or not precision.is_as_strict_as(output.precision):
                return False
            # A bound on a rare event could have ended the run before the event had its count.
            if precision.absolute and not output.precision and not options.replications_given:
                return False
        self.options = options
        self._cohort = fresh._cohort
        self._commands = [Open(self._cohort, recovery)]
        self.pending.clear()
        for output in self.outputs.values():
            output.options = options
        return True

    def advance(self, target: int) -> None:
        """Make replications until there are so many, or as many as the options allow."""
        target = min(target, self.options.most_replications)
        count = self.pending[-1] if self.pending else self._count
        while count < target:
            count = min(count + LARGEST_REQUEST if count else FIRST_REQUEST, target)
            self.pending.append(count)
            self._commands.append(Advance(self.name, AdvanceRequest(count)))

    def receive(self, delivery: Delivery) -> None:
        reports = [report.tally for report in delivery.reports if report.tally]
        self._count = self.pending.popleft()
        self._unjudged = True
        self._ignored.update(*(report.ignored for report in delivery.reports))
        self._check_keys(reports)
        self._open_outputs(reports)
        times = in_order((report.times for report in reports), 2)
        self._check_ends(reports, timed=bool(len(times)))
        # One by one, so that the sum does not depend on how the work was shared.
        np.add.at(self._time, np.zeros(len(times), np.intp), times[:, 1])
        self._add(reports, times)
        self._take_notes(reports)

    def step(self) -> bool:
        if not self._unjudged:
            return False
        self._unjudged = False
        for output in self.outputs.values():
            output.judge(self._count)
        missing = missing_outputs(self.options, self.outputs.keys() | self._ignored)
        has_first_batch = self._count >= self.options.replications
        self.ready = has_first_batch and self._has_outputs(missing) and self._has_variety()
        return True

    def assessments(self) -> dict[str, Assessment]:
        return {name: output.assessment for name, output in self.outputs.items()}

    def outcome(self, interruption: Ending | None = None) -> StudyOutcome:
        ending = interruption
        if interruption is None or (interruption is Ending.RETIRED and self.at_limit):
            chosen = self.options.chooses_replications
            ending = Ending.MAX_REPLICATIONS if chosen else Ending.REPLICATIONS
        assert ending is not None
        time = float(f"{self._time[0] / self._count:.10g}") if self._time[0] else None
        outputs = {name: output.outcome(ending, time) for name, output in self.outputs.items()}
        outcome = StudyOutcome(
            dataclasses.replace(self.options, replications=max(self._count, 1)),
            interruption,
            self._warnings(),
            self.simulated,
            outputs,
            method="terminating",
        )
        return with_derived(outcome, self.derived(), ending)

    def traces(self) -> dict[str, Any]:
        return {name: output.traces() for name, output in self.outputs.items()}

    def _own_progress(self, outcome: StudyOutcome) -> dict[str, OutputProgress]:
        running = outcome.interruption is Ending.RUNNING
        of_least = self._count / self.options.least_replications
        return {
            name: OutputProgress(
                phase="estimating" if running and shown.status != "converged" else shown.status,
                unit=shown.fields["unit"],
                length=shown.fields["length"],
                warmup=shown.fields["warmup"],
                estimates=plain(self.outputs[name].assessment.estimates),
                share=min(self.outputs[name].progress, of_least, 1.0) or None,
                seconds_left=None,
                edges=[],
                means=[],
                replications=self._count,
            )
            for name, shown in outcome.outputs.items()
            if name in self.outputs
        }

    def _is_settled(self, derived: DerivedOutput) -> bool:
        """Whether a derived output needs no more replications that its sources could use."""
        if not derived.precision and self._count >= self.options.most_without_precision:
            return True
        sources = (self.outputs[name] for name in derived.sources if name in self.outputs)
        return derived.settled or any(source.given_up for source in sources)

    def _warnings(self) -> tuple[tuple[str | None, Note], ...]:
        warnings: list[tuple[str | None, Note]] = []
        if self.has_enough and self._count < FEWEST:
            warnings.append((None, Note(Notice.FEW_TO_END, {"advised": FEWEST})))
        for note in self._notes.values():
            name = note.facts.get("output")
            if name is None or name in self.outputs:
                total = {"count": self._note_counts[note.code, name], "replications": self._count}
                warnings.append((name, Note(note.code, {**note.facts, **total})))
        return tuple(warnings)

    def _add(self, reports: Sequence[TallyReport], times: Floats) -> None:
        zeros = {warmup: _no_events(times, warmup) for warmup in self._no_events}
        for name, output in self.outputs.items():
            key = name, output.kind
            tallies = [report.outputs[key] for report in reports if key in report.outputs]
            is_rate = output.kind == "rate"
            output.add(tallies, zeros[self.options.terminating_warmup(name)] if is_rate else None)
        for warmup, totals in self._no_events.items():
            totals.add([], zeros[warmup], points=False)

    def _take_notes(self, reports: Sequence[TallyReport]) -> None:
        numbered = (item for report in reports for item in report.notes)
        for _, note in sorted(numbered, key=lambda item: item[0]):
            if note.code is ModelNotice.SHARE:
                if note.facts["output"] in self.outputs:
                    self.outputs[note.facts["output"]].is_share = True
                continue
            subject = note.code, note.facts.get("output")
            self._notes.setdefault(subject, note)
            self._note_counts[subject] += note.facts.get("count", 0)
            if note.code is ModelNotice.UNFINISHED:
                self.outputs[note.facts["output"]].unserved += note.facts["count"]

    def _check_keys(self, reports: Sequence[TallyReport]) -> None:
        for number, keys in sorted((n, keys) for r in reports for keys, n in r.keys.items()):
            if self.options.until not in (None, "end") or self.options.has_warmup:
                raise UsageError(
                    "the model returns its results, so it decides its own end and warm-up. Leave "
                    "out --until and --warmup, and give the model a parameter for them instead."
                )
            usual, first = self._keys = self._keys or (keys, number)
            if keys != usual:
                raise ModelError(
                    f"the model must return the same keys each time, but only one of replications "
                    f"{first} and {number} has {min(keys ^ usual)!r}. Return 0 for a count of "
                    "nothing, and an empty list for an output with no observation."
                )

    def _check_ends(self, reports: Sequence[TallyReport], *, timed: bool) -> None:
        """To leave out the replications that were slow to give an output would bias it."""
        for number, reached in sorted((n, each) for r in reports for each, n in r.cut_off.items()):
            self._cut_off.setdefault(reached, number)
        for name in () if timed else self.outputs:
            refuse_times(self.options, name)
        for reached, number in self._cut_off.items():
            if short := self.outputs.keys() - reached:
                raise UsageError(
                    f"the model has no clock, so --until is in each output's own unit, and "
                    f"{min(short)!r} fell far behind the others in replication {number}. Choose "
                    "outputs with --only, or let the model end by itself and give --until end."
                )

    def _open_outputs(self, reports: Sequence[TallyReport]) -> None:
        """In the order in which the replications first gave them, whichever worker that was on."""
        firsts = sorted((r.firsts[name], name, kind) for r in reports for name, kind in r.outputs)
        for _, name, kind in firsts:
            if name not in self.outputs:
                totals = self._no_events[self.options.terminating_warmup(name)]
                totals = copy.deepcopy(totals) if kind == "rate" else Totals()
                self.outputs[name] = TerminatingOutput(name, kind, self.options, totals)
            if self.outputs[name].kind != kind:
                raise ModelError(f"output {name!r} is of another kind in some replications.")
        if len(self.outputs) > MOST_OUTPUTS:
            raise ModelError(f"the model has over {MOST_OUTPUTS} outputs; reuse names.")

    def _has_outputs(self, missing: Sequence[str]) -> bool:
        """Whether every output that is needed has appeared. One that never will is refused."""
        if self.outputs and not missing:
            return True
        if not self.at_limit and not self._keys and self._count < LONGEST_WAIT:
            return False
        seen = self.outputs.keys() | self._ignored
        if seen:
            raise never_given(missing[0], seen, f"{self._count:,} replications")
        before = " before --until" if isinstance(self.options.until, float) else ""
        raise ModelError(
            f"the model gave no observations{before}. It must return, yield, record or print some."
        )

    def _has_variety(self) -> bool:
        """Whether the results differ, or have had their chance to. Copies are refused."""
        every = [output.totals for output in self.outputs.values()]
        may_yet_differ = not self.at_limit and self._count < LONGEST_WAIT
        if may_yet_differ and not any(totals.moved for totals in every):
            return False
        if looks_fixed(every):
            raise ModelError(
                f"all {self._count:,} replications gave the same results, so they seem not to be "
                f"independent. {SEEDING_ADVICE} If only a rare event tells them apart, raise -p."
            )
        return True


def _no_events(times: Floats, warmup: float) -> Floats:
    """The replications as rows of a rate that counted nothing after the warm-up."""
    numbers, ends = times[times[:, 1] > warmup].T
    nothing = np.zeros(len(ends))
    return np.column_stack((numbers, nothing, ends - warmup, nothing, nothing))
