"""How a comparison ended, as codes with fields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.results import Estimate
from mrip.orchestrator.comparison import Verdict
from mrip.orchestrator.options.question import Measure, Question
from mrip.orchestrator.study.outcome import Outcome, OutputOutcome


class Conclusion(Enum):
    """The first five answer the question. A note of another names the `scenario` that is why."""

    CHOSEN = auto()
    SORTED = auto()
    NONE_FEASIBLE = auto()
    ESTIMATED = auto()
    DIFFERENCES_FOUND = auto()
    UNDECIDED = auto()
    IMPRECISE = auto()
    WIDE_DIFFERENCE = auto()
    NEAR_ZERO = auto()
    NO_EFFECT = auto()
    NO_STEADY_STATE = auto()
    CUT_SHORT = auto()


ANSWERS = tuple(Conclusion)[:5]
UNSTABLE = (Obstacle.RISING, Obstacle.FALLING, Obstacle.SPREAD_GROWING)


@dataclass(frozen=True)
class ScenarioOutcome:
    params: Mapping[str, object]
    verdict: Verdict | None
    observations: int
    outputs: Mapping[str, OutputOutcome]
    differences: Mapping[Measure, Estimate]
    retired: bool
    failed: bool
    unstable: bool


@dataclass(frozen=True)
class ComparisonOutcome(Outcome):
    question: Question
    conclusion: Note
    scenarios: Sequence[ScenarioOutcome]
    best: int | None
    baseline: int | None
    terminating: bool
    replications: int
    """The most that any scenario had."""
    remarks: Sequence[tuple[str | None, Note, Sequence[int]]]
    """Each kind of warning about an output, with the scenarios that had it."""
