"""What a session needs of whatever is to be found out from replications."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, TypeVar

from mrip.orchestrator.options.run import Options
from mrip.workers.messages import Command, Delivery

from .outcome import Ending, Outcome
from .progress import OutputProgress, Workload

OutcomeT = TypeVar("OutcomeT", bound=Outcome)


class Inquiry(ABC, Generic[OutcomeT]):
    """It commands cohorts, is fed their reports, and gives its progress and its outcome.

    Reports on different cohorts come in any order. So that the answer does not depend on the
    hardware, an inquiry must decide only at checkpoints that it has fixed itself.
    """

    options: Options
    finished = False

    @abstractmethod
    def commands(self) -> Iterable[Command]:
        """What the engine is to do now. It is asked at the start, and after each `decide`."""

    @abstractmethod
    def receive(self, delivery: Delivery) -> None:
        """Take the reports on one cohort's oldest request."""

    @abstractmethod
    def decide(self) -> None:
        """Judge what has been received, and set `finished` if that is enough."""

    @abstractmethod
    def outcome(self, interruption: Ending | None = None) -> OutcomeT:
        """What has been found. There is an `interruption` unless it has finished."""

    def fail(self, cohort: str, failure: Exception) -> None:
        """A cohort's model has failed. Unless this is overridden, so does the inquiry."""
        raise failure

    def progress(self, outcome: OutcomeT) -> dict[str, OutputProgress]:
        """What the live view shows of each output."""
        return {}

    def phases(self) -> dict[str, tuple[str, float]]:
        """Each output's phase and length, for the log of events."""
        return {}

    @property
    def checkpoint(self) -> int:
        """How far it has got. A resumed run has caught up when it is back there."""
        return 0

    @property
    def simulated(self) -> int:
        """How many records had been made by that checkpoint."""
        return 0

    @property
    def workload(self) -> Workload:
        return Workload(self.simulated)

    @property
    def can_be_saved(self) -> bool:
        """Whether, between `receive` and `decide`, a pickle of it is worth resuming from."""
        return False
