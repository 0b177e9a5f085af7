"""How an inquiry ended, as codes with fields. `views/messages.py` puts each into words."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from typing import Any

from mrip.algorithms.notes import Note
from mrip.algorithms.results import Estimate
from mrip.orchestrator.options.run import Options, SampleOptions
from mrip.orchestrator.result import Status


class Ending(Enum):
    """Why an output, or a whole run, takes no more data."""

    CONVERGED = auto()
    LENGTH = auto()
    MAX_LENGTH = auto()
    MAX_TIME = auto()
    DEFAULT_LIMIT = auto()
    REPLICATIONS = auto()
    MAX_REPLICATIONS = auto()
    LASTING_TROUBLE = auto()
    MODEL_ENDED = auto()
    SILENT = auto()
    STUCK = auto()
    NEAR_ZERO = auto()
    HOPELESS = auto()
    UNSERVED = auto()
    END_OF_DATA = auto()
    END_OF_DATA_ANALYSED = auto()
    LAST_RECORDED = auto()
    RETIRED = auto()
    # These interrupt the whole run. The first is for a result that is shown while it goes on.
    RUNNING = auto()
    TIMEOUT = auto()
    STOPPED = auto()
    FAILED = auto()


UNFINISHED: dict[Ending | None, Status] = {
    Ending.RUNNING: "running",
    Ending.STOPPED: "stopped",
    Ending.FAILED: "failed",
}
"""The interruptions that are a status of their own."""


class Reason(Enum):
    """Why an output has its status, where that is no `Obstacle` that the usual checks found."""

    STATIONARY = auto()
    PRECISE = auto()
    NOT_YET_STATIONARY = auto()
    NOT_YET_PRECISE = auto()
    IMPRECISE = auto()
    IMPRECISE_NEAR_ZERO = auto()
    TOO_NEAR_ZERO = auto()
    TOO_LITTLE_DATA = auto()
    BELOW_LEAST_LENGTH = auto()
    NOTHING_IN_COMMON = auto()
    UNDERFLOW = auto()
    NO_WEIGHT = auto()
    NOT_YET_SCOUTED = auto()
    CHANGE_AHEAD = auto()
    SHORT_OF_CHANGE = auto()
    CYCLE = auto()
    # Runs that end
    REPLICATED = auto()
    AS_PRECISE = auto()
    NOT_YET_REPLICATED = auto()
    FEW_REPLICATIONS = auto()
    TOO_SKEWED = auto()
    SELDOM_RECORDED = auto()
    # Derived outputs
    EXACT = auto()
    NO_SOURCE = auto()
    SOURCE_LAGS = auto()
    DIVISOR_NEAR_ZERO = auto()
    NO_VALUE = auto()
    # Glynn-Iglehart deletion
    MANY_STATES = auto()
    LATE_HITS = auto()
    LARGE_DELETION = auto()
    TRANSIENT_KEPT = auto()
    # The regenerative method, and the transient's duration
    NO_REGENERATION = auto()
    NO_RECURRENCE = auto()
    OPEN_CYCLES = auto()
    FEW_CYCLES = auto()
    UNLIKE_CYCLES = auto()
    OSCILLATING = auto()
    WITHIN_NOISE = auto()
    WITHIN_NOISE_OF_DELAYS = auto()


class Notice(Enum):
    """A warning about a run or an output, beside the `Caveat`s of the usual checks."""

    FEW_REPLICATIONS = auto()
    MODEL_ENDED = auto()
    SILENT = auto()
    TINY_ARRAYS = auto()
    LARGE_ARRAYS = auto()
    SCOUT_ENDED = auto()
    ONLY_IN_SCOUT = auto()
    TRANSIENT_AFTER_START = auto()
    FEW_DELAYS = auto()
    FEW_DRAWS = auto()
    UNEQUAL_LENGTHS = auto()
    LAYOUT = auto()
    LEFT_OUT = auto()
    UNPAIRED = auto()
    NO_EFFECT = auto()
    FEW_DIFFER = auto()
    NO_DISTRIBUTION = auto()
    NO_PRECISION = auto()
    FEW_TO_END = auto()
    ABSENT = auto()
    SWING_UNSTEADY = auto()
    SWING_IMPRECISE = auto()
    NOISY_DRAWS = auto()


@dataclass(frozen=True)
class OutputOutcome:
    status: Status
    ending: Ending
    reason: Note
    fields: Mapping[str, Any]
    """The rest of its `OutputResult`."""
    warnings: tuple[Note, ...] = ()
    change: Note | None = None
    """What a scout saw, if the output has not converged since."""


@dataclass(frozen=True)
class Outcome:
    options: Options
    interruption: Ending | None
    warnings: tuple[tuple[str | None, Note], ...]
    """Each with the output that it is about, if any."""
    _: KW_ONLY
    error: Exception | None = None
    silent: bool = False
    """Whether the model is a program that has printed nothing."""
    forecast: float | None = None
    """The seconds that even the shortest run would still take, if they are many."""

    @property
    def scouts(self) -> list[float]:
        """For each scout that is running, the fraction of its way that it has come."""
        return []


@dataclass(frozen=True)
class StudyOutcome(Outcome):
    observations: int
    outputs: Mapping[str, OutputOutcome]
    traces: Mapping[str, Any] = field(default_factory=dict)
    scouting: float | None = None
    """The fraction of its way that the scout has come, while it runs."""
    method: str | None = None
    """The result's method, where it is not that of the options."""

    @property
    def scouts(self) -> list[float]:
        return [] if self.scouting is None else [self.scouting]

    @property
    def every_warning(self) -> list[tuple[str | None, Note]]:
        """Its own warnings, and then those of its outputs."""
        of_outputs = [(name, note) for name, one in self.outputs.items() for note in one.warnings]
        return [*self.warnings, *of_outputs]


@dataclass(frozen=True)
class SampleOutcome(Outcome):
    options: SampleOptions
    made: int
    draws: list[float]
    """Empty unless all have been made."""
    estimates: Mapping[str, Estimate]
