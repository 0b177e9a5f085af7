"""What a run does with its study, whether it seeks a steady state or its replications end."""

import dataclasses
from abc import abstractmethod
from typing import Generic, Self, TypeVar

from mrip.orchestrator.study.base import Study
from mrip.orchestrator.study.inquiry import Inquiry
from mrip.orchestrator.study.outcome import Ending, StudyOutcome
from mrip.orchestrator.study.progress import OutputProgress
from mrip.workers.messages import Command, Delivery, RecoveryPoint

StudyT = TypeVar("StudyT", bound=Study)


class Run(Inquiry[StudyOutcome], Generic[StudyT]):
    def __init__(self, study: StudyT) -> None:
        self.study = study
        self.options = study.options
        self._go_on()

    @property
    def checkpoint(self) -> int:
        return self.study.checkpoint

    @property
    def simulated(self) -> int:
        return self.study.simulated

    def commands(self) -> list[Command]:
        return self.study.commands()

    def receive(self, delivery: Delivery) -> None:
        self.study.receive(delivery)

    def fail(self, cohort: str, failure: Exception) -> None:
        self.study.fail(cohort, failure)

    def decide(self) -> None:
        while not self.finished and self.study.step():
            self._go_on()

    def outcome(self, interruption: Ending | None = None) -> StudyOutcome:
        return dataclasses.replace(self.study.outcome(interruption), traces=self.study.traces())

    def progress(self, outcome: StudyOutcome) -> dict[str, OutputProgress]:
        return self.study.progress(outcome)

    def reopen(self, fresh: Self, recovery: RecoveryPoint) -> bool:
        """Carry on from a saved state, unless the options of `fresh` would have led to another."""
        if not self.study.reopen(fresh.study, recovery):
            return False
        self.options = fresh.options
        self.decide()
        return True

    @abstractmethod
    def _go_on(self) -> None:
        """Finish, or else tell the study what to do next."""
