"""What all the analyses of recorded output share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.notes import Note, Obstacle
from mrip.orchestrator.study.inquiry import Inquiry, OutcomeT
from mrip.orchestrator.study.outcome import Ending, Notice, OutputOutcome, StudyOutcome
from mrip.workers.messages import Command, Delivery
from mrip.workers.models.recorded import RecordedPath

# A replication of this fraction of the usual length has ended early, and is no matter of chance.
CUT_SHORT = 1 / 2


@dataclass(frozen=True)
class Data:
    """The replications of one scenario."""

    labels: Sequence[str]
    outputs: Mapping[str, Sequence[RecordedPath]]

    def explained(self, name: str, output: OutputOutcome) -> OutputOutcome:
        """The outcome, ended by the data's end, and naming any replication that is at fault."""
        lengths = [path.length for path in self.outputs[name]]
        code, facts = output.reason
        if code in (Obstacle.FROZEN, Obstacle.DYING_OUT, Obstacle.REPLICATIONS_DISAGREE):
            odd = [facts["odd"]] if "odd" in facts else _odd_ones(self.outputs[name], code)
            facts = {**facts, "which": [self.labels[number] for number in odd]}
        if min(lengths) < CUT_SHORT * np.median(lengths):
            facts = {**facts, "shortest": self.labels[int(np.argmin(lengths))]}
        whole = output.fields["length"] + (output.fields.get("period") or 0) >= min(lengths)
        ending = Ending.END_OF_DATA if whole else Ending.END_OF_DATA_ANALYSED
        return replace(output, ending=ending, reason=Note(code, facts))

    def noting_lengths(self, name: str, output: OutputOutcome) -> OutputOutcome:
        """The outcome, with a note of how much is left out if the replications differ in length."""
        lengths = [path.length for path in self.outputs[name]]
        if min(lengths) == max(lengths):
            return output
        facts = {
            "shortest": min(lengths),
            "longest": max(lengths),
            "which": self.labels[int(np.argmin(lengths))],
            "unit": output.fields["unit"],
            "percent": 100 * (1 - output.fields["length"] * len(lengths) / sum(lengths)),
        }
        return replace(output, warnings=(Note(Notice.UNEQUAL_LENGTHS, facts), *output.warnings))


def _odd_ones(paths: Sequence[RecordedPath], trouble: Enum) -> list[int]:
    """Those that end standing still, or the one that ends furthest from the others."""
    ends = [path.values[-len(path.values) // 8 :] for path in paths]
    if trouble is not Obstacle.REPLICATIONS_DISAGREE:
        return [number for number, end in enumerate(ends) if not np.ptp(end)]
    levels = np.array([end.mean() for end in ends])
    return [int(np.abs(levels - np.median(levels)).argmax())]


class Analysis(Inquiry[StudyOutcome]):
    """The analysis of one scenario."""

    @abstractmethod
    def assessments(self) -> dict[str, Assessment]:
        """What each output has established."""


class Finished(Inquiry[OutcomeT]):
    """An inquiry that has its outcome from the start, and so needs no engine."""

    finished = True

    def __init__(self, outcome: OutcomeT) -> None:
        self.options = outcome.options
        self._outcome = outcome

    def commands(self) -> list[Command]:
        return []

    def receive(self, delivery: Delivery) -> None:
        raise AssertionError("nothing was asked for")

    def decide(self) -> None:
        pass

    def outcome(self, interruption: Ending | None = None) -> OutcomeT:
        return self._outcome
