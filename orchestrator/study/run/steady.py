"""The run behind `mrip run` and `mrip transient`, which takes each output to its steady state."""

import numpy as np

from mrip.algorithms.estimator.assessment import assess
from mrip.algorithms.steady_state.units import Windows
from mrip.orchestrator.options.run import BOUNDS, Options
from mrip.orchestrator.study.outcome import Ending, StudyOutcome
from mrip.orchestrator.study.progress import Workload
from mrip.orchestrator.study.steady.output import Output
from mrip.orchestrator.study.steady.stopping import least_records
from mrip.orchestrator.study.steady.study import SteadyStudy
from mrip.orchestrator.study.steady.traces import shown_phase
from mrip.workers.models.model import Model

from . import schedule
from .base import Run

# Once the estimates stand, the methods' questions are followed to twice the length and this more.
QUESTIONS_BEYOND = 2048
# A run that is still warming up at this checkpoint, or at any doubling of it, may start again with
# so few replications. They must be precise enough with this factor to spare.
FIRST_THINNING = 2048
FEWER = 16
SPARE = 4


class SteadyRun(Run[SteadyStudy]):
    def __init__(self, model: Model, options: Options) -> None:
        self._questions_until: int | None = None
        self._next_thinning = FIRST_THINNING
        super().__init__(SteadyStudy(model, options))

    @property
    def workload(self) -> Workload:
        workload = self.study.workload
        if any(getattr(self.options, name) is not None for name in ("length", *BOUNDS)):
            return workload
        options = self.study.options
        paces = (output.pace for output in self.study.outputs.values() if output.period)
        steps = least_records(options) / min(filter(None, paces), default=1.0)
        return workload._replace(least=steps * workload.a_step * options.replications)

    @property
    def can_be_saved(self) -> bool:
        at_limit = all(output.at_limit for output in self.study.outputs.values())
        return self.study.unjudged and self._questions_until is None and not at_limit

    def outcome(self, interruption: Ending | None = None) -> StudyOutcome:
        if interruption is not Ending.RUNNING:
            self.study.conclude()
        return super().outcome(interruption)

    def phases(self) -> dict[str, tuple[str, float]]:
        outputs = self.study.outputs
        return {name: (shown_phase(output), output.length) for name, output in outputs.items()}

    def _go_on(self) -> None:
        study = self.study
        if self._questions_until is None:
            study.start_scout()
            study.follow_troubles()
            if self._all_ended():
                study.check_ahead()
            if study.awaiting_scout:
                return
            if not self._all_ended():
                if self._needs_fewer():
                    study.thin(FEWER)
                schedule.keep_busy(study)
                return
            study.conclude()
            self._questions_until = 2 * study.checkpoint + QUESTIONS_BEYOND

        has_questions = any(output.questions() is not None for output in study.outputs.values())
        if has_questions and study.checkpoint < self._questions_until:
            schedule.ask_questions(study)
        else:
            self.finished = True

    def _needs_fewer(self) -> bool:
        """Whether only a long warm-up holds the run back, and fewer replications would do."""
        study = self.study
        if study.options.replications_given or study.options.method != "ks":
            return False
        if study.checkpoint < self._next_thinning or self.options.length or self.options.derive:
            return False
        self._next_thinning = 2 * study.checkpoint
        outputs = study.outputs.values()
        if all(output.phase.steady for output in outputs):
            return False
        spare = SPARE * study.options.replications / FEWER
        return bool(outputs) and all(_progress_if_steady(output) >= spare for output in outputs)

    def _all_ended(self) -> bool:
        if self.study.awaits_an_output():
            return False
        ended = all(output.ending for output in self.study.outputs.values())
        return ended and self.study.derived_settled


def _progress_if_steady(output: Output) -> float:
    """The fraction of the needed data that the later half has, once the KS rule has accepted."""
    if output.evidence is None or output.evidence.truncation is None:
        return 0.0
    with np.errstate(all="ignore"):
        units = Windows(output.table.later_half, output.options.confidence)
        return output.rule.precision.progress(assess(units, output.method.estimands), chosen=True)
