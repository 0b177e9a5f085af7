"""One execution of an inquiry, with all that is started for it also ended."""

import contextlib
import dataclasses
from collections.abc import Callable
from typing import cast

from mrip.orchestrator.comparison import Comparison
from mrip.orchestrator.coordinator import coordinate
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.result import Result, Sample
from mrip.orchestrator.stop_request import StopRequest
from mrip.orchestrator.store.folder import RunFolder
from mrip.orchestrator.study.inquiry import Inquiry, OutcomeT
from mrip.orchestrator.study.outcome import Ending
from mrip.orchestrator.views import messages
from mrip.workers.engines.base import Engine, Listener
from mrip.workers.engines.inline import InlineEngine
from mrip.workers.engines.ray.engine import RayEngine
from mrip.workers.errors import EngineError, ModelError, UsageError

from .caller import as_it_was
from .event_log import EventLog
from .model_spec import ModelSpec
from .monitor import Monitor
from .observer import RunObserver
from .recorder import AnswerT, RunRecorder
from .records import has_report, renew_report, unwritable
from .resume_state import ResumeState
from .settled import RecallingEngine


def execute(
    inquiry: Inquiry[OutcomeT],
    present: Callable[[OutcomeT], AnswerT],
    spec: ModelSpec,
    observer: RunObserver,
    folder: RunFolder | None = None,
    *,
    report: bool = False,
) -> AnswerT:
    """Run an inquiry to its end, and return its outcome as `present` puts it.

    The `folder` gets a new report if it has one, or if `report` says that it had.
    """
    options = inquiry.options
    event_log = EventLog(folder)
    saved = ResumeState(folder, snapshots=not spec.in_caller) if folder else None
    with (
        StopRequest(passes_on=observer.in_caller) as stop,
        contextlib.closing(engine_for(options, event_log)) as engine,
    ):
        engine.activity.simulated = inquiry.simulated
        show = observer.show if observer.watching else None
        monitor = Monitor(spec, options, engine.activity, folder, event_log, stop, show)
        recorder = RunRecorder(inquiry, present, monitor, event_log, saved)
        if recorder.behind or recorder.restored:
            how = "snapshots" if recorder.restored else "replay"
            event_log.event("resumed", how=how, at=inquiry.checkpoint)
        else:
            event_log.event("started", model=spec.name, seed=options.seed, engine=options.engine)
        recorder.publish(Ending.RUNNING)

        driven = engine
        if folder and saved and (spec.scenarios or spec.inputs) and not spec.in_caller:
            driven = RecallingEngine(engine, folder, saved, event_log)
        error: Exception | None = None
        log_name = "output.log" if options.engine == "inline" else "ray.log"
        log = folder.place / log_name if folder else None
        try:
            with observer.attending(log), monitor, as_it_was():
                coordinate(recorder, driven, stop)
        except ModelError as caught:
            repeat = spec.repeat(options, inline=True)
            error = ModelError(f"{caught}\n\nTo reproduce it in one process: {repeat}")
            error.__cause__ = caught.__cause__
        except (UsageError, EngineError) as caught:
            error = caught
        if folder and event_log.trouble and not inquiry.finished:
            error = error or unwritable(folder, event_log.trouble)

        ending = None if inquiry.finished else stop.reason
        if error:
            ending = Ending.FAILED
        answer = recorder.publish(ending, error)
        if folder and recorder.behind and ending and not isinstance(answer, Sample):
            monitor.latest = monitor.latest._replace(result=_as_before(folder, answer))
            answer = cast(AnswerT, monitor.latest.result)
        monitor.finish(answer.status)
        if folder and saved:
            with event_log.writing():
                saved.write(inquiry.checkpoint)
            if report or has_report(folder):
                renew_report(folder)
        kind = type(error).__name__ if error else None
        event_log.event("finished", status=answer.status, message=answer.message, error=kind)
        observer.conclude(answer, spec.repeat(options), folder)
    if folder and event_log.trouble:
        error = error or unwritable(folder, event_log.trouble)
    if isinstance(error, ModelError):
        error.result = answer
    if error:
        raise error
    return answer


def engine_for(options: Options, listener: Listener) -> Engine:
    if options.engine == "inline":
        return InlineEngine()
    send = [str(path) for path in options.send]
    return RayEngine(listener, options.replications, options.workers, options.address, send)


def _as_before(folder: RunFolder, result: Result | Comparison) -> Result | Comparison:
    """A resumed run that ended before it had caught up must not lose what was established."""
    try:
        earlier = folder.result()
    except UsageError:
        return result
    if result.status in ("stopped", "failed"):
        return dataclasses.replace(earlier, status=result.status, message=result.message)
    return dataclasses.replace(earlier, status="stopped", message=messages.TIMED_OUT_BEHIND)
