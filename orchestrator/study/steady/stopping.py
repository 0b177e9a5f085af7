"""When an output has been run long enough (docs/procedure.md)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.windows.grid import whole_periods
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.outcome import Ending
from mrip.orchestrator.study.precision import Precision

# The least length gives the checks enough windows. Slow drifts are left to the scout. These are in
# records: for each replication, in all, and for each replication of an output that comes seldom.
LEAST_EACH = 256
LEAST_IN_ALL = 16_384
LEAST_IF_SPARSE = 32
# Where the inputs repeat, the least length is of 12 periods, and of so many records.
LEAST_IF_PERIODIC = 1024
RECORDS_A_PERIOD = LEAST_IF_PERIODIC / 12
# Default limits, in records for each replication: to find a steady state, to see an output move
# or its tails thin out, and in any case.
SEARCH_LIMIT = 2**20
UNSEEN_LIMIT = 2**16
LIMIT = 2**24
UNCHOSEN = (Ending.LENGTH, Ending.MAX_LENGTH, Ending.MAX_TIME, Ending.MODEL_ENDED, Ending.SILENT)
"""The endings that leave the data no choice of when to stop."""


def least_records(options: Options) -> int:
    """The default least length of each replication."""
    each = LEAST_IF_PERIODIC if options.period else LEAST_EACH
    return max(each, LEAST_IN_ALL // options.replications)


class Position(NamedTuple):
    """How far an output has been run."""

    length: float
    records: float
    checkpoint: int
    least_progress: float
    """The fraction that it has of the least length."""
    default_limit: float
    """The `records` at which it is given up, unless the user has given a limit."""


@dataclass(frozen=True)
class StoppingRule:
    """What the options ask of one output."""

    precision: Precision
    length: float | None
    min_length: float | None
    max_length: float | None
    min_time: float | None
    max_time: float | None
    least_records: int
    held: bool

    @classmethod
    def of(cls, options: Options, output: str, *, held: bool) -> "StoppingRule":
        period = options.value("period", output)

        def whole(limit: float | None, *, counted: bool) -> float | None:
            if limit and counted:
                limit = float(max(limit // 1, 1))
            return whole_periods(limit, period) if limit and period else limit

        return cls(
            precision=Precision.of(options, output),
            length=whole(options.value("length", output), counted=not held),
            min_length=options.value("min_length", output),
            max_length=whole(options.value("max_length", output), counted=not held),
            min_time=options.min_time,
            max_time=whole(options.max_time, counted=False),
            least_records=least_records(options),
            held=held,
        )

    @property
    def limit(self) -> float | None:
        """The greatest length. That of a held output is never more than the simulated time."""
        limits = (self.length, self.max_length, self.max_time if self.held else None)
        return min(filter(None, limits), default=None)

    @property
    def has_minimum(self) -> bool:
        return self.min_length is not None or self.min_time is not None

    @property
    def scouts(self) -> bool:
        """Whether a scout looks ahead. A length, or a least one, states the model's time scale."""
        return self.length is None and not self.has_minimum

    def may_end_after(self, checkpoint: int) -> bool:
        """Whether a limit may be met at any step from here on, or has been."""
        return bool(self.max_time or (self.limit and (self.held or self.limit <= checkpoint)))

    def used(self, length: float, time: float | None) -> float:
        """The fraction of the user's limits that has been run; 0 if there are none."""
        return max(length / (self.limit or math.inf), (time or 0.0) / (self.max_time or math.inf))

    def is_as_strict_as(self, other: "StoppingRule") -> bool:
        """Whether this rule could not have ended a run that the other let go on."""
        same_kind = (self.length is None) == (other.length is None)
        fixed = ("min_length", "min_time", "max_time")
        same = all(getattr(self, name) == getattr(other, name) for name in fixed)
        return same_kind and same and self.precision.is_as_strict_as(other.precision)

    def least_progress(self, length: float, records: float, time: float | None) -> float:
        """The fraction of the least length that has been run."""
        if not self.has_minimum:
            return records / self.least_records
        pairs = ((length, self.min_length), (time or 0.0, self.min_time))
        return min((done / least for done, least in pairs if least), default=math.inf)

    def ending(self, assessment: Assessment, at: Position, forced: Ending | None) -> Ending | None:
        """Why the output needs no more data, or None. It is `forced` if no more will come."""
        free = self.length is None and at.least_progress >= 1
        if free and self.precision.progress(assessment, chosen=True) >= 1:
            return Ending.CONVERGED
        if self.limit and at.length >= self.limit * (1 - 1e-9):
            if self.limit == self.max_time:
                return Ending.MAX_TIME
            return Ending.LENGTH if self.length else Ending.MAX_LENGTH
        if forced:
            return forced
        if free and self.precision.near_zero(assessment, LIMIT / max(at.records, 1)):
            return Ending.NEAR_ZERO
        if assessment.hopeless:
            return Ending.HOPELESS
        if self.limit or self.max_time or not free:
            return None
        given_up = at.records >= at.default_limit or at.checkpoint >= LIMIT
        return Ending.DEFAULT_LIMIT if given_up else None

    def is_long_enough(self, least_progress: float, ending: Ending | None) -> bool:
        """Whether the least length is met, or is waived by an ending that left no choice."""
        # A run that meets `max_time` stops just short of it, and so perhaps of `min_time`.
        waived = self.min_length is None and (self.min_time is None or ending is Ending.MAX_TIME)
        return least_progress >= 1 or (ending in UNCHOSEN and waived)
