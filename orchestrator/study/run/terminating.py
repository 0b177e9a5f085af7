"""The run of a model whose replications end. It adds replications until every output is precise."""

from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.terminating.study import LARGEST_REQUEST, TerminatingStudy
from mrip.workers.models.model import Model

from .base import Run

# Each checkpoint adds this share of the replications, which overshoots by half as much on average.
GROWTH = 1 / 16
SMALLEST_STEP = 8
# A large first batch comes in doubling parts, from this one on, to show progress.
FIRST_PART = 64
# The workers have so many requests in hand, and more while half of the forecast is still ahead.
FEWEST_AHEAD = 3
MOST_AHEAD = 16


class TerminatingRun(Run[TerminatingStudy]):
    def __init__(self, model: Model, options: Options) -> None:
        super().__init__(TerminatingStudy(model, options))

    @property
    def can_be_saved(self) -> bool:
        return not (self.study.at_limit and self.options.chooses_replications)

    def _go_on(self) -> None:
        study = self.study
        self.finished = study.has_enough
        progress = min((output.progress for output in study.outputs.values()), default=0.0)
        forecast = study.checkpoint / progress if progress else 0
        likely = max(forecast / 2, study.checkpoint + self.options.replications)
        likely = max(likely, self.options.least_replications)
        while not self.finished:
            last = study.pending[-1] if study.pending else study.checkpoint
            ahead = MOST_AHEAD if last < likely else FEWEST_AHEAD
            if len(study.pending) >= ahead or last >= self.options.most_replications:
                return
            study.advance(self._checkpoint_after(last))

    def _checkpoint_after(self, count: int) -> int:
        """The next checkpoint, which does not depend on the results."""
        for least in (self.options.replications, self.options.least_replications):
            if count < least:
                return min(max(2 * count, FIRST_PART), count + LARGEST_REQUEST, least)
        return count + min(max(int(count * GROWTH), SMALLEST_STEP), LARGEST_REQUEST)
