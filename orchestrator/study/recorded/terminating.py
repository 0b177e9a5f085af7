"""Recorded replications that end, each summed up as one of a terminating run is."""

import math

import numpy as np

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.estimator.estimands import to_gather
from mrip.algorithms.notes import Note
from mrip.algorithms.terminating.tally import Tally, TallyPlan
from mrip.algorithms.terminating.totals import Totals
from mrip.algorithms.terminating.units import FEWEST
from mrip.algorithms.windows.path import NOTHING
from mrip.algorithms.windows.timeline import NUDGE, Timeline
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.derived import derived_outputs, with_derived
from mrip.orchestrator.study.outcome import Ending, Notice, StudyOutcome
from mrip.orchestrator.study.terminating.output import TerminatingOutput
from mrip.orchestrator.study.validation import check_terminating
from mrip.workers.errors import UsageError
from mrip.workers.models.recorded import RecordedPath
from mrip.workers.models.yields import ModelNotice

from .base import Analysis, Data, Finished

# A record ends at its last event, which is a little before the run's end. At least one
# replication must come this near, or the runs were not so long.
NEARLY = 0.9
# The others may end sooner by this many of the longest gap between two records.
SILENCES = 3


class Terminating(Finished[StudyOutcome], Analysis):
    def __init__(self, data: Data, options: Options) -> None:
        if options.replications < 2:
            raise UsageError(
                "--until needs 2 or more replications, and the data have 1. Name the column that "
                "tells them apart in --replication-column, which is `row` if each row is one."
            )
        check_terminating(options)
        self._data = data
        self.options = options
        self._until = options.until if isinstance(options.until, float) else math.inf
        self._outputs = {name: self._summed(name) for name in data.outputs}
        self._expect_none_cut_short()
        warnings: list[tuple[str | None, Note]] = []
        if len(data.labels) < FEWEST:
            warnings.append((None, Note(Notice.FEW_TO_END, {"advised": FEWEST})))
        warnings += [
            (name, Note(ModelNotice.LATE_LEVEL)) for name in data.outputs if self._starts_late(name)
        ]
        outputs = {
            name: output.outcome(Ending.LAST_RECORDED, self._time(name))
            for name, output in self._outputs.items()
        }
        records = sum(output.totals.records for output in self._outputs.values())
        drawn = {name: output.traces() for name, output in self._outputs.items()}
        outcome = StudyOutcome(
            options, None, tuple(warnings), records, outputs, drawn, method="terminating"
        )
        derived = derived_outputs(options, self.assessments())
        super().__init__(with_derived(outcome, derived, Ending.LAST_RECORDED))

    def assessments(self) -> dict[str, Assessment]:
        return {name: output.assessment for name, output in self._outputs.items()}

    def _summed(self, name: str) -> TerminatingOutput:
        options = self.options
        paths = self._data.outputs[name]
        self._expect_long_enough(name)
        plan = TallyPlan(options.terminating_warmup(name), *to_gather(options.estimates(name)))
        tally = Tally(plan)
        held = paths[0].durations is not None
        for number, path in enumerate(paths):
            if len(path.values) == 1 and not (held or plan.warmup or path.times is not None):
                tally.add_value(number, float(path.values[0]))
                continue
            line = self._timeline(path).since(plan.warmup).before(self._until)
            points = (line.values, line.weights) if plan.levels else (NOTHING, NOTHING)
            tally.add(number, line.summary(1.0, (), plan.ranges, 0.5), *points)
        output = TerminatingOutput(name, "time" if held else "observations", options, Totals())
        output.add([tally], None)
        output.judge(len(paths))
        return output

    def _timeline(self, path: RecordedPath) -> Timeline:
        """The records in time. A level's last value is held to the end."""
        values, durations, starts = path.values, path.durations, path.times
        if durations is None:
            starts = np.arange(float(len(values))) if starts is None else starts
            return Timeline(values, starts * NUDGE, np.ones(len(values)), False)
        starts = durations.cumsum() - durations if starts is None else starts
        if path.last and path.last[0] < self._until < math.inf:
            time, value = path.last
            values, starts = np.append(values, value), np.append(starts, time)
            durations = np.append(durations, self._until - time)
        return Timeline(values, starts, durations, True)

    def _expect_long_enough(self, name: str) -> None:
        paths = self._data.outputs[name]
        ends = [path.end for path in paths]
        timed = any(path.times is not None for path in paths)
        reach = max(ends) / NEARLY if timed else min(ends)
        if reach * (1 + 1e-9) < self._until < math.inf:
            which = (
                "no replication goes"
                if timed
                else f"{self._data.labels[ends.index(reach)]} goes no"
            )
            raise UsageError(
                f"--until is {self._until:,.10g}, but for {name!r} {which} further than "
                f"{max(ends) if timed else reach:,.10g}. To take each whole, give --until end."
            )

    def _expect_none_cut_short(self) -> None:
        """No replication may be silent at its end for far longer than any is before."""
        runs = list(zip(*self._data.outputs.values(), strict=True))
        clocks = [
            path.times for run in runs for path in run if path.times is not None and len(path.times)
        ]
        if not clocks or self._until == math.inf:
            return
        stays = (path.durations for run in runs for path in run if path.durations is not None)
        gaps = [*(np.diff(times, prepend=0.0) for times in clocks), *stays]
        gap = max(lengths.max(initial=0.0) for lengths in gaps)
        ends = [max(path.end for path in run) for run in runs]
        if min(ends) < min(NEARLY * self._until, self._until - SILENCES * gap):
            raise UsageError(
                f"--until is {self._until:,.10g}, but {self._data.labels[ends.index(min(ends))]} "
                f"stops at {min(ends):,.10g}. If it was cut short, leave it out. If nothing more "
                "happened, give it a last row at the end. To take each whole, give --until end."
            )

    def _time(self, name: str) -> float | None:
        paths = self._data.outputs[name]
        if all(path.times is None for path in paths) or all(len(path.values) < 2 for path in paths):
            return None
        return (
            self._until if self._until < math.inf else float(np.mean([path.end for path in paths]))
        )

    def _starts_late(self, name: str) -> bool:
        """Whether a held output has no value yet when the warm-up ends."""
        held = (path.times for path in self._data.outputs[name] if path.durations is not None)
        warmup = self.options.terminating_warmup(name)
        return any(times is not None and (times[:1] > warmup).any() for times in held)
