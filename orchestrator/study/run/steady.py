"""The run behind `mrip run` and `mrip transient`, which takes each output to its steady state."""

from mrip.orchestrator.options.run import BOUNDS, Options
from mrip.orchestrator.study.outcome import Ending, StudyOutcome
from mrip.orchestrator.study.steady.scouting import REACH
from mrip.orchestrator.study.steady.stopping import least_records
from mrip.orchestrator.study.steady.study import SteadyStudy
from mrip.orchestrator.study.steady.traces import shown_phase
from mrip.workers.models.model import Model

from . import schedule
from .base import Run

# Once the estimates stand, the methods' questions are followed to twice the length and this more.
QUESTIONS_BEYOND = 2048


class SteadyRun(Run[SteadyStudy]):
    def __init__(self, model: Model, options: Options) -> None:
        self._questions_until: int | None = None
        super().__init__(SteadyStudy(model, options))

    @property
    def least_work(self) -> tuple[int, int]:
        if any(getattr(self.options, name) is not None for name in ("length", *BOUNDS)):
            return 0, 0
        least = least_records(self.options)
        return least * self.options.replications, REACH if least < REACH else 0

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
            study.follow_troubles()
            if self._all_ended():
                study.check_ahead()
            if study.awaiting_scout:
                return
            if not self._all_ended():
                schedule.keep_busy(study)
                return
            study.conclude()
            self._questions_until = 2 * study.checkpoint + QUESTIONS_BEYOND

        has_questions = any(output.questions() is not None for output in study.outputs.values())
        if has_questions and study.checkpoint < self._questions_until:
            schedule.ask_questions(study)
        else:
            self.finished = True

    def _all_ended(self) -> bool:
        if self.study.awaits_an_output():
            return False
        return all(output.ending for output in self.study.outputs.values())
