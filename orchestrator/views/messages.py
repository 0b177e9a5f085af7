"""An outcome as a result, with its codes put into words."""

from collections.abc import Mapping, Sequence
from typing import Any

from mrip.algorithms.notes import Note, Obstacle
from mrip.orchestrator.result import OutputResult, Result, RunWarning, Sample, Status, worst
from mrip.orchestrator.study.outcome import (
    UNFINISHED,
    Ending,
    Outcome,
    OutputOutcome,
    SampleOutcome,
    StudyOutcome,
)
from mrip.workers.system import command_line

from . import words
from .sentences import DATA, INCURABLE, LIMITS, PUBLIC_CODES, REASONS, SELDOM, WARNINGS

STOPPED = "it ended on request, and what was established so far is kept."
BEING_RESUMED = "being resumed."
TIMED_OUT_BEHIND = "it timed out while catching up."
SILENT_PROGRAM = "the program has printed nothing yet; if it buffers, make it flush"
SCOUTING = "a scout is looking further ahead"
STARTING = "starting workers"
QUEUED = "waiting for a free CPU on the cluster"
RECOVERING = "replaying the replications of {count} lost worker(s)"
RESTORED = "resumed from snapshots"
REPLAYING = "replaying from the seeds to where the run had got"
# With no steady state there is nothing to extrapolate from. This much more recorded output is a
# step that is large enough to tell a slow transient from a drift.
LONGER = 4
_UNLIKE = "If they are different outputs or scenarios, give --columns outputs or --group-column"


def result(outcome: StudyOutcome) -> Result:
    """The public result of a study, with its codes put into words."""
    options, interruption = outcome.options, outcome.interruption
    outputs = {name: output(each) for name, each in outcome.outputs.items()}
    status: Status
    if (name := worst({name: each.status for name, each in outputs.items()})) is None:
        cause = "--timeout came" if interruption is Ending.TIMEOUT else "the run ended"
        status = "imprecise" if outcome.method else "not_stationary"
        said = f"{cause} before any output had been analysed"
    else:
        status, said = outputs[name].status, outputs[name].message
        if len(outputs) > 1:
            said = f"every output is {said}" if status == "converged" else f"{name}: {said}"
    said += f"; {SILENT_PROGRAM}" * outcome.silent
    if outcome.forecast and interruption is Ending.TIMEOUT:
        said += f". {slow(outcome.forecast)}"
    message = STOPPED if interruption is Ending.STOPPED else f"{said}."
    return Result(
        status=UNFINISHED.get(interruption, status),
        message=str(outcome.error) if outcome.error else message,
        warnings=tuple(warning(note, about) for about, note in outcome.every_warning),
        method=outcome.method or options.method,
        confidence=options.confidence,
        seed=options.seed or 0,
        replications=options.replications,
        observations=outcome.observations,
        outputs=outputs,
        _traces=outcome.traces,
        _outcomes=outcome.outputs,
    )


def output(outcome: OutputOutcome) -> OutputResult:
    return OutputResult(status=outcome.status, message=_explained(outcome), **outcome.fields)


def sample(outcome: SampleOutcome, command: str) -> Sample:
    """The public result of `mrip sample`, which `command` repeats."""
    options, draws = outcome.options, outcome.draws
    kind = f"within {options.epsilon:g} of" if options.epsilon else "exactly from"
    early = "It ended early, and the draws that had finished would be biased, so none is given."
    return Sample(
        status="converged" if draws else UNFINISHED.get(outcome.interruption, "imprecise"),
        message=f"{len(draws):,} independent draws, {kind} the steady state." if draws else early,
        warnings=tuple(warning(note) for _, note in outcome.warnings),
        seed=options.seed or 0,
        command=command,
        epsilon=options.epsilon or 0.0,
        confidence=options.confidence,
        estimates=outcome.estimates,
        draws=draws,
    )


def activity(outcome: Outcome) -> str:
    """What the live view says of an inquiry that has no outputs to show."""
    if isinstance(outcome, SampleOutcome):
        return f"{outcome.made:,} of {outcome.options.count:,} draws"
    return SCOUTING if isinstance(outcome, StudyOutcome) and outcome.scouting else ""


def slow(seconds: float) -> str:
    """A forecast for a model on which even the shortest run takes long."""
    return (
        f"At this rate the shortest run needs another {words.duration(seconds)}. To shorten it, "
        "give fewer replications and a least length that you trust, as in -p 16 --min-length 200, "
        "or use more workers"
    )


def warning(note: Note, output: str | None = None) -> RunWarning:
    code = PUBLIC_CODES.get(note.code, note.code.name.lower())
    facts = {**_phrases(note.facts), "unit": words.unit(note.facts.get("unit", ""))}
    return RunWarning(code, output, WARNINGS[note.code].format_map(facts))


def _explained(output: OutputOutcome) -> str:
    """Why an output has its status, what ended it, and what to try."""
    (code, facts), ending = output.reason, output.ending
    limit, advice = LIMITS.get(ending, LIMITS[Ending.DEFAULT_LIMIT])
    if ending in DATA:
        limit, advice = f"the end of the {DATA[ending]}", _forecast(**output.fields)
    if shortest := facts.get("shortest"):
        advice = f"All are cut to the length of {shortest}, which ended early. Run that one again"
    give, fields = "record" if ending in DATA else "yield", output.fields
    timed, modelled = fields.get("time") or facts.get("timed"), ending not in DATA
    cycle = _cycle(facts.get("period"), "time" if timed else fields["unit"])
    said = REASONS[code].format(
        **_phrases(facts),
        limit=limit,
        advice=advice,
        give=give,
        cycle=cycle,
        counting=", or for a rate use record.count" * bool(timed and modelled),
        period_advice=_period_advice(facts.get("period")),
    )
    if (
        code is Obstacle.UNSEEN
        and facts["value"] == 1
        and "share" not in facts
        and timed
        and modelled
    ):
        advice += ". If these are events to be counted, use record.count for their rate"
    if which := facts.get("which"):
        said += f". Look at {'; '.join(which[:3])}" + f"; and {len(which) - 3:,} more" * (
            len(which) > 3
        )
        said += f". {_UNLIKE}" * (code is Obstacle.REPLICATIONS_DISAGREE)
    if output.change:
        what, place = words.estimand(output.change.facts["what"]), _place(output.change, fields)
        said += f". A scout that ran ahead found another {what} from about {place}"
    if ending is Ending.LASTING_TROUBLE:
        said += f". A scout that ran ahead still showed this at {_place(output.reason, fields)}"
        advice = "With --max-length, every replication would run on"
    elif output.status == "not_stationary" and (ending in LIMITS or ending in DATA):
        said = f"by {limit}: {said}"
        return f"no steady state was established {said}" + f". {advice}" * (code not in INCURABLE)
    if output.status == "not_stationary":
        more = ending is Ending.LASTING_TROUBLE and code not in INCURABLE
        return f"no steady state was established: {said}" + f". {advice}" * more
    return f"by {limit}, {said}. {advice}" if code in SELDOM else said


def _phrases(facts: Mapping[str, Any]) -> dict[str, Any]:
    """The facts, with the words that depend on them."""
    rose, share = facts.get("rose"), facts.get("share")
    hint = ". If it is a share, such as of those who wait too long, the system may be saturated"
    bound = ". The bound assumes that one would last no more than {longest:,} {steps}"
    return {
        **facts,
        "moving": "rising" if rose else "falling",
        "moved": "rose" if rose else "fell",
        "saturated": hint * bool(rose and facts.get("value") == 1),
        "subject": f"its {words.estimand(share)}" if share else "it",
        "after": "after its warm-up " * ("steps" in facts),
        "bound": bound.format_map(facts) if "steps" in facts else "",
        "forecast": f"; about {words.rounded(facts.get('needed', 0), 2)} would do"
        * ("needed" in facts),
        "pointers": _pointers(facts.get("classes", ()), facts.get("losses", ())),
    }


def _pointers(classes: Sequence[str], losses: Sequence[str]) -> str:
    """Where a Ciw network has more to show than its usual outputs."""

    def flags(names: Sequence[str]) -> str:
        return " ".join(command_line(["--only", name]) for name in names[:4]) + " ..." * (
            len(names) > 4
        )

    said = []
    if classes:
        said.append(f"the waits are of all classes together. For each class, give {flags(classes)}")
    if losses:
        lost = "customers can be lost, and the waits are of those served"
        said.append(f"{lost}. For the share that is lost, give {flags(losses)}")
    return ". Also, ".join(said)


def _period_advice(period: float | None) -> str:
    example = f", as in --period {words.period(period)}" if period else " in --period"
    return f"run again with its exact length{example}"


def _cycle(period: float | None, unit: str) -> str:
    if period is None:
        return "as in a cycle"
    return f"as in a cycle of about {words.rounded(period, 3)} {words.unit(unit)}"


def _place(note: Note, fields: Mapping[str, Any]) -> str:
    """Where a scout saw something: in the output's unit, and in simulated time."""
    at, time = note.facts["at"], note.facts["time"]
    if fields["unit"] == "time":
        return f"time {words.amount(time or at)}"
    clock = "" if time is None else f" (simulated time {words.amount(time)})"
    return f"observation {words.amount(at)}{clock}"


def _forecast(length: float, length_needed: float | None, unit: str, **_: Any) -> str:
    """How much more output to record."""
    advised = length_needed or LONGER * length
    each = f"{words.amount(advised)} {words.unit(unit)} in each replication"
    if length_needed:
        return f"Simulate about {length_needed / length:.3g} times as long, {each}"
    if not length:
        return "Simulate for longer"
    return f"No forecast is possible yet, so try {LONGER} times as long, {each}"
