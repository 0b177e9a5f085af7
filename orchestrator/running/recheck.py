"""The check that the model of a restored run that ends still gives what it gave."""

import dataclasses

from mrip.workers.messages import Advance, AdvanceRequest, Cohort, Command, Delivery, Open, Retire

from .resume_state import ResumeState

# So many replications are repeated.
RECHECKED = 64


class Recheck:
    """A repeat of a cohort's first replications, whose checksums must be those that were saved.

    A run that ends has no replication under way to replay. Its `waiting` commands follow this.
    """

    def __init__(self, saved: ResumeState, original: Cohort, waiting: list[Command]) -> None:
        self._saved = saved
        self._original = original
        self._waiting = waiting
        self._repeat = dataclasses.replace(original, name=f"{original.name} recheck")
        self._targets = [target for target in saved.targets() if target <= RECHECKED]

    @property
    def passed(self) -> bool:
        return not self._targets

    def commands(self) -> list[Command]:
        """The commands that start the repeat or, once it has passed, those that follow it."""
        if self.passed:
            return [Retire(self._repeat.name), *self._waiting]
        advances = [Advance(self._repeat.name, AdvanceRequest(target)) for target in self._targets]
        return [Open(self._repeat), *advances]

    def receive(self, delivery: Delivery) -> None:
        if delivery.failure:
            raise delivery.failure
        self._saved.verify(delivery._replace(cohort=self._original.name))
        self._targets.remove(delivery.request.target)
