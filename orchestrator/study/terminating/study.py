"""The inquiry behind a terminating run: it adds replications until every output is precise."""

import copy
import dataclasses
import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.notes import Note
from mrip.algorithms.steady_state.estimands import to_gather
from mrip.algorithms.terminating.estimates import FEWEST, looks_fixed
from mrip.algorithms.terminating.tally import TallyPlan
from mrip.algorithms.terminating.totals import Totals, in_order
from mrip.orchestrator.options.parsers import EVERY
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.result import plain
from mrip.orchestrator.study.inquiry import Inquiry
from mrip.orchestrator.study.names import misspelt, slip_error
from mrip.orchestrator.study.outcome import Ending, Notice, StudyOutcome
from mrip.orchestrator.study.progress import OutputProgress
from mrip.orchestrator.study.validation import check_terminating, refuse_times
from mrip.workers.errors import ModelError, UsageError
from mrip.workers.messages import (
    Advance,
    AdvanceRequest,
    Axes,
    Cohort,
    Command,
    Delivery,
    Open,
    RecoveryPoint,
    TallyReport,
)
from mrip.workers.models.model import Model
from mrip.workers.models.yields import MOST_OUTPUTS, Aside
from mrip.workers.runtime.worker import SEEDING_ADVICE

from .output import TerminatingOutput

# Each checkpoint adds this share of the replications, which overshoots by half as much on average.
GROWTH, SMALLEST_STEP, LARGEST_STEP = 1 / 16, 8, 2**15
# The replications are dealt to at most so many lanes, and each worker takes some of those.
MOST_LANES = 1024
# The workers have so many requests in hand, and more while half of the forecast is still ahead.
FEWEST_AHEAD, MOST_AHEAD = 3, 16
# A named output that so many replications have not given is taken to be misspelt, and results that
# they all share are taken to be fixed.
PATIENCE = 1024


class TerminatingStudy(Inquiry[StudyOutcome]):
    def __init__(self, model: Model, options: Options, name: str = "run") -> None:
        self.options = options
        check_terminating(options)
        tallies = {
            each: TallyPlan(options.terminating_warmup(each), *to_gather(options.estimates(each)))
            for each in (EVERY, *options.named_outputs)
        }
        until = options.until if isinstance(options.until, float) else math.inf
        lanes, axes = min(options.replications, MOST_LANES), Axes(until=until, tallies=tallies)
        only = frozenset(options.only)
        self._cohort = Cohort(model, options.seed or 0, lanes, only, name=name, axes=axes)
        self._commands: list[Command] = [Open(self._cohort)]
        self.outputs: dict[str, TerminatingOutput] = {}
        self._count, self._pending = 0, deque[int]()
        self._keys: tuple[frozenset[str], int] | None = None
        self._cut_off: dict[frozenset[str], int] = {}
        self._ignored: set[str] = set()
        self._notes: dict[object, Note] = {}
        self._note_counts = Counter[object]()
        self._time = np.zeros(1)
        """The simulated time of all the replications together."""
        self._no_events = {plan.warmup: Totals(0.0) for plan in tallies.values()}
        """For each warm-up, the totals of a rate that has yet to count anything."""

    def __getstate__(self) -> dict[str, object]:
        """A pickle holds no model: `reopen` takes that of a fresh study."""
        return {**vars(self), "_cohort": None}

    @property
    def checkpoint(self) -> int:
        return self._count

    @property
    def simulated(self) -> int:
        return sum(output.totals.records for output in self.outputs.values())

    @property
    def can_be_saved(self) -> bool:
        return self._count < self.options.most_replications or not self.options.has_precision

    def reopen(self, fresh: "TerminatingStudy", recovery: RecoveryPoint) -> bool:
        """Carry on from a saved state, unless the options of `fresh` would have stopped sooner."""
        new, old = fresh.options, self.options
        for name in self.outputs:
            pairs = [
                (new.value(o, name), old.value(o, name)) for o in ("precision", "abs_precision")
            ]
            stricter = all((a or 0) <= (b or 0) for a, b in pairs) and any(a for a, _ in pairs)
            if not (stricter or not any(b for _, b in pairs)) or self.outputs[name].given_up:
                return False
        if self._count > new.most_replications:
            return False
        self.options, self._cohort = new, fresh._cohort
        self._commands, self._pending = [Open(self._cohort, recovery)], deque()
        for output in self.outputs.values():
            output.options = new
        self.decide()
        return True

    def commands(self) -> Iterator[Command]:
        share = min((output.share for output in self.outputs.values()), default=0.0)
        likely = max(
            self._count / share / 2 if share else 0, self._count + self.options.replications
        )
        last = self._pending[-1] if self._pending else self._count
        while len(self._pending) < (MOST_AHEAD if last < likely else FEWEST_AHEAD):
            if last >= self.options.most_replications:
                break
            self._pending.append(last := self._after(last))
            self._commands.append(Advance(self._cohort.name, AdvanceRequest(last)))
        commands, self._commands = self._commands, []
        return iter(commands)

    def receive(self, delivery: Delivery) -> None:
        reports = [report.tally for report in delivery.reports if report.tally]
        self._count = self._pending.popleft()
        self._ignored.update(*(report.ignored for report in delivery.reports))
        self._check_keys(reports)
        self._open_outputs(reports)
        times = in_order((report.times for report in reports), 2)
        self._check_ends(reports, timed=bool(len(times)))
        np.add.at(self._time, np.zeros(len(times), np.intp), times[:, 1])
        zeros = {warmup: _no_events(times, warmup) for warmup in self._no_events}
        for name, output in self.outputs.items():
            key = name, output.kind
            own = zeros[self.options.terminating_warmup(name)] if output.kind == "rate" else None
            output.add([r.outputs[key] for r in reports if key in r.outputs], own)
        for warmup, totals in self._no_events.items():
            totals.add([], zeros[warmup], points=False)
        for _, note in sorted((n for r in reports for n in r.notes), key=lambda each: each[0]):
            subject = note.code, note.facts.get("output")
            self._notes.setdefault(subject, note)
            self._note_counts[subject] += note.facts.get("count", 0)
            if note.code is Aside.UNFINISHED:
                self.outputs[note.facts["output"]].unserved += note.facts["count"]

    def decide(self) -> None:
        for output in self.outputs.values():
            output.judge(self._count)
        self._refuse_slips()
        if self._count < self.options.replications:
            return
        if self._awaits_an_output():
            return
        if self._too_alike:
            return
        if looks_fixed([output.totals for output in self.outputs.values()]):
            raise ModelError(
                f"all {self._count:,} replications gave the same results, so they seem not to be "
                f"independent. {SEEDING_ADVICE} If only a rare event tells them apart, raise -p."
            )
        aimed = [o for n, o in self.outputs.items() if self.options.asks_precision_of(n)]
        self.finished = self._spent or all(each.share >= 1 or each.given_up for each in aimed)

    def outcome(self, interruption: Ending | None = None) -> StudyOutcome:
        limit = Ending.MAX_REPLICATIONS if self.options.has_precision else Ending.REPLICATIONS
        time = float(f"{self._time[0] / self._count:.10g}") if self._time[0] else None
        warnings: list[tuple[str | None, Note]] = []
        outputs = {}
        if self.finished and self._count < FEWEST:
            warnings.append((None, Note(Notice.FEW_TO_END, {"advised": FEWEST})))
        for note in self._notes.values():
            if (name := note.facts.get("output")) is None or name in self.outputs:
                total = {"count": self._note_counts[note.code, name], "replications": self._count}
                warnings.append((name, Note(note.code, {**note.facts, **total})))
        for name, output in self.outputs.items():
            outputs[name], notes = output.describe(interruption or limit, time)
            warnings += [(name, note) for note in notes]
        options = dataclasses.replace(self.options, replications=max(self._count, 1))
        drawn = self._traces()
        found = StudyOutcome(options, interruption, tuple(warnings), self.simulated, outputs, drawn)
        return dataclasses.replace(found, method="terminating")

    def progress(self, outcome: StudyOutcome) -> dict[str, OutputProgress]:
        running, first = (
            outcome.interruption is Ending.RUNNING,
            self._count / self.options.replications,
        )
        return {
            name: OutputProgress(
                phase="estimating" if running and found.status != "converged" else found.status,
                unit=found.fields["unit"],
                length=found.fields["length"],
                warmup=found.fields["warmup"],
                estimates=plain(self.outputs[name].estimates),
                share=min(self.outputs[name].share, first, 1.0) or None,
                seconds_left=None,
                edges=[],
                means=[],
                replications=self._count,
            )
            for name, found in outcome.outputs.items()
        }

    @property
    def _spent(self) -> bool:
        return self._count >= self.options.most_replications

    @property
    def _too_alike(self) -> bool:
        """Whether all results are the same so far, and may yet differ by a rare event."""
        moved = any(output.totals.moved for output in self.outputs.values())
        return not (moved or self._spent or self._count >= PATIENCE)

    def _traces(self) -> dict[str, Any]:
        return {name: output.traces() for name, output in self.outputs.items()}

    def _after(self, count: int) -> int:
        """The next checkpoint. They depend only on the first batch and the limit."""
        first, step = self.options.replications, max(int(count * GROWTH), SMALLEST_STEP)
        if count < first:
            return min(max(2 * count, 64) if count else 8, count + LARGEST_STEP, first)
        return min(count + min(step, LARGEST_STEP), self.options.most_replications)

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

    def _refuse_slips(self) -> None:
        if slip := misspelt(self.options.named_outputs, self.outputs.keys() | self._ignored):
            raise UsageError(slip_error(*slip))

    def _awaits_an_output(self) -> bool:
        missing = self.options.named_outputs - self.outputs.keys() - self._ignored
        if self.outputs and not missing:
            return False
        if not self._spent and not self._keys and self._count < PATIENCE:
            return True
        if seen := ", ".join(sorted(self.outputs.keys() | self._ignored)):
            raise UsageError(
                f"the model gave no output {min(missing)!r} in {self._count:,} replications. Its "
                f"outputs: {seen}."
            )
        before = " before --until" * isinstance(self.options.until, float)
        raise ModelError(
            f"the model gave no observations{before}. It must return, yield, record or print some."
        )


def _no_events(times: Floats, warmup: float) -> Floats:
    """The replications as rows of a rate that counted nothing after the warm-up."""
    numbers, ends = times[times[:, 1] > warmup].T
    nothing = np.zeros(len(ends))
    return np.column_stack((numbers, nothing, ends - warmup, nothing, nothing))
