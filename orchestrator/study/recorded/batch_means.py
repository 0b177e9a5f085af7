"""One long recorded run, or a few, by batch means."""

import math
from typing import Any

import numpy as np

from mrip.algorithms.batch_means.chains import Path
from mrip.algorithms.batch_means.procedure import examine
from mrip.algorithms.batch_means.units import Batches
from mrip.algorithms.estimator.assessment import Assessment, assess
from mrip.algorithms.estimator.estimands import estimands
from mrip.algorithms.notes import Caveat, Note, Obstacle
from mrip.algorithms.profile import profile
from mrip.algorithms.windows.grid import whole_periods
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.derived import derived_outputs, with_derived
from mrip.orchestrator.study.outcome import Ending, OutputOutcome, Reason, StudyOutcome
from mrip.orchestrator.study.precision import Precision
from mrip.orchestrator.study.replications import listed_of_sums
from mrip.orchestrator.study.status import Standing, describe, in_unit
from mrip.orchestrator.study.traces import groups
from mrip.orchestrator.study.validation import check_steady
from mrip.workers.errors import UsageError

from .base import Analysis, Data, Finished
from .traces import traces


class BatchMeans(Finished[StudyOutcome], Analysis):
    def __init__(self, data: Data, options: Options) -> None:
        check_steady(options)
        if options.regenerate_at is not None:
            raise UsageError("--regenerate-at is for --method regenerative, so give that as well.")
        # Where a statistic overflows or has no value, its comparison fails, and so does the check.
        with np.errstate(all="ignore"):
            self._outputs = {name: _Output(name, data, options) for name in data.outputs}
            outputs = {name: output.outcome() for name, output in self._outputs.items()}
            drawn = {name: output.traces() for name, output in self._outputs.items()}
        records = sum(output.records for output in self._outputs.values())
        outcome = StudyOutcome(options, None, (), records, outputs, drawn)
        derived = derived_outputs(options, self.assessments())
        super().__init__(with_derived(outcome, derived, Ending.END_OF_DATA))

    def assessments(self) -> dict[str, Assessment]:
        return {name: output.assessment for name, output in self._outputs.items()}


class _Output:
    def __init__(self, name: str, data: Data, options: Options) -> None:
        recorded = data.outputs[name]
        self._name = name
        self._data = data
        self._options = options
        self._period = options.value("period", name)
        self._unit = "time" if recorded[0].in_time else "observations"
        self._length = options.value("length", name) or 0.0
        if self._period:
            self._length = whole_periods(self._length, self._period)
        self._paths = [
            Path(path.values, path.durations, path.times if path.in_time else None)
            for path in recorded
        ]
        self.records = sum(path.records_to(self._length) for path in recorded)

        wanted = estimands(options.estimates(name))
        held = recorded[0].durations is not None
        finding = examine(
            self._paths,
            self._length,
            wanted,
            options.confidence,
            warmup=options.value("warmup", name),
            period=self._period,
            clocks=None if held else [path.times for path in recorded if path.times is not None],
        )
        self._kept = finding.kept
        self._notes = [Note(Caveat.WARMUP_TOO_SHORT)] if finding.contradicted else []
        if finding.kept:
            self.assessment = assess(finding.kept, wanted, float(finding.kept.edges[0]))
        else:
            code, facts = finding.obstacle or Note(Obstacle.TOO_SHORT)
            trouble = Note(Reason.CYCLE if code is Obstacle.PERIODIC else code, facts)
            self.assessment = Assessment(trouble=trouble)

    def outcome(self) -> OutputOutcome:
        standing = Standing(
            assessment=self.assessment,
            asked=self._options.estimates(self._name),
            precision=Precision.of(self._options, self._name),
            ending=Ending.END_OF_DATA,
            chosen=False,
        )
        trouble = self.assessment.trouble
        fields: dict[str, Any] = {
            "unit": self._unit,
            "length": in_unit(self._length, self._unit),
            "warmup": in_unit(self.assessment.warmup, self._unit),
            "period": (trouble and trouble.facts.get("period")) or self._period,
        }
        if self._kept:
            fields |= self._of_steady_state(self._kept)
        outcome = self._data.explained(self._name, describe(standing, fields, self._notes))
        return self._data.noting_lengths(self._name, outcome)

    def traces(self) -> dict[str, Any]:
        drawn = traces(self._paths, self._length, self._kept)
        return drawn and drawn | groups(self.assessment)

    def _of_steady_state(self, kept: Batches) -> dict[str, Any]:
        totals = kept.chains.sums(lambda values: values).sum(axis=1)
        fields = listed_of_sums(totals, kept.chains.masses.sum(axis=1), self._options)
        size = kept.effective_size
        if 0 < size < math.inf:
            fields["correlation_time"] = len(self._paths) * float(np.ptp(kept.edges)) / size
            fields["effective_size"] = size
        if self._period:
            sums, weights = kept.parts(self._paths, self._period, self._options.bins)
            time = max(fields.get("correlation_time", 0.0), self._period)
            periods = len(self._paths) * float(np.ptp(kept.edges)) / time
            fields["profile"] = profile(kept, sums, weights, self._period, periods)
        return fields
