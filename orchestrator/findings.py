"""An output's state, put into the words and fields of a result."""

from typing import Any

import numpy as np

from mrip.algorithms.deletion import Deletion
from mrip.algorithms.diagnosis import Note, why_unsteady

from .output import Output
from .result import Frozen, KSResult, OutputResult, RunWarning

# What ended an output short of its goal, and what to try.
ENDINGS = {
    "length": ("that length", "Try a longer one"),
    "max_length": ("--max-length", "Try a higher --max-length"),
    "default_limit": ("the default limit", "A higher --max-length would let it run on"),
    "timeout": ("the timeout", "Try a longer --timeout"),
    "ended": ("the model's end", "Let the model run for longer, or for ever"),
    "silent": ("the point where it fell silent", "Have the model keep giving it, or use --only"),
}
# The default minimum length guards against stopping early by choice; these leave no choice.
_UNCHOSEN = ("length", "max_length", "ended", "silent")


def describe(output: Output, interruption: str | None) -> tuple[OutputResult, list[RunWarning]]:
    """`interruption` is `running`, `timeout`, `stopped` or `failed`, if the run did not finish."""
    verdict, goal = output.verdict, output.goal
    ending = output.ending or interruption or "running"
    long_enough = output.least_share >= 1 or (ending in _UNCHOSEN and goal.min_length is None)
    steady = bool(verdict.estimates) and long_enough
    notes = list(verdict.notes) if long_enough else []
    share = goal.share(verdict, fixed=ending in _UNCHOSEN)

    if steady and share >= 1 and not verdict.obstacle and (output.ending or not goal.length):
        status, message = "converged", "stationary"
        message += ", and as precise as asked" if goal.precision or goal.abs_precision else ""
    elif ending in ("running", "stopped", "failed"):
        status = ending
        message = "stationary, and not yet precise" if steady else "no steady state established yet"
    elif steady:
        status, message = "imprecise", _why_imprecise(output, ending, notes)
    else:
        status, message = "not_stationary", _why_unsteady(output, ending, notes)

    if ending == "ended":
        notes.append(
            Note("model_ended", "the model ended by itself; this is as far as it all went")
        )
    if ending == "silent":
        notes.append(Note("silent", "it fell silent, and was analysed as far as it went"))
    if output.tiny_arrays:
        advice = (
            "each small array counts as consecutive observations; for several outputs, yield a dict"
        )
        notes.append(Note("tiny_arrays", advice))

    def measure(position: float | None) -> Any:
        return position if position is None or output.held else round(position)

    needed = output.length / share if status == "imprecise" and 0 < share < 1 else None
    evidence = output.evidence
    details: dict[str, Any] = output.method.details(evidence) if evidence else {}
    result = OutputResult(
        status=status,
        message=message,
        unit=output.unit,
        length=measure(output.length),
        warmup=measure((verdict.warmup or 0.0) + output.method.skipped) if steady else None,
        estimates=Frozen(verdict.estimates if steady else {}),
        ks=KSResult(measure(evidence.truncation) if evidence else None),
        glynn_iglehart=_deletion(output),
        length_needed=None if ending == "near_zero" else measure(needed),
        **details,
    )
    return result, [RunWarning(code, output.name, text) for code, text in notes]


def _why_imprecise(output: Output, ending: str, notes: list[Note]) -> str:
    verdict, goal = output.verdict, output.goal
    if name := goal.near_zero(verdict, output.records):
        return f"its {name} is too close to zero for a relative precision. Use --abs-precision"
    limit, advice = ENDINGS.get(ending, ENDINGS["default_limit"])
    if verdict.obstacle:
        if verdict.obstacle.code == "noise":
            return verdict.obstacle.message
        notes.append(Note("rare_event", verdict.obstacle.message))
        return f"by {limit}, {verdict.obstacle.message}. {advice}"
    if not goal.misses_precision(verdict):
        return f"stationary, but by {limit} the interval rests on too little data. {advice}"
    if goal.abs_precision is None and any(e.low <= 0 <= e.high for e in verdict.estimates.values()):
        advice += ", or --abs-precision, since the answer may be zero"
    return f"stationary, but {limit} came before the precision. {advice}"


def _why_unsteady(output: Output, ending: str, notes: list[Note]) -> str:
    reason = output.verdict.obstacle if not output.verdict.estimates else None
    if output.verdict.estimates:
        reason = Note("short", "it looks steady, but the run is below its minimum length")
    elif reason is None and output.evidence and output.options.replications > 2:
        with np.errstate(all="ignore"):
            reason = why_unsteady(output.evidence.table)
    reason = reason or Note("short", "the replications have too few observations in common")
    if reason.code == "replications_disagree":
        notes.append(reason)
    if ending not in ENDINGS:
        return f"no steady state was established: {reason.message}"
    limit, advice = ENDINGS[ending]
    words = f"no steady state was established by {limit}: {reason.message}"
    return words if reason.code == "cycle" else f"{words}. {advice}"  # no length cures a cycle


def _deletion(output: Output) -> Deletion | None:
    if output.evidence is None or output.evidence.visits.lost:
        return None
    table, visits = output.evidence.table, output.evidence.visits
    totals = table.over_time(table.means) * table.length
    return visits.hits(table.length).deletion(totals, visits.answers)
