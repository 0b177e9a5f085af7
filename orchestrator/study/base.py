"""A study: the replications of one model, and what they have shown.

A study is passive. A policy, such as a run or a comparison, tells it how far to advance, hands it
the workers' reports, and reads what it has found.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Self

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.estimator.measurement import Measurement
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.options.run import Options
from mrip.workers.messages import Cohort, Command, Delivery, Open, RecoveryPoint, Retire

from .derived import DerivedOutput, derived_outputs
from .outcome import Ending, StudyOutcome
from .progress import OutputProgress


class Study(ABC):
    def __init__(self, cohort: Cohort, options: Options) -> None:
        self.options = options
        self.name = cohort.name
        """That of the cohort which holds its replications."""
        self._cohort = cohort
        self._commands: list[Command] = [Open(cohort)]

    def __getstate__(self) -> dict[str, object]:
        """The state less the model, which a reopened study takes from a fresh one."""
        return {**vars(self), "_cohort": None}

    def commands(self) -> list[Command]:
        """What the engine has yet to be told."""
        commands = self._commands
        self._commands = []
        return commands

    def retire(self) -> None:
        """Free its replications. What it has found stays."""
        self._commands.append(Retire(self.name))

    def fail(self, cohort: str, failure: Exception) -> None:
        """Take the failure of one of its cohorts, which is raised now or by a later `step`."""
        raise failure

    def measurements(self) -> dict[Measure, Measurement]:
        """The measurements behind the estimates that it shows, and the unsized ones."""
        return measurements_of(self.options, self.assessments())

    def progress(self, outcome: StudyOutcome) -> dict[str, OutputProgress]:
        """What the live view shows of each output."""
        derived = {
            one.name: one.shown_progress(outcome.outputs[one.name]) for one in self.derived()
        }
        return self._own_progress(outcome) | derived

    def derived(self) -> list[DerivedOutput]:
        return derived_outputs(self.options, self.assessments(), self.room)

    @abstractmethod
    def reopen(self, fresh: Self, recovery: RecoveryPoint) -> bool:
        """Carry on from a saved state, unless the options of `fresh` would have led to another."""

    @abstractmethod
    def advance(self, target: int) -> None:
        """Send the replications on to a checkpoint, or if they end, make so many."""

    @abstractmethod
    def receive(self, delivery: Delivery) -> None:
        """Take the reports on the oldest request of one of its cohorts."""

    @abstractmethod
    def step(self) -> bool:
        """Judge the next thing that it has received, and say whether there was any."""

    @abstractmethod
    def assessments(self) -> dict[str, Assessment]:
        """What each of the model's own outputs has established."""

    @abstractmethod
    def outcome(self, interruption: Ending | None = None) -> StudyOutcome:
        """What it has found. There is an `interruption` unless its policy has finished with it."""

    @abstractmethod
    def traces(self) -> dict[str, Any]:
        """The series from which the report draws each output."""

    @abstractmethod
    def _own_progress(self, outcome: StudyOutcome) -> dict[str, OutputProgress]:
        """What the live view shows of each of the model's own outputs."""

    @property
    @abstractmethod
    def checkpoint(self) -> int:
        """How far the replications have reported."""

    @property
    @abstractmethod
    def room(self) -> float:
        """The factor by which it could grow within the default limits."""

    @property
    @abstractmethod
    def simulated(self) -> int:
        """The number of records that had been made by then."""


def measurements_of(
    options: Options, assessments: Mapping[str, Assessment]
) -> dict[Measure, Measurement]:
    derived = {output.name: output.assessment for output in derived_outputs(options, assessments)}
    return {
        Measure(output, name): measurement
        for output, assessment in {**assessments, **derived}.items()
        for name, measurement in assessment.measurements.items()
        if name in assessment.shown or measurement.unsized
    }
