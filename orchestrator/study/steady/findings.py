"""What one output has shown, as the codes and fields of an outcome."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.profile import profile
from mrip.algorithms.results import Deletion
from mrip.algorithms.steady_state.checks import correlation_time
from mrip.algorithms.steady_state.diagnosis import why_unsteady
from mrip.algorithms.steady_state.profile_drift import true_period
from mrip.orchestrator.result import KSResult
from mrip.orchestrator.study.outcome import UNFINISHED, Ending, Notice, OutputOutcome, Reason
from mrip.orchestrator.study.replications import listed_of_sums
from mrip.orchestrator.study.status import Standing, describe, in_unit

from .output import Output
from .stopping import LIMIT, UNCHOSEN

_NOTICES = {Ending.MODEL_ENDED: Notice.MODEL_ENDED, Ending.SILENT: Notice.SILENT}
# Few models yield this many consecutive observations at once.
CROSS_SECTION = 10_000


def outcome_of(output: Output, interruption: Ending | None) -> OutputOutcome:
    """The output's outcome. There is an `interruption` if the run is not over."""
    standing = _standing(output, interruption)
    obstacle = standing.assessment.obstacle
    fields = _lengths(output) | {
        "glynn_iglehart": _deletion(output),
        "period": (obstacle and obstacle.facts.get("period")) or output.period,
    }
    if output.evidence:
        fields["ks"] = KSResult(in_unit(output.evidence.truncation, output.unit))
        fields |= output.method.details(output.evidence)
    if output.phase.steady:
        fields |= _of_steady_state(output)

    notes = []
    if standing.ending in _NOTICES:
        notes.append(Note(_NOTICES[standing.ending]))
    if output.tiny_arrays:
        notes.append(Note(Notice.TINY_ARRAYS))
    refused = not output.phase.steady and standing.ending not in UNFINISHED
    if refused and output.first_yield >= CROSS_SECTION:
        notes.append(Note(Notice.LARGE_ARRAYS, {"size": output.first_yield}))
    outcome = describe(standing, fields, notes)
    return outcome if output.phase.steady else replace(outcome, change=output.scouting.change)


def _standing(output: Output, interruption: Ending | None) -> Standing:
    ending = output.ending or interruption or Ending.RUNNING
    assessment = output.assessment
    awaited = None
    if not output.phase.steady:
        trouble = None if ending in UNFINISHED else _why_unsteady(output)
        notes = (
            assessment.notes if output.rule.is_long_enough(output.least_progress, ending) else ()
        )
        assessment = Assessment(trouble=trouble, notes=() if output.short_of_change else notes)
    elif output.rule.length and not output.ending:
        awaited = Reason.NOT_YET_PRECISE
    elif output.needs_scout:
        awaited = Reason.NOT_YET_SCOUTED
        if output.ending is Ending.CONVERGED:
            ending = interruption or Ending.RUNNING
    return Standing(
        assessment=assessment,
        asked=output.method.asked,
        precision=output.rule.precision,
        ending=ending,
        chosen=ending not in UNCHOSEN,
        room=LIMIT / max(output.records, 1),
        awaited=awaited,
    )


def _lengths(output: Output) -> dict[str, Any]:
    checked_itself = output.phase.steady and not output.needs_scout
    checked_to = None
    if output.rule.scouts and (output.scouting.checked_to or checked_itself):
        checked_to = max(output.scouting.checked_to, output.length)
    return {
        "unit": output.unit,
        "length": in_unit(output.length, output.unit),
        "warmup": None,
        "time": output.time,
        "checked_to": in_unit(checked_to, output.unit),
    }


def _of_steady_state(output: Output) -> dict[str, Any]:
    kept = output.kept
    assessment = output.assessment
    warmup = (assessment.warmup or 0.0) + output.method.skipped
    fields: dict[str, Any] = {
        "warmup": in_unit(warmup, output.unit),
        "warmup_time": output.table.time_at(assessment.warmup),
    }
    totals = (kept.own_means * kept.masses).sum(axis=0)
    fields |= listed_of_sums(totals, kept.masses.sum(axis=0), output.options)
    time = correlation_time(kept) if kept.replications > 1 else 0.0
    if 0 < time < math.inf:
        fields["correlation_time"] = time
        fields["effective_size"] = kept.replications * kept.span / time
    if kept.profiles and assessment.units:
        sums, weights = np.sum(kept.profiles, axis=0).transpose(1, 2, 0)
        period = kept.typical_duration
        periods = kept.replications * kept.span / max(time, period)
        fields["profile"] = profile(assessment.units, sums, weights, period, periods)
    return fields


def _why_unsteady(output: Output) -> Note:
    if output.assessment.passed:
        return Note(Reason.SHORT_OF_CHANGE if output.short_of_change else Reason.BELOW_LEAST_LENGTH)
    trouble = output.assessment.obstacle
    if trouble is None and output.evidence and output.options.replications > 2:
        trouble = why_unsteady(output.table)
    if trouble and trouble.code is Obstacle.PERIODIC and output.period:
        return Note(trouble.code, {**trouble.facts, **true_period(output.table)})
    return trouble or Note(Reason.NOTHING_IN_COMMON)


def _deletion(output: Output) -> Deletion | None:
    hit_table = output.method.hit_table
    if output.evidence is None or hit_table.lost or output.rate:
        return None
    table = output.table
    if table.weights is not None:
        return None
    totals = table.over_time(table.means) * table.length
    return hit_table.hits(table.length).deletion(totals, hit_table.answers)
