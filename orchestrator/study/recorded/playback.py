"""Recorded replications, played back through a run."""

from dataclasses import replace

from mrip.algorithms.estimator.assessment import Assessment
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.outcome import Ending, Notice, OutputOutcome, StudyOutcome
from mrip.orchestrator.study.run.steady import SteadyRun
from mrip.workers.models.recorded import Recorded

from .base import Analysis, Data

_END_OF_DATA = (Ending.LENGTH, Ending.MODEL_ENDED, Ending.SILENT)
_ABOUT_MODELS = (Notice.MODEL_ENDED, Notice.SILENT, Notice.TINY_ARRAYS)


class Playback(SteadyRun, Analysis):
    can_be_saved = False

    def __init__(self, data: Data, options: Options) -> None:
        super().__init__(Recorded(data.outputs), options)
        self._data = data

    def outcome(self, interruption: Ending | None = None) -> StudyOutcome:
        outcome = super().outcome(interruption)
        outputs = {name: self._of_data(name, output) for name, output in outcome.outputs.items()}
        return replace(outcome, outputs=outputs)

    def assessments(self) -> dict[str, Assessment]:
        return self.study.assessments()

    def _of_data(self, name: str, output: OutputOutcome) -> OutputOutcome:
        """The outcome, speaking of data and not of a model."""
        if name in self.options.derived:
            return replace(output, ending=Ending.END_OF_DATA)
        if output.ending in _END_OF_DATA:
            output = self._data.explained(name, output)
        usual = tuple(note for note in output.warnings if note.code not in _ABOUT_MODELS)
        return self._data.noting_lengths(name, replace(output, warnings=usual))
