"""The runs of the draws, and of their controls. A draw that needs it is run again for longer."""

import dataclasses
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mrip.algorithms.uncertainty.spread import Spread
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.comparing.scenario import Scenario
from mrip.orchestrator.study.steady.study import SteadyStudy

from .findings import failure_of_draw
from .inputs import Draws
from .results import LAST_LEVEL, DrawResults
from .trials import Reading, SteadyTrial, TerminatingTrial, Trial, targets

# The draws take turns on so many sets of streams. The model as given is run on each as a control.
STREAM_SETS = 8
# So many draws are under way at once, which bounds the memory.
AT_ONCE = 32

Steps = Iterator[None]
"""A procedure that yields whenever it must wait for the workers."""


class _Job(NamedTuple):
    """One run of a draw, or with no `draw`, of the model as given."""

    draw: int | None
    level: int
    streams: int

    @property
    def control(self) -> "_Job":
        return self._replace(draw=None)


class Drawing:
    """The runs of all the `draws`, whose lengths follow from what the model as `given` has needed.

    `has_commands` is called with each trial that has something to tell the engine.
    """

    def __init__(
        self, draws: Draws, given: Scenario, options: Options, has_commands: Callable[[Trial], None]
    ) -> None:
        self._draws = draws
        self._given = given
        self._options = options
        self._has_commands = has_commands
        self._targets = targets(given.pacer.study, LAST_LEVEL)
        self._controls: dict[_Job, dict[Measure, Reading]] = {}
        self.results = DrawResults(list(given.shown), draws.count, len(self._targets) - 1)
        self.trials_done = 0
        self.simulated = 0
        """The records of the trials that are done."""

    def steps(self) -> Steps:
        results = self.results
        due: Sequence[int] = range(self._draws.count)
        while due:
            yield from self._run_longer(due)
            due = results.unsettled()
            if not due:
                spreads = self.spreads()
                due = results.too_noisy(spreads, self._draws.features())
                due = due or results.at_the_ends(spreads)

    def spreads(self) -> dict[Measure, Spread]:
        """The spread of each measure of which the model as given has an estimate."""
        return {
            measure: self.results.spread(measure, given.estimate, self._options.confidence)
            for measure, given in self._given.shown.items()
            if measure in self.results.measures and not given.unsized
        }

    def _run_longer(self, draws: Sequence[int]) -> Steps:
        results = self.results
        jobs = [_Job(draw, results.levels[draw] + 1, draw % STREAM_SETS) for draw in draws]
        controls = dict.fromkeys(job.control for job in jobs if job.control not in self._controls)
        waiting = deque([*controls, *jobs])
        under_way = deque[tuple[_Job, Trial]]()
        while waiting or under_way:
            while waiting and len(under_way) < AT_ONCE:
                job = waiting.popleft()
                under_way.append((job, self._trial(job)))
            job, trial = under_way.popleft()
            while trial.busy:
                yield
            if trial.failure:
                raise failure_of_draw(trial.failure, self._draws.inputs(job.draw))
            if job.draw is None:
                self._controls[job] = trial.readings()
            else:
                results.record(job.draw, job.level, trial.readings(), self._controls[job.control])
            self.trials_done += 1
            self.simulated += trial.study.simulated
            trial.study.retire()
            self._has_commands(trial)

    def _trial(self, job: _Job) -> Trial:
        model = self._given.model.with_inputs(self._draws.inputs(job.draw))
        sequence = np.random.SeedSequence([self._options.seed or 0, 4, job.streams])
        options = dataclasses.replace(
            self._options,
            seed=int(sequence.generate_state(1, np.uint64)[0]),
            precision=None,
            abs_precision=None,
        )
        kind = SteadyTrial if isinstance(self._given.pacer.study, SteadyStudy) else TerminatingTrial
        target = self._targets[job.level]
        trial = kind(model, options, f"draw {tuple(job)}", target, self.results.measures)
        self._has_commands(trial)
        return trial
