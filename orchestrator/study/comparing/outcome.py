"""How a comparison ended, as codes with fields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from mrip.algorithms.notes import Note, Obstacle
from mrip.orchestrator.comparison import Verdict, label
from mrip.orchestrator.options.question import Measure, Question
from mrip.orchestrator.study.outcome import Notice, Outcome, StudyOutcome

from .differences import Difference


class Conclusion(Enum):
    """What a comparison concludes. One that is no answer names the `scenario` that is why."""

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


class Lack(Enum):
    """What a scenario still needed when the comparison was cut short."""

    START = auto()
    ESTIMATE = auto()
    SCOUT = auto()
    PRECISION = auto()


ANSWERS = (
    Conclusion.CHOSEN,
    Conclusion.SORTED,
    Conclusion.NONE_FEASIBLE,
    Conclusion.ESTIMATED,
    Conclusion.DIFFERENCES_FOUND,
)
UNSTABLE = (Obstacle.RISING, Obstacle.FALLING, Obstacle.SPREAD_GROWING)
_HALTS = (Notice.MODEL_ENDED, Notice.SCOUT_ENDED, Notice.SILENT)


@dataclass(frozen=True, kw_only=True)
class ScenarioOutcome:
    params: Mapping[str, object]
    study: StudyOutcome | None
    """The outcome that `run` would give of the same data, or None if it was never run."""
    observations: int
    differences: Mapping[Measure, Difference]
    drifting: Sequence[str]
    """The outputs that make it unstable."""
    name: str | None = None
    verdict: Verdict | None = None
    retired: bool = True
    failed: bool = False
    halted: bool = False

    @property
    def label(self) -> str:
        return label(self.params, self.name)

    @property
    def warnings(self) -> list[tuple[str | None, Note]]:
        """Those of its study, and one for each output whose pairing could not be used."""
        pairs = self.differences.items()
        unpaired = dict.fromkeys(measure.output for measure, one in pairs if one.paired is False)
        notes = [(output, Note(Notice.FEW_DIFFER)) for output in unpaired]
        of_study = self.study.every_warning if self.study else []
        if self.halted and not any(note.code in _HALTS for _, note in of_study):
            return [*of_study, (None, Note(Notice.MODEL_ENDED)), *notes]
        return [*of_study, *notes]

    @property
    def lack(self) -> Lack | None:
        """The first thing that it still needs, unless it is settled."""
        if self.retired:
            return None
        if self.study is None or not self.study.outputs:
            return Lack.START
        if not all(output.fields["estimates"] for output in self.study.outputs.values()):
            return Lack.ESTIMATE
        return Lack.SCOUT if self.study.scouts else Lack.PRECISION

    @property
    def unstable(self) -> bool:
        """Whether it drifts, or was ruled out because it stops for good."""
        return bool(self.drifting) or self.verdict == "unstable"


@dataclass(frozen=True, kw_only=True)
class ComparisonOutcome(Outcome):
    question: Question
    conclusion: Note
    scenarios: Sequence[ScenarioOutcome]
    baseline: int | None
    terminating: bool
    best: int | None = None

    @property
    def scouts(self) -> list[float]:
        studies = (one.study for one in self.scenarios if one.study and not one.retired)
        return [fraction for study in studies for fraction in study.scouts]


def conclusion_of_estimates(stable: Mapping[int, StudyOutcome]) -> Note:
    """The conclusion with nothing to decide, from the scenarios that are not unstable."""
    statuses = {
        index: {output.status for output in outcome.outputs.values()}
        for index, outcome in stable.items()
    }
    unsteady = [index for index in statuses if "not_stationary" in statuses[index]]
    if unsteady or not statuses:
        return Note(Conclusion.NO_STEADY_STATE, {"scenario": min(unsteady, default=0)})
    imprecise = [index for index in statuses if statuses[index] != {"converged"}]
    if imprecise:
        return Note(Conclusion.IMPRECISE, {"scenario": imprecise[0]})
    return Note(Conclusion.ESTIMATED)
