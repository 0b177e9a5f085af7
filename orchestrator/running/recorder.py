"""Keeping the record of an inquiry as it goes, without the inquiry's knowing."""

import dataclasses
import time
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from mrip.orchestrator.comparison import Comparison
from mrip.orchestrator.result import Result, Sample
from mrip.orchestrator.study.inquiry import Inquiry, OutcomeT
from mrip.orchestrator.study.outcome import Ending
from mrip.orchestrator.views import activities
from mrip.orchestrator.views.comparing.table import leaderboard
from mrip.workers.messages import Advance, Command, Delivery, Open

from .event_log import EventLog
from .monitor import Monitor, Publication
from .recheck import Recheck
from .resume_state import ResumeState
from .shared_seeds import SharedSeedCheck

# Describing an inquiry takes time from a coordinator that shares its cores with the workers. It
# waits a moment, since reports come in bursts, and takes no more than a fraction of the time.
PUBLISH_SECONDS = 0.3
PUBLISH_FRACTION = 0.02
AnswerT = TypeVar("AnswerT", bound=Result | Comparison | Sample)


class RunRecorder(Generic[OutcomeT, AnswerT]):
    """The link between the coordinator and an inquiry, whose outcomes `present` puts into words."""

    def __init__(
        self,
        inquiry: Inquiry[OutcomeT],
        present: Callable[[OutcomeT], AnswerT],
        monitor: Monitor,
        event_log: EventLog,
        saved: ResumeState | None,
    ) -> None:
        self._saved_cohort = ""
        """The cohort of which snapshots are taken. A scout is always run again."""
        self.restored = inquiry.checkpoint > 0
        self._inquiry = inquiry
        self._present = present
        self._monitor = monitor
        self._event_log = event_log
        self._saved = saved
        self._seeds = SharedSeedCheck()
        self._recheck: Recheck | None = None
        self._phases: dict[str, str] = {}
        self._stale = True
        self._due = 0.0
        self._commanded = False

    @property
    def finished(self) -> bool:
        return self._inquiry.finished

    @property
    def behind(self) -> bool:
        """Whether a resumed run has yet to get back to where it was."""
        return self._saved is not None and self._inquiry.checkpoint < self._saved.reached

    def commands(self) -> Iterator[Command]:
        began = time.monotonic()
        if self._stale and self._monitor.wanted and began > self._due:
            self.publish(Ending.RUNNING)
            self._stale = False
            self._due = began + (time.monotonic() - began) / PUBLISH_FRACTION
        if self._commanded:
            return
        self._commanded = True
        for command in self._next_commands():
            if isinstance(command, Open):
                self._seeds.open(command.cohort)
                if command.cohort.first == 0:
                    self._saved_cohort = command.cohort.name
            elif (
                self._saved
                and isinstance(command, Advance)
                and command.cohort == self._saved_cohort
            ):
                command = command._replace(request=self._saved.with_snapshot(command.request))
            yield command

    def feed(self, delivery: Delivery) -> None:
        if self._recheck:
            self._recheck.receive(delivery)
            self._commanded = not self._recheck.passed
            return
        if delivery.failure:
            self._inquiry.fail(delivery.cohort, delivery.failure)
        else:
            self._seeds.check(delivery)
            if self._saved:
                self._saved.verify(delivery)
            self._inquiry.receive(delivery)
            if self._saved:
                with self._event_log.writing():
                    self._saved.save(self._inquiry, delivery)
        self._inquiry.decide()
        if not self._stale:
            self._due = max(self._due, time.monotonic() + PUBLISH_SECONDS)
        self._stale = True
        self._commanded = False
        for name, (phase, length) in self._inquiry.phases().items():
            if self._phases.get(name) != phase:
                self._event_log.event("phase", output=name, phase=phase, length=length)
                self._phases[name] = phase

    def publish(self, ending: Ending | None, error: Exception | None = None) -> AnswerT:
        """Hand the monitor what has been found so far, and return it."""
        outcome = self._inquiry.outcome(ending)
        warnings = (*((None, note) for note in self._event_log.warnings), *outcome.warnings)
        silent = ending is not Ending.RUNNING and self._monitor.silent
        outcome = dataclasses.replace(
            outcome, warnings=warnings, error=error, silent=silent, forecast=self._monitor.forecast
        )
        answer = self._present(outcome)
        board = None
        if isinstance(answer, Comparison) and self._monitor.wanted:
            board = leaderboard(answer._document, answer._asked)
        self._monitor.latest = Publication(
            result=None if isinstance(answer, Sample) or (self.behind and ending) else answer,
            outputs=self._inquiry.progress(outcome),
            activity=self._activity(outcome),
            replications=outcome.options.replications,
            workload=self._inquiry.workload,
            scouts=outcome.scouts,
            leaderboard=board,
        )
        return answer

    def _activity(self, outcome: OutcomeT) -> str:
        if self.restored:
            return activities.RESTORED
        return activities.REPLAYING if self.behind else activities.activity(outcome)

    def _next_commands(self) -> list[Command]:
        """The inquiry's commands, which wait for a recheck if they restore a run that ends."""
        if self._recheck:
            commands = self._recheck.commands()
            self._recheck = None
            return commands
        commands = list(self._inquiry.commands())
        match commands:
            case [Open(cohort, recovery), *_] if self._saved and recovery and cohort.axes.until:
                recheck = Recheck(self._saved, cohort, waiting=commands)
                if not recheck.passed:
                    self._recheck = recheck
                    return recheck.commands()
        return commands
