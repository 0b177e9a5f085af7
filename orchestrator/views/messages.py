"""An outcome as a result, with its codes put into words."""

from mrip.algorithms.notes import Note
from mrip.orchestrator.result import OutputResult, Result, RunWarning, Sample, Status, worst
from mrip.orchestrator.study.outcome import (
    UNFINISHED,
    Ending,
    OutputOutcome,
    SampleOutcome,
    StudyOutcome,
)

from . import activities, words
from .explanation import explain, phrases
from .sentences import PUBLIC_CODES, WARNINGS

STOPPED = "it ended on request, and what was established so far is kept."
BEING_RESUMED = "being resumed."
TIMED_OUT_BEHIND = "it timed out while catching up."
_NO_DRAWS = "It ended early, and the draws that had finished would be biased, so none is given."


def result(outcome: StudyOutcome) -> Result:
    """The public result of a study, with its codes put into words."""
    options = outcome.options
    outputs = {name: output(studied) for name, studied in outcome.outputs.items()}
    status, message = _status_and_message(outcome, outputs)
    return Result(
        status=UNFINISHED.get(outcome.interruption, status),
        message=str(outcome.error) if outcome.error else message,
        warnings=tuple(warning(note, about) for about, note in outcome.every_warning),
        method=outcome.method or options.method,
        confidence=options.confidence,
        seed=options.seed or 0,
        replications=int(options.replications),
        observations=outcome.observations,
        outputs=outputs,
        _traces=outcome.traces,
        _outcomes=outcome.outputs,
    )


def output(outcome: OutputOutcome) -> OutputResult:
    return OutputResult(status=outcome.status, message=explain(outcome), **outcome.fields)


def sample(outcome: SampleOutcome, command: str) -> Sample:
    """The public result of `mrip sample`, which `command` repeats."""
    options = outcome.options
    kind = f"within {options.epsilon:g} of" if options.epsilon else "exactly from"
    drawn = f"{len(outcome.draws):,} independent draws, {kind} the steady state."
    return Sample(
        status="converged" if outcome.draws else UNFINISHED.get(outcome.interruption, "imprecise"),
        message=drawn if outcome.draws else _NO_DRAWS,
        warnings=tuple(warning(note) for _, note in outcome.warnings),
        seed=options.seed or 0,
        command=command,
        epsilon=options.epsilon or 0.0,
        confidence=options.confidence,
        estimates=outcome.estimates,
        draws=outcome.draws,
    )


def warning(note: Note, output: str | None = None) -> RunWarning:
    code = PUBLIC_CODES.get(note.code, note.code.name.lower())
    facts = {**phrases(note.facts), "unit": words.unit(note.facts.get("unit", ""))}
    return RunWarning(code, output, WARNINGS[note.code].format_map(facts))


def _status_and_message(
    outcome: StudyOutcome, outputs: dict[str, OutputResult]
) -> tuple[Status, str]:
    """What the worst output says of a whole study."""
    timed_out = outcome.interruption is Ending.TIMEOUT
    # A trouble that a scout has followed may be the cause of the others, so it goes first.
    names = sorted(
        outputs, key=lambda name: outcome.outputs[name].ending is not Ending.LASTING_TROUBLE
    )
    name = worst({name: outputs[name].status for name in names})
    if name is None:
        cause = "--timeout came" if timed_out else "the run ended"
        status: Status = "imprecise" if outcome.method else "not_stationary"
        message = f"{cause} before any output had been analysed"
    else:
        status = outputs[name].status
        message = outputs[name].message
        if len(outputs) > 1:
            message = (
                f"every output is {message}" if status == "converged" else f"{name}: {message}"
            )
    if outcome.silent:
        message += f"; {activities.SILENT_PROGRAM}"
    if outcome.forecast and timed_out:
        message += f". {activities.slow(outcome.forecast)}"
    return status, STOPPED if outcome.interruption is Ending.STOPPED else f"{message}."
