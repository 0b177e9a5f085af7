"""What passes between the coordinator and the workers."""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias, TypeVar

from mrip.algorithms.notes import Note
from mrip.algorithms.terminating.tally import Tally, TallyPlan
from mrip.algorithms.windows.accumulator import AccumulatorPlan
from mrip.algorithms.windows.stats import WindowRow

from .errors import UsageError
from .models.model import Model
from .models.programs.program import Program
from .models.yields import EVERY, Remark
from .randomness import SeedLog

_V = TypeVar("_V")
# A value that is held for more periods than this shows that the period is in the wrong unit.
MOST_PERIODS_AT_ONCE = 100_000


def period_too_short(period: float) -> UsageError:
    return UsageError(
        f"--period ({period:g}) is far shorter than the time between the model's records. "
        "Give it in the model's own unit of time."
    )


# More bins than this between two events mean a period in the wrong unit, which is soon refused.
MOST_EDGES = 2**16


def for_output(values: Mapping[str, _V], name: str) -> _V:
    return values.get(name, values[EVERY])


class Axes(NamedTuple):
    """Along what each output is measured. The mappings are read with `for_output`."""

    aligned: bool = False
    """Whether an event model's held outputs start at time 0, and not at their first records."""
    periods: Mapping[str, float | None] = {EVERY: None}
    bins: int = 1
    until: float | None = None
    """Where each replication of a terminating run ends; infinite if the model is to end it."""
    tallies: Mapping[str, TallyPlan] = {}

    def edges(self, name: str, start: float, stop: float) -> list[float] | None:
        """The times in between that divide an output: its warm-up's end, or its bins' edges.

        None for an output that is cut along its own positions, and not by the clock.
        """
        period = for_output(self.periods, name)
        if period:
            if stop - start > MOST_PERIODS_AT_ONCE * period:
                raise period_too_short(period)
            step = period / self.bins
            if stop - start > MOST_EDGES * step:
                return []
            edges = [step * index for index in range(int(start / step), int(stop / step) + 1)]
        elif self.tallies:
            edges = [for_output(self.tallies, name).warmup]
        else:
            return None
        return [edge for edge in edges if start < edge < stop]


@dataclass(frozen=True)
class Cohort:
    """Some replications of one model, with all that decides what they yield."""

    model: Model
    seed: int
    replications: int
    only: frozenset[str] = frozenset()
    first: int = 0
    """The number of its first replication. Those of one seed and number share their streams."""
    name: str = "run"
    """What commands call it. An engine must never be given the same name twice."""
    axes: Axes = field(default_factory=Axes)

    @property
    def numbers(self) -> range:
        return range(self.first, self.first + self.replications)

    @property
    def is_program(self) -> bool:
        """Whether the model is a program, by itself or inside an exact method's model."""
        return isinstance(getattr(self.model, "model", self.model), Program)


@dataclass(frozen=True)
class AdvanceRequest:
    """Advance every replication to a checkpoint. An output is cut once it has a plan."""

    target: int
    plans: Mapping[str, AccumulatorPlan] = field(default_factory=dict)
    replay_first: bool = False
    """Whether to run the first replication twice this far, to see that it repeats itself."""
    snapshot: bool = False
    last_replay: int = 0
    """The last target with `replay_first`. A program's one trial start has to serve for all."""
    horizon: int = 0
    """A checkpoint that will very likely be needed, if one is known. It only guides an engine."""


@dataclass
class OutputReport:
    """One output, in one worker's replications. Each dict is keyed by replication number."""

    held: bool
    """Whether its positions are times."""
    window_rows: list[WindowRow] = field(default_factory=list)
    standings: dict[int, tuple[int, int, float]] = field(default_factory=dict)
    """Each replication's progress, its records of this output, and the position they reach."""
    durations: dict[int, float] = field(default_factory=dict)
    updates: dict[int, dict[str, object]] = field(default_factory=dict)
    fingerprints: dict[int, bytes] = field(default_factory=dict)
    tiny_arrays: bool = False
    timed: bool = False
    """Whether the model has a simulated clock."""
    origin: float = 0.0
    """The latest position at which a replication's first record starts."""
    rate: bool = False
    weighted: bool = False


@dataclass
class TallyReport:
    """The replications of a terminating run that one worker made for one request."""

    outputs: dict[tuple[str, str], Tally] = field(default_factory=dict)
    """By name and kind: "observations", "time" or "rate"."""
    firsts: dict[str, tuple[int, int]] = field(default_factory=dict)
    """The first replication that gave each output, and the output's place in that order."""
    times: "array[float]" = field(default_factory=lambda: array("d"))
    """Each replication's number and the time at which it ended, if there is a clock."""
    keys: dict[frozenset[str], int] = field(default_factory=dict)
    """Each set of keys that a function returned, with the first replication that did."""
    cut_off: dict[frozenset[str], int] = field(default_factory=dict)
    """Likewise each set of outputs that had reached `until`, in a model with no clock."""
    notes: list[tuple[int, Note]] = field(default_factory=list)


@dataclass
class Report:
    """A worker's answer to one request."""

    cohort: str
    outputs: dict[str, OutputReport] = field(default_factory=dict)
    checksums: dict[int, int] = field(default_factory=dict)
    ended: list[int] = field(default_factory=list)
    ignored: set[str] = field(default_factory=set)
    remarks: dict[int, list[Remark]] = field(default_factory=dict)
    snapshots: dict[int, bytes] = field(default_factory=dict)
    seeds: SeedLog = field(default_factory=dict)
    """The seeds that replications have given to a global generator since the last report."""
    failure: Exception | None = None
    tally: TallyReport | None = None
    seconds: float = 0.0
    """How long the worker took over it."""
    released: bool = False
    """Whether this is its last report on the replications that it was asked to let go of."""


class RecoveryPoint(NamedTuple):
    """A checkpoint that replications passed before, and how to get back to it."""

    request: AdvanceRequest
    checksums: Mapping[int, int]
    snapshots: Mapping[int, bytes]

    def of(self, numbers: list[int]) -> "RecoveryPoint":
        snapshots = {
            number: self.snapshots[number] for number in numbers if number in self.snapshots
        }
        return RecoveryPoint(
            self.request, {number: self.checksums[number] for number in numbers}, snapshots
        )


class Open(NamedTuple):
    """Make room for a cohort. With a `recovery`, it carries on from that point."""

    cohort: Cohort
    recovery: RecoveryPoint | None = None


class Advance(NamedTuple):
    cohort: str
    request: AdvanceRequest


class Retire(NamedTuple):
    """End a cohort and free its memory. No more of its reports are delivered."""

    cohort: str


Command: TypeAlias = Open | Advance | Retire


class Delivery(NamedTuple):
    """Every worker's report on a request. After a `failure`, the cohort gives no more."""

    cohort: str
    request: AdvanceRequest
    reports: list[Report]
    failure: Exception | None = None


class Reply(NamedTuple):
    """What came of one slice of work."""

    reports: list[Report]
    simulated: int
    """The records made in this slice."""
    current: tuple[str, int] | None
    """The cohort and the replication that run next, if there is work left."""
    seconds: float
    replaying: bool = False
