"""Derived outputs, which are functions of what the model's own outputs have established."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.estimator.functions import function_of
from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.notes import Note
from mrip.orchestrator.options.expression import Expression
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.result import plain
from mrip.workers.errors import UsageError

from .outcome import Ending, OutputOutcome, Reason, StudyOutcome
from .precision import Precision
from .progress import OutputProgress
from .status import Standing, describe

# A divisor is clear of 0 if its interval lies within this fraction of its value.
CLEAR_OF_ZERO = 1 / 2
# One that is not is given up once the default limits leave the data only this factor to grow by.
LEAST_ROOM = 256
# These endings of a source say nothing of what is derived from it.
_OWN = (Ending.CONVERGED, Ending.LASTING_TROUBLE)
_LENGTHS = ("unit", "length", "warmup", "time", "warmup_time", "checked_to")
_NO_LENGTH = {"unit": "observations", "length": 0, "warmup": 0}


def measured(
    expression: Expression, sources: Mapping[Measure, Measurement], confidence: float
) -> Measurement | Note:
    """The measurement of an expression from those of its measures, or why it has none."""
    for divisor in expression.divisors():
        own_sources = {measure: sources[measure] for measure in divisor.measures}
        measurement = function_of(divisor, own_sources, confidence)
        if measurement is None:
            continue
        value, low, high = vars(measurement.estimate).values()
        if max(value - low, high - value) >= CLEAR_OF_ZERO * abs(value):
            facts = {"divisor": ", ".join(divisor.names), "low": low, "high": high}
            return Note(Reason.DIVISOR_NEAR_ZERO, facts)
    return function_of(expression, sources, confidence) or Note(Reason.NO_VALUE)


@dataclass(frozen=True, eq=False)
class _DerivedAssessment(Assessment):
    """An assessment with no data of its own."""

    steady: bool = True
    """Whether all its sources have passed their checks."""

    @property
    def passed(self) -> bool:
        return self.steady


class DerivedOutput:
    """One derived output, as the `assessments` of the model's outputs stand.

    `room` is the factor by which their data could grow within the default limits.
    """

    def __init__(
        self, name: str, options: Options, assessments: Mapping[str, Assessment], room: float
    ) -> None:
        if name in assessments:
            raise UsageError(f"--derive {name}: there is an output of that name. Choose another.")
        self.name = name
        self.expression = options.derived[name]
        self.sources = options.sources([name])
        self.precision = Precision.of(options, name)
        self._room = room
        self._fixed = options.length is not None
        self.assessment = self._assessed(assessments, options.confidence)

    @property
    def progress(self) -> float:
        return self.precision.progress(self.assessment, chosen=self._chosen)

    @property
    def is_undefined(self) -> bool:
        """Whether its sources have long had estimates, and these still give it none."""
        trouble = self.assessment.trouble
        has_no_value = trouble is not None and trouble.code is not Reason.NO_SOURCE
        return has_no_value and self._room <= LEAST_ROOM

    @property
    def settled(self) -> bool:
        """Whether it needs no more data. A source that has no estimate asks for them itself."""
        near_zero = self.precision.near_zero(self.assessment, self._room)
        return bool(
            self.progress >= 1 or self.assessment.hopeless or self.is_undefined or near_zero
        )

    def outcome(self, study: StudyOutcome, ending: Ending) -> OutputOutcome:
        """Its outcome beside the others of a study, which had this `ending` if they had none."""
        sources = {name: study.outputs[name] for name in self.sources if name in study.outputs}
        lagging = [name for name, source in sources.items() if source.status != "converged"]
        endings = (source.ending for source in sources.values() if source.ending not in _OWN)
        standing = Standing(
            assessment=self.assessment,
            asked=["mean"],
            precision=self.precision,
            ending=next(endings, ending),
            chosen=self._chosen,
            room=self._room,
            awaited=Reason.SOURCE_LAGS if lagging else None,
            replications=study.options.replications if study.method == "terminating" else None,
        )
        first = next(iter(sources.values())).fields if sources else _NO_LENGTH
        fields = {key: first[key] for key in _LENGTHS if key in first}
        outcome = describe(standing, {**fields, "expression": str(self.expression)})
        return outcome if self.sources else replace(outcome, reason=Note(Reason.EXACT))

    def shown_progress(self, outcome: OutputOutcome) -> OutputProgress:
        running = "estimating" if self.assessment.passed else "warming up"
        return OutputProgress(
            phase=running if outcome.status == "running" else outcome.status.replace("_", " "),
            unit=outcome.fields["unit"],
            length=outcome.fields["length"],
            warmup=outcome.fields["warmup"],
            estimates=plain(self.assessment.estimates),
            share=min(self.progress, 1.0) or None,
            seconds_left=None,
            edges=[],
            means=[],
        )

    @property
    def _chosen(self) -> bool:
        return bool(self.precision) and not self._fixed

    def _assessed(self, assessments: Mapping[str, Assessment], confidence: float) -> Assessment:
        sources = {}
        for measure in self.expression.measures:
            assessment = assessments.get(measure.output, Assessment())
            if measure.estimate not in assessment.shown:
                trouble = Note(Reason.NO_SOURCE, {"source": str(measure)})
                return _DerivedAssessment(trouble=trouble, hopeless=True, steady=assessment.passed)
            sources[measure] = assessment.shown[measure.estimate]
        measurement = measured(self.expression, sources, confidence)
        if isinstance(measurement, Note):
            return _DerivedAssessment(trouble=measurement)
        return _DerivedAssessment(measurements={"mean": measurement})


def derived_outputs(
    options: Options, assessments: Mapping[str, Assessment], room: float = math.inf
) -> list[DerivedOutput]:
    return [DerivedOutput(name, options, assessments, room) for name in options.derived]


def with_derived(study: StudyOutcome, derived: list[DerivedOutput], ending: Ending) -> StudyOutcome:
    """The outcome of a study, with its derived outputs after the others."""
    outputs = {output.name: output.outcome(study, ending) for output in derived}
    return replace(study, outputs={**study.outputs, **outputs})
