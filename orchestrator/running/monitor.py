"""The thread that keeps the run folder and the view fresh, even while a model hangs."""

import os
import socket
import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mrip.orchestrator.comparison import Comparison
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.result import Result
from mrip.orchestrator.stop_request import StopRequest
from mrip.orchestrator.store import replications
from mrip.orchestrator.store.folder import RunFolder
from mrip.orchestrator.study.outcome import Ending
from mrip.orchestrator.study.progress import (
    Leaderboard,
    OutputProgress,
    Progress,
    Waiting,
    Workload,
)
from mrip.orchestrator.views import activities
from mrip.workers.engines.base import Activity
from mrip.workers.engines.ray.pool import CALLS_A_SECOND
from mrip.workers.models.programs.program import Program

from .event_log import EventLog
from .forecast import Forecaster
from .model_spec import ModelSpec

TICK_SECONDS = 0.2
WRITE_SECONDS = 1.0
HANG_SECONDS = 5.0


class Publication(NamedTuple):
    """What the study last showed. It is replaced whole, so the thread needs no lock."""

    result: Result | Comparison | None
    """None while the folder's result is further on than this run, which is catching up."""
    outputs: dict[str, OutputProgress]
    activity: str
    replications: int
    workload: Workload
    scouts: Sequence[float] = ()
    leaderboard: Leaderboard | None = None


class Monitor:
    def __init__(
        self,
        spec: ModelSpec,
        options: Options,
        activity: Activity,
        folder: RunFolder | None,
        event_log: EventLog,
        stop_request: StopRequest,
        show: Callable[[Progress], None] | None,
    ) -> None:
        self.latest = Publication(None, {}, "", options.replications, Workload())
        self.wanted = folder is not None or show is not None
        self._spec = spec
        self._options = options
        self._activity = activity
        self._folder = folder
        self._event_log = event_log
        self._stop_request = stop_request
        self._show = show
        self._started = time.monotonic()
        self._forecaster = Forecaster()
        self.forecast: float | None = None
        """The seconds that even the shortest run would still take, if they are many."""
        self._saved: Result | Comparison | None = None
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def silent(self) -> bool:
        """Whether the model is a program that has printed nothing."""
        return isinstance(self._spec.model, Program) and not self._activity.simulated

    def __enter__(self) -> "Monitor":
        self._save(self._progress("running"))
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def finish(self, status: str) -> None:
        self._save(self._progress(status))

    def _watch(self) -> None:
        written = 0.0
        while not self._done.wait(TICK_SECONDS):
            if self._options.timeout and self.elapsed > self._options.timeout:
                self._stop_request.request(Ending.TIMEOUT)
            if self._folder and self._folder.asked_to_stop():
                self._stop_request.request(Ending.STOPPED)
            if self._event_log.trouble:
                self._stop_request.request(Ending.FAILED)
            self._stop_request.insist()
            progress = self._progress("running")
            if self._show:
                self._show(progress)
            if self.elapsed - written > WRITE_SECONDS:
                self._save(progress)
                written = self.elapsed

    def _save(self, progress: Progress) -> None:
        if self._folder is None:
            return
        result = self.latest.result
        if result is not None and result is not self._saved:
            if isinstance(result, Result):
                with self._event_log.writing():
                    self._folder.write("traces", {"outputs": result._traces}, indent=None)
            document = result._document if isinstance(result, Comparison) else result.to_dict()
            if result.status != "running":
                with self._event_log.writing():
                    replications.save(self._folder, result, document)
            with self._event_log.writing():
                self._folder.write("result", dict(document))
            self._saved = result
        with self._event_log.writing():
            self._folder.write("progress", dict(progress), indent=None)

    def _progress(self, status: str) -> Progress:
        now = time.monotonic()
        activity = self._activity
        latest = self.latest
        forecaster = self._forecaster
        forecaster.read(activity, now)
        self.forecast = forecaster.slow(latest.workload)
        outputs = {name: output.copy() for name, output in latest.outputs.items()}
        for output in outputs.values():
            if output["share"] and status == "running":
                output["seconds_left"] = forecaster.seconds_left(latest.workload, output["share"])

        made = (output.get("replications", 0) for output in outputs.values())
        progress = Progress(
            name=self._spec.name,
            status=status,
            activity=self._doing() if status == "running" else "",
            host=socket.gethostname(),
            pid=os.getpid(),
            heartbeat=time.time(),
            elapsed=self.elapsed,
            confidence=self._options.confidence,
            replications=max([latest.replications, *made]),
            workers=activity.workers,
            nodes=activity.nodes,
            simulated=activity.simulated,
            rate=forecaster.rate,
            waiting=self._waiting(now),
            outputs=outputs,
        )
        if latest.leaderboard:
            progress["leaderboard"] = latest.leaderboard
        if latest.scouts and activity.workers and status == "running":
            progress["scouts"] = list(latest.scouts)
        return progress

    def _doing(self) -> str:
        """The activity to show. News of the workers comes before that of the study."""
        if self._activity.replaying:
            return activities.RECOVERING.format(count=self._activity.replaying)
        if not self._activity.workers:
            return activities.QUEUED if self._activity.queued else activities.STARTING
        if self.silent and self.elapsed > HANG_SECONDS:
            return activities.SILENT_PROGRAM
        return activities.slow(self.forecast) if self.forecast else self.latest.activity

    def _waiting(self, now: float) -> Waiting | None:
        """The replication that has been silent for longest, if it seems to hang."""
        waits = list(self._activity.waits.values())
        running, heard = min(waits, key=lambda wait: wait[1], default=((), now))
        if now - heard <= HANG_SECONDS + 2 * self._activity.workers / CALLS_A_SECOND:
            return None
        return Waiting(replication=next(iter(running), None), seconds=now - heard)
