"""Keeping the record of an inquiry as it goes, without the inquiry's knowing."""

import dataclasses
import time
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from mrip.orchestrator.comparison import Comparison
from mrip.orchestrator.result import Result, Sample
from mrip.orchestrator.study.inquiry import Inquiry, OutcomeT
from mrip.orchestrator.study.outcome import Ending
from mrip.orchestrator.views import messages
from mrip.orchestrator.views.comparing.table import leaderboard
from mrip.workers.messages import Advance, Cohort, Command, Delivery, Open, Retire

from .event_log import EventLog
from .monitor import Monitor, Publication
from .resume_state import RECHECK, ResumeState
from .shared_seeds import SharedSeedCheck

# Describing an inquiry takes time from a coordinator that shares its cores with the workers. It
# waits a moment, since reports come in bursts, and takes no more than a share of the time.
PUBLISH_SECONDS = 0.3
PUBLISH_SHARE = 0.02
AnswerT = TypeVar("AnswerT", bound=Result | Comparison | Sample)


class RunRecorder(Generic[OutcomeT, AnswerT]):
    """Stands between the coordinator and an inquiry, whose outcomes `present` puts into words."""

    def __init__(
        self,
        inquiry: Inquiry[OutcomeT],
        present: Callable[[OutcomeT], AnswerT],
        monitor: Monitor,
        event_log: EventLog,
        saved: ResumeState | None,
    ) -> None:
        self.first_cohort: Cohort | None = None
        self.restored = inquiry.checkpoint > 0
        self._inquiry, self._present = inquiry, present
        self._monitor, self._event_log, self._saved = monitor, event_log, saved
        self._seeds = SharedSeedCheck()
        self._held: list[Command] = []
        """The commands that wait until a restored run has been rechecked."""
        self._rechecks = 0
        self._phases: dict[str, str] = {}
        self._stale, self._due, self._commanded = True, 0.0, False

    @property
    def finished(self) -> bool:
        return self._inquiry.finished

    @property
    def behind(self) -> bool:
        """Whether a resumed run has yet to get back to where it was."""
        return self._saved is not None and self._inquiry.checkpoint < self._saved.reached

    def commands(self) -> Iterator[Command]:
        if self._stale and self._monitor.wanted and (began := time.monotonic()) > self._due:
            self.publish(Ending.RUNNING)
            self._stale, self._due = False, began + (time.monotonic() - began) / PUBLISH_SHARE
        if self._commanded:
            return
        self._commanded = True
        for command in self._next_commands():
            if isinstance(command, Open):
                self._seeds.open(command.cohort)
                self.first_cohort = self.first_cohort or command.cohort
            elif isinstance(command, Advance) and self._saved:
                command = command._replace(request=self._saved.with_snapshot(command.request))
            yield command

    def feed(self, delivery: Delivery) -> None:
        if delivery.cohort.endswith(RECHECK) and self._held:
            self._conclude_recheck(delivery)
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
        self._stale, self._commanded = True, False
        for name, (phase, length) in self._inquiry.phases().items():
            if self._phases.get(name) != phase:
                self._event_log.event("phase", output=name, phase=phase, length=length)
                self._phases[name] = phase

    def publish(self, ending: Ending | None, error: Exception | None = None) -> AnswerT:
        """Hand the monitor what has been found so far, and return it."""
        outcome = self._inquiry.outcome(ending)
        warnings = (*((None, note) for note in self._event_log.warnings), *outcome.warnings)
        silent = ending is not Ending.RUNNING and self._monitor.silent
        found = dataclasses.replace(
            outcome, warnings=warnings, error=error, silent=silent, forecast=self._monitor.forecast
        )
        answer = self._present(found)
        doing = messages.RESTORED if self.restored else messages.REPLAYING * self.behind
        self._monitor.latest = Publication(
            None if isinstance(answer, Sample) or (self.behind and ending) else answer,
            self._inquiry.progress(found),
            doing or messages.activity(found),
            self._inquiry.simulated,
            self._inquiry.least_work,
            leaderboard(answer.to_dict(), answer._asked)
            if isinstance(answer, Comparison) and self._monitor.wanted
            else None,
        )
        return answer

    def _next_commands(self) -> list[Command]:
        """A restored run that ends has no replication to replay, so it repeats its first ones."""
        if self._held:
            commands, self._held = self._held, []
            return commands
        commands = list(self._inquiry.commands())
        match commands:
            case [Open(cohort, recovery), *_] if self._saved and recovery and cohort.axes.until:
                self._held = commands
                recheck = self._saved.recheck(cohort)
                self._rechecks = sum(isinstance(command, Advance) for command in recheck)
                return recheck
        return commands

    def _conclude_recheck(self, delivery: Delivery) -> None:
        assert self._saved is not None
        if delivery.failure:
            raise delivery.failure
        self._saved.verify(delivery)
        self._rechecks -= 1
        if not self._rechecks:
            self._held.insert(0, Retire(delivery.cohort))
            self._commanded = False
