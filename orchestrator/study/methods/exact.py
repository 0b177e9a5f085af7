"""Each replication starts at its own stationarity time, so there is no warm-up left to find."""

from dataclasses import replace

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.notes import Caveat, Note
from mrip.algorithms.steady_state.conclusion import conclude
from mrip.algorithms.steady_state.stationarity import examine
from mrip.orchestrator.options.run import KNOWLEDGE, Options
from mrip.orchestrator.study.duplicates import DuplicatePathCheck
from mrip.orchestrator.study.outcome import Notice
from mrip.workers.models.model import Model
from mrip.workers.models.yields import Remark, Topic

from .base import Evidence, Method
from .stationary_model import stationary_model


class ExactMethod(Method):
    takes = ("regenerate_at", *KNOWLEDGE)

    def __init__(self, output: str, options: Options) -> None:
        super().__init__(output, options)
        self._duplicates = DuplicatePathCheck(output)
        self._times = [0.0] * options.replications

    @classmethod
    def prepare(cls, model: Model, options: Options) -> Model:
        return stationary_model(super().prepare(model, options), options)

    def remark(self, number: int, remark: Remark) -> None:
        if remark.topic is Topic.PATH:
            self._duplicates.check(number, remark.value)
        else:
            self._times[number] = remark.value

    def judge(self, evidence: Evidence) -> Assessment:
        """The usual checks remain as a backstop, and interfere only on strong evidence."""
        self.skipped = sum(self._times) / len(self._times)
        table = evidence.table
        finding = examine(table, self.estimands, known=0.0, allow_periodic=True, trusted=True)
        assessment = conclude(table, finding, self.estimands, self.options.confidence)
        notes = tuple(
            Note(Notice.TRANSIENT_AFTER_START) if note.code is Caveat.WARMUP_TOO_SHORT else note
            for note in assessment.notes
        )
        return replace(assessment, notes=notes)
