"""An inquiry with many studies, which passes the news of each cohort to the one that opened it."""

import contextlib
from abc import abstractmethod
from collections.abc import Iterator
from typing import Generic, Protocol, TypeVar

from mrip.workers.errors import ModelError, UsageError
from mrip.workers.messages import Command, Delivery, Open, Retire

from .inquiry import Inquiry, OutcomeT


class Owner(Protocol):
    """Something that drives one study, and so has its cohorts."""

    def commands(self) -> list[Command]: ...

    def receive(self, delivery: Delivery) -> None: ...

    def fail(self, cohort: str, failure: Exception) -> None: ...


OwnerT = TypeVar("OwnerT", bound=Owner)


class RoutingInquiry(Inquiry[OutcomeT], Generic[OutcomeT, OwnerT]):
    def __init__(self) -> None:
        self._owners: dict[str, OwnerT] = {}
        """The owner of each cohort."""
        self._may_command: list[OwnerT] = []
        """Those that will next be asked for commands. A subclass adds any that it sets to work."""

    def commands(self) -> list[Command]:
        commands = []
        for owner in self._may_command:
            for command in owner.commands():
                if isinstance(command, Open):
                    self._owners[command.cohort.name] = owner
                elif isinstance(command, Retire):
                    del self._owners[command.cohort]
                commands.append(command)
        self._may_command.clear()
        return commands

    def receive(self, delivery: Delivery) -> None:
        with self._owner_of(delivery.cohort) as owner:
            owner.receive(delivery)

    def fail(self, cohort: str, failure: Exception) -> None:
        with self._owner_of(cohort) as owner:
            owner.fail(cohort, failure)

    @abstractmethod
    def _take_error(self, owner: OwnerT, error: ModelError | UsageError) -> None:
        """Raise the error of one study, or keep it so that the others go on."""

    @contextlib.contextmanager
    def _owner_of(self, cohort: str) -> Iterator[OwnerT]:
        owner = self._owners[cohort]
        self._may_command.append(owner)
        try:
            yield owner
        except (ModelError, UsageError) as error:
            self._take_error(owner, error)


def failure_with(inputs: str, error: Exception, advice: str = "") -> ModelError:
    """The failure of one study among many, which names the inputs that it had."""
    failure = ModelError(f"with {inputs}, {error}{advice}")
    failure.__cause__ = error.__cause__
    return failure
