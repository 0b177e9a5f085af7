"""An output's status, the reason for it and its warnings, in any command."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from mrip.algorithms.estimator.assessment import Assessment, distribution
from mrip.algorithms.estimator.estimands import DISTRIBUTION
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.results import Estimate
from mrip.orchestrator.result import KSResult, Status

from .outcome import UNFINISHED, Ending, Notice, OutputOutcome, Reason
from .precision import Precision

_ALSO_WARNINGS = (
    Obstacle.RARE,
    Obstacle.UNSEEN,
    Obstacle.UNSIZED,
    Obstacle.THIN_TAIL,
    Obstacle.ABSORBED,
    Obstacle.HEAVY_TAILS,
    Obstacle.REPLICATIONS_DISAGREE,
)
# What is said instead where the replications end, and so nothing is stationary.
_IF_TERMINATING: dict[Enum, Enum] = {
    Reason.STATIONARY: Reason.REPLICATED,
    Reason.PRECISE: Reason.AS_PRECISE,
    Reason.NOT_YET_PRECISE: Reason.NOT_YET_REPLICATED,
    Reason.IMPRECISE: Reason.FEW_REPLICATIONS,
    Reason.IMPRECISE_NEAR_ZERO: Reason.FEW_REPLICATIONS,
    Reason.TOO_LITTLE_DATA: Reason.FEW_REPLICATIONS,
}


@dataclass(frozen=True, kw_only=True)
class Standing:
    """Where one output stands. Without a steady state, its assessment says why it has none."""

    assessment: Assessment
    asked: Sequence[str]
    precision: Precision
    ending: Ending
    chosen: bool
    """Whether the data chose when to stop."""
    room: float = math.inf
    """The factor by which the data could grow within the default limits."""
    awaited: Reason | None = None
    """What must still happen before it may converge, however precise it is."""
    replications: int | None = None
    """For a run that ends, how many have been made."""

    @property
    def progress(self) -> float:
        return self.precision.progress(self.assessment, chosen=self.chosen)


def describe(
    standing: Standing, fields: Mapping[str, Any], notes: Sequence[Note] = ()
) -> OutputOutcome:
    """An output's outcome, with these further `fields` of its result and further warnings."""
    assessment = standing.assessment
    status, reason = _status(standing)
    warnings = [*assessment.notes, *notes]
    obstacle = assessment.obstacle
    if obstacle and obstacle.code in _ALSO_WARNINGS:
        warnings.append(obstacle)
    if assessment.unasked and standing.precision:
        warnings.append(Note(Notice.NO_PRECISION))

    estimates = assessment.estimates | _share_unmoved(assessment)
    measured = assessment.units if assessment.measurements else None
    if measured and DISTRIBUTION in standing.asked and standing.ending is not Ending.RUNNING:
        with np.errstate(all="ignore"):
            parts = distribution(measured)
        if parts is None:
            warnings.append(Note(Notice.NO_DISTRIBUTION))
        estimates |= {name: part for name, part in (parts or {}).items() if name not in estimates}

    result = {"ks": KSResult(None), "glynn_iglehart": None, "length_needed": None, **fields}
    result["estimates"] = estimates
    progress = standing.progress
    foreseen = status == "imprecise" and 0 < progress < 1
    foreseen &= reason.code is not Reason.TOO_NEAR_ZERO
    if standing.replications is not None:
        needed = math.ceil(standing.replications / progress) if foreseen else None
        facts = {"needed": needed, **reason.facts} if needed else reason.facts
        too_skewed = reason.code is Reason.TOO_LITTLE_DATA and not standing.precision
        code = Reason.TOO_SKEWED if too_skewed else _IF_TERMINATING.get(reason.code, reason.code)
        reason = Note(code, facts)
    elif foreseen:
        result["length_needed"] = in_unit(fields["length"] / progress, fields["unit"])
    return OutputOutcome(status, standing.ending, reason, result, tuple(warnings))


def in_unit(position: float | None, unit: str) -> float | None:
    """A position as a result gives it: whole, if it counts observations."""
    return position if position is None or unit == "time" else round(position)


def _share_unmoved(assessment: Assessment) -> dict[str, Estimate]:
    """For an output that never left one value, the share at it. That has a bound, unlike a mean."""
    unsized = [one.estimate for one in assessment.measurements.values() if one.unsized]
    if not unsized or assessment.units is None:
        return {}
    return {f"at{assessment.units.usual:.0f}": Estimate(1.0, 1 - unsized[0].half_width, 1.0)}


def _status(standing: Standing) -> tuple[Status, Note]:
    assessment = standing.assessment
    unfinished = UNFINISHED.get(standing.ending)
    if not assessment.passed:
        if unfinished:
            return unfinished, Note(Reason.NOT_YET_STATIONARY)
        return "not_stationary", assessment.obstacle or Note(Obstacle.TOO_SHORT)
    if standing.progress < 1:
        if unfinished:
            return unfinished, Note(Reason.NOT_YET_PRECISE)
        return "imprecise", _why_imprecise(standing)
    if standing.awaited:
        return unfinished or "imprecise", Note(standing.awaited)
    precise = standing.precision and assessment.estimates
    return "converged", Note(Reason.PRECISE if precise else Reason.STATIONARY)


def _why_imprecise(standing: Standing) -> Note:
    assessment = standing.assessment
    precision = standing.precision
    name = precision.near_zero(assessment, standing.room)
    if name:
        return Note(Reason.TOO_NEAR_ZERO, {"estimate": name})
    if assessment.obstacle:
        return assessment.obstacle
    estimates = assessment.estimates.values()
    if all(map(precision.is_met, estimates)):
        return Note(Reason.TOO_LITTLE_DATA)
    may_be_zero = any(estimate.low <= 0 <= estimate.high for estimate in estimates)
    if may_be_zero and not precision.absolute:
        return Note(Reason.IMPRECISE_NEAR_ZERO)
    return Note(Reason.IMPRECISE)
