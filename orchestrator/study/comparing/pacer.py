"""A pacer drives one scenario's study, a step at a time, as the rule of a comparison tells it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable

from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.windows.grid import PER_DOUBLING, edge_at, edge_index
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.study.base import Study

# A decision may rest on a measurement of this effective size, since its bounds allow for skewness.
LEAST_SIZE = 100


class Pacer(ABC):
    """The study goes to its first look by itself. All else is asked while it is not `busy`.

    A scenario may be chosen once it is `checked`, which a `blocked` one never will be. It is `done`
    when it also has the precision that a run would need.
    """

    study: Study
    busy = True

    def proceed(self) -> None:
        """Have the study judge what it has received, and go on if it must."""
        while self.study.step():
            self._go_on()

    @property
    @abstractmethod
    def checked(self) -> bool:
        """Whether every output has passed all the checks of a run."""

    @property
    @abstractmethod
    def done(self) -> bool:
        """Whether a run with the same options would end here."""

    @property
    def blocked(self) -> bool:
        """Whether it can never be `checked`."""
        return False

    @property
    def halted(self) -> bool:
        """Whether a model that should go on for ever has been seen to stop."""
        return False

    @property
    def may_yet_fail(self) -> bool:
        """Whether it has run too little to be chosen, though it has passed the checks."""
        return False

    @abstractmethod
    def has_waited(self, output: str) -> bool:
        """Whether it has gone as far as a run would wait for this output to move."""

    @abstractmethod
    def can_advance(self, outputs: Iterable[str] = ()) -> bool:
        """Whether more data could tell more, of any of these outputs or by default of any."""

    @abstractmethod
    def advance(self, *, check: bool = False) -> None:
        """Take one step. To `check`, do first what it lacks to be `checked`."""

    def screen(self, measure: Measure, sign: int) -> None:  # noqa: B027
        """Look ahead before the scenario is dropped, as too high if `sign` is 1, or else too low.

        The pacer becomes `busy` unless it has seen that the measure does not improve later. With a
        `sign` of 0, any move may be an improvement.
        """

    def conclude(self) -> None:  # noqa: B027
        """Have the study judge its outputs for the last time."""

    def measurement(self, measure: Measure) -> Measurement | None:
        """The measurement on which a decision may rest, if there is one yet."""
        shown = self.study.measurements().get(measure)
        return shown if shown and (shown.rare or shown.size >= LEAST_SIZE) else None

    @abstractmethod
    def _go_on(self) -> None:
        """Tell the study what it must still do by itself, and set `busy`."""


def edge_above(position: float) -> int:
    return edge_at(edge_index(math.ceil(position) - 1) + 1)


def step_after(checkpoint: int) -> int:
    """The next step. There are two in each doubling, the same for all scenarios, to pair well."""
    stride = PER_DOUBLING // 2
    return edge_at((edge_index(checkpoint) // stride + 1) * stride)
