"""Keeping the reports of cohorts that are done with, so that `resume` need not make them again."""

import dataclasses
import hashlib
import pickle
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from mrip.orchestrator.store.folder import SETTLED, RunFolder
from mrip.workers.engines.base import Engine
from mrip.workers.messages import Advance, AdvanceRequest, Command, Delivery, Open, Retire

from .event_log import EventLog
from .resume_state import ResumeState, load_versioned, versioned_pickle

# A cohort that took the workers less long than this is simply run again.
WORTH_SECONDS = 0.5
# The most bytes that are kept of one cohort, and of all.
MOST_OF_ONE = 2**24
MOST_IN_ALL = 2**29


@dataclass
class _Cohort:
    opening: Open
    kept: deque[tuple[bytes, bytes]]
    """The requests that were kept from before and have yet to be made again, with their reports."""
    recalled: list[Advance] = field(default_factory=list)
    """Those that have been answered so, and that the workers have not had."""
    started: bool = False
    """Whether the workers have it."""
    repeated: int = 0
    """The deliveries still to come that the inquiry has had already. Under 0 after a new one."""
    history: list[tuple[bytes, bytes]] | None = field(default_factory=list)
    """Every request that the workers have answered, unless that has grown too large."""
    seconds: float = 0.0


class RecallingEngine:
    """An engine that answers from the run folder while a cohort is asked just what it was before.

    Reports follow from the requests alone. At the first new request, the workers are given all.
    """

    def __init__(
        self, engine: Engine, folder: RunFolder, saved: ResumeState, event_log: EventLog
    ) -> None:
        self.activity = engine.activity
        self._engine = engine
        self._folder = folder
        self._saved = saved
        self._event_log = event_log
        self._cohorts: dict[str, _Cohort] = {}
        self._ready: deque[Delivery] = deque()
        self._bytes = sum(file.stat().st_size for file in folder.place.glob(f"{SETTLED}/*"))

    def start(self, cancelled: Callable[[], bool]) -> None:
        self._engine.start(cancelled)

    def submit(self, command: Command) -> None:
        if isinstance(command, Open):
            kept = load_versioned(self._folder.place / _file_of(command.cohort.name))
            self._cohorts[command.cohort.name] = _Cohort(command, deque(kept or ()))
        elif isinstance(command, Retire):
            self._retire(command)
        else:
            self._advance(command)

    def poll(self) -> Delivery | None:
        if self._ready:
            return self._ready.popleft()
        delivery = self._engine.poll()
        if delivery is None:
            return None
        cohort = self._cohorts[delivery.cohort]
        if delivery.failure:
            cohort.history = None
            return delivery
        if cohort.history is not None:
            reports = [dataclasses.replace(report, snapshots={}) for report in delivery.reports]
            cohort.history.append((_digest(delivery.request), pickle.dumps(reports)))
            cohort.seconds += sum(report.seconds for report in reports)
            if sum(len(data) for _, data in cohort.history) > MOST_OF_ONE:
                cohort.history = None
        cohort.repeated -= 1
        if cohort.repeated < 0:
            return delivery
        self._saved.verify(delivery)
        return None

    def stop(self) -> None:
        self._engine.stop()
        # Those that were settled in the last round are never retired.
        for cohort in self._cohorts.values():
            self._keep(cohort)

    def close(self) -> None:
        self._engine.close()

    def _advance(self, command: Advance) -> None:
        cohort = self._cohorts[command.cohort]
        if not cohort.started and cohort.kept and cohort.kept[0][0] == _digest(command.request):
            _, data = cohort.kept.popleft()
            cohort.recalled.append(command)
            self._ready.append(Delivery(command.cohort, command.request, pickle.loads(data)))
            return
        if not cohort.started:
            cohort.started = True
            cohort.repeated = len(cohort.recalled)
            self._engine.submit(cohort.opening)
            for earlier in cohort.recalled:
                self._engine.submit(earlier)
        self._engine.submit(command)

    def _retire(self, command: Retire) -> None:
        cohort = self._cohorts.pop(command.cohort)
        self._ready = deque(ready for ready in self._ready if ready.cohort != command.cohort)
        if cohort.started:
            self._engine.submit(command)
        self._keep(cohort)

    def _keep(self, cohort: _Cohort) -> None:
        worth_it = cohort.repeated < 0 and cohort.seconds >= WORTH_SECONDS
        if cohort.history and worth_it and self._bytes < MOST_IN_ALL:
            data = versioned_pickle(cohort.history)
            self._bytes += len(data)
            with self._event_log.writing():
                (self._folder.place / SETTLED).mkdir(exist_ok=True)
                self._folder.write_bytes(_file_of(cohort.opening.cohort.name), data)


def _digest(request: AdvanceRequest) -> bytes:
    """What decides the reports on a request."""
    deciding = dataclasses.replace(request, snapshot=False, horizon=0)
    return hashlib.sha256(repr(deciding).encode()).digest()


def _file_of(cohort: str) -> str:
    return f"{SETTLED}/{hashlib.sha256(cohort.encode()).hexdigest()[:16]}.pickle"
