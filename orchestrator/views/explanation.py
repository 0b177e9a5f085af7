"""The explanation of one output: why it has its status, what ended it, and what to try."""

from collections.abc import Mapping, Sequence
from typing import Any

from mrip.algorithms.notes import Note, Obstacle
from mrip.orchestrator.study.outcome import Ending, OutputOutcome
from mrip.workers.system import command_line

from . import words
from .sentences import DATA, INCURABLE, LIMITS, REASONS, SELDOM

# With no steady state there is nothing to extrapolate from. This much more recorded output is a
# step that is large enough to tell a slow transient from a drift.
LONGER = 4
MOST_FLAGS = 4
_FOR_A_RATE = ", or for a rate use record.rate or record.count"
_UNLIKE = "If they are different outputs or scenarios, give --columns outputs or --group-column"
_SATURATED = ". If it is a share, such as of those who wait too long, the system may be saturated"
_BOUND = ". The bound assumes that one would last no more than {longest:,} {steps}"


def explain(output: OutputOutcome) -> str:
    """The message of an output."""
    code = output.reason.code
    limit, advice = _limit_and_advice(output)
    reason = _reason(output, limit, advice)
    if output.status != "not_stationary":
        return f"by {limit}, {reason}. {advice}" if code in SELDOM else reason
    limited = output.ending in LIMITS or output.ending in DATA
    if code not in INCURABLE and (limited or output.ending is Ending.LASTING_TROUBLE):
        reason += f". {advice}"
    when = f" by {limit}" if limited else ""
    return f"no steady state was established{when}: {reason}"


def phrases(facts: Mapping[str, Any]) -> dict[str, Any]:
    """The facts of a note, with the words that depend on them."""
    rose = facts.get("rose")
    needed = words.rounded(facts.get("needed", 0), 2)
    return {
        **facts,
        "moving": "rising" if rose else "falling",
        "moved": "rose" if rose else "fell",
        "saturated": _SATURATED if rose and facts.get("value") == 1 else "",
        "subject": f"its {words.estimand(facts['share'])}" if facts.get("share") else "it",
        "after": "after its warm-up " if "steps" in facts else "",
        "bound": _BOUND.format_map(facts) if "steps" in facts else "",
        "flag": "at1" if facts.get("value") else "above0",
        "forecast": f"; about {needed} would do" if "needed" in facts else "",
        "pointers": _pointers(facts.get("classes", ()), facts.get("losses", ())),
    }


def _limit_and_advice(output: OutputOutcome) -> tuple[str, str]:
    """What ended an output short of its goal, and what to try."""
    code, facts = output.reason
    limit, advice = LIMITS.get(output.ending, LIMITS[Ending.DEFAULT_LIMIT])
    if output.ending in DATA:
        limit = f"the end of the {DATA[output.ending]}"
        advice = _more_data(**output.fields)
    if facts.get("shortest"):
        advice = (
            f"All are cut to the length of {facts['shortest']}, which ended early. "
            "Run that one again"
        )
    only_ones = code is Obstacle.UNSIZED and facts["value"] == 1
    if only_ones and _has_clock(output) and output.ending not in DATA:
        advice += ". If these are events to be counted, use record.count for their rate"
    if output.ending is Ending.LASTING_TROUBLE:
        advice = "If you know that it will level off, give a --max-length beyond that"
    return limit, advice


def _reason(output: OutputOutcome, limit: str, advice: str) -> str:
    """The sentence for an output's code, with where to look and what a scout saw."""
    code, facts = output.reason
    recorded = output.ending in DATA
    period = facts.get("period")
    example = f", as in --period {words.period(period)}" if period else " in --period"
    reason = REASONS[code].format(
        **phrases(facts),
        limit=limit,
        advice=advice,
        give="record" if recorded else "yield",
        cycle=_cycle(period, "time" if _has_clock(output) else output.fields["unit"]),
        counting=_FOR_A_RATE if _has_clock(output) and not recorded else "",
        period_advice=f"run again with its exact length{example}",
    )
    if facts.get("which"):
        reason += f". Look at {words.first_few(facts['which'])}"
        if code is Obstacle.REPLICATIONS_DISAGREE:
            reason += f". {_UNLIKE}"
    if output.change:
        estimand = words.estimand(output.change.facts["what"])
        place = _place(output.change, output)
        reason += f". A scout that ran ahead found another {estimand} from about {place}"
    if output.ending is Ending.LASTING_TROUBLE:
        reason += f". A scout that ran ahead still showed this at {_place(output.reason, output)}"
    return reason


def _has_clock(output: OutputOutcome) -> bool:
    return bool(output.fields.get("time") or output.reason.facts.get("timed"))


def _pointers(classes: Sequence[str], losses: Sequence[str]) -> str:
    """Where a Ciw network has more to show than its usual outputs."""
    hints = {
        "the waits are of all classes together. For each class": classes,
        "customers can be lost, and the waits are of those served. "
        "For the share that is lost": losses,
    }
    return ". Also, ".join(f"{hint}, give {_only(names)}" for hint, names in hints.items() if names)


def _only(names: Sequence[str]) -> str:
    """The flags that ask for these outputs."""
    flags = " ".join(command_line(["--only", name]) for name in names[:MOST_FLAGS])
    return f"{flags} ..." if len(names) > MOST_FLAGS else flags


def _cycle(period: float | None, unit: str) -> str:
    if period is None:
        return "as in a cycle"
    return f"as in a cycle of about {words.rounded(period, 3)} {words.unit(unit)}"


def _place(note: Note, output: OutputOutcome) -> str:
    """Where a scout saw something: in the output's unit, and in simulated time."""
    time = note.facts["time"]
    if output.fields["unit"] == "time":
        return f"time {words.amount(time or note.facts['at'])}"
    clock = "" if time is None else f" (simulated time {words.amount(time)})"
    return f"observation {words.amount(note.facts['at'])}{clock}"


def _more_data(length: float, length_needed: float | None, unit: str, **_: Any) -> str:
    """How much more output to record."""
    advised = length_needed or LONGER * length
    amount = f"{words.amount(advised)} {words.unit(unit)} in each replication"
    if length_needed:
        return f"Simulate about {length_needed / length:.3g} times as long, {amount}"
    if not length:
        return "Simulate for longer"
    return f"No forecast is possible yet, so try {LONGER} times as long, {amount}"
